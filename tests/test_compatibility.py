"""Programs and files from every release keep working. Only ever add to this."""

import csv
import inspect
import json
from dataclasses import fields

import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg import cli
from tests.support import ROOT, objective

STORED = ROOT / "tests" / "stored"
SEEDING = "effort seed device savings time_limit display budget start threads"
ENGINE = "max_points max_snap concurrency timeout retries"
# Positional parameters, in order, and then keywords.
PARAMETERS = {
    cwg.initial_solution: (
        "data_or_model",
        f"{SEEDING} on_best executor missing_value",
    ),
    cwg.initial_population: ("data_or_model size", f"{SEEDING} missing_value"),
    cwg.construct: ("problem", f"{SEEDING} rules on_best executor"),
    cwg.evaluate: ("problem plan", "rules keep_rules"),
    cwg.replan: (
        "problem plan now",
        "progress unavailable rules effort seed device savings time_limit display "
        "budget threads on_best executor failed keep_rules",
    ),
    cwg.rules.Keep: ("plan price order", ""),
    cwg.rules.Only: ("vehicle_types clients shipments", ""),
    cwg.rules.Break: ("duration earliest latest vehicle_types", ""),
    cwg.rules.Together: ("clients in_order", ""),
    cwg.rules.Balance: ("of", "within price"),
    cwg.roads.OSRM: ("url profile", ENGINE),
    cwg.roads.Valhalla: ("url costing", ENGINE),
    cwg.Problem.from_locations: (
        "locations clients depots vehicle_types groups shipments",
        "scale geographic speed roads",
    ),
    cwg.Problem.to_data: ("self", ""),
    cwg.Construction.to_solution: ("self data", ""),
    cwg.Construction.to_geojson: ("self", ""),
    cwg.Construction.save: ("self path", ""),
    cwg.Construction.load: ("path", ""),
    cwg.Construction.plot: ("self ax", ""),
    cwg.construct_many: ("problems", "effort seed device threads executor display"),
    cwg.construct_arrays: (
        "points demands capacity",
        "windows service effort seed device threads display",
    ),
    cwg.solve: (
        "data stop seed collect_stats display params initial_solution",
        "effort device time_limit threads missing_value on_best executor",
    ),
    cwg.minimise_fleet: ("data stop seed params", ""),
    cwg.read: ("path round_func", ""),
    cwg.compare: (
        "instances",
        "budget seeds methods round_func effort device out workers scheduler timeout "
        "display threads tabu_size block_size",
    ),
    cwg.Problem.from_data: ("data", ""),
    cwg.Problem.from_coordinates: ("coords demands capacity", "scale geographic"),
    cwg.Problem.from_file: ("path round_func", ""),
    cwg.SavingsParams: ("shape lapr tabu_size band_size block_size full_list", ""),
    cwg.Comparison.load: ("path", ""),
    cwg.Comparison.save: ("self folder", ""),
}
ON_A_FILE = (
    "-o --output --plot --seed --round --round-func --effort --device --threads --start"
    " --timetable --geojson"
)
FLAGS = {
    "seed": f"{ON_A_FILE} --time-limit --budget --scheduler",
    "solve": f"{ON_A_FILE} --budget --time-limit --verbose",
    "compare": "--budget --seeds --methods --round --round-func --effort --device "
    "--out --timeout --workers --scheduler --threads --tabu-size --block-size",
    "generate": "-o --output --seed --depot --layout --demands --route-size",
    "doctor": "--clients --problems",
}


@pytest.mark.parametrize("function", PARAMETERS, ids=lambda one: one.__name__)
def test_parameters(function):
    positional, keywords = map(str.split, PARAMETERS[function])
    signature = inspect.signature(function)
    bound = signature.bind(*positional, **dict.fromkeys(keywords))
    assert list(bound.arguments)[: len(positional)] == positional


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    shown = capsys.readouterr().out.replace(",", " ").split()
    assert set(FLAGS[command].split()) <= set(shown)


def test_what_a_plan_answers():
    shown = []
    problem = cwg.Problem.from_file(STORED / "tiny.vrp")
    built = cwg.construct(problem, on_best=shown.append)
    for plan in shown[-1], cwg.evaluate(problem, built), cwg.replan(problem, built, 0):
        assert (plan.cost, plan.feasible, plan.rule_cost) == (built.cost, True, 0)
        assert plan.left_out == plan.violations == []
        assert len(plan.routes) == len(plan.vehicle_types)
        assert " ".join(plan.timetable[0]._fields) == (
            "route vehicle_type vehicle kind index name location arrival start end load"
        )
    assert " ".join(cwg.evaluate(problem, built.routes[1:]).left_out[0]._fields) == (
        "kind index name reason message"
    )


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    page += cwg.SavingsParams.__doc__  # which the site draws in
    names = [*cwg.__all__, *(field.name for field in fields(cwg.SavingsParams))]
    names += vars(cwg.construct(cwg.Problem.from_file(STORED / "tiny.vrp")).stats)
    assert [name for name in names if name not in page] == []


@pytest.mark.parametrize("version", [1, 2, 3])
def test_results_of_earlier_formats_open_whole(version, tmp_path):
    table = cwg.Comparison.load(STORED / f"results-{version}.json")
    methods = ["cw", *["cwg"] * (version == 3), "seed", "pyvrp", "seeded"]
    assert [run.method for run in table] == methods
    assert all(run.trace[-1][1] == run.cost for run in table)

    table.save(tmp_path)
    with (
        (STORED / f"results-{version}.csv").open() as old,
        (tmp_path / "results.csv").open() as new,
    ):
        for before, after in zip(csv.DictReader(old), csv.DictReader(new), strict=True):
            del before["format_version"]
            assert before.items() <= after.items()
            assert [*before] == [name for name in after if name in before]
    stored = json.loads((STORED / f"results-{version}.json").read_text())
    saved = json.loads((tmp_path / "results.json").read_text())
    for before, after in zip(stored["runs"], saved["runs"], strict=True):
        assert {name: after[name] for name in before} == before
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == (5 if version == 3 else 0)
    assert ("no routes to draw" in page) == (version < 3)


def test_a_stored_solution_opens():
    path = STORED / "tiny.sol"
    solution = pyvrp.read_solution(path, cwg.read(STORED / "tiny.vrp"))
    assert solution.is_feasible() and objective(solution) == int(
        path.read_text().split()[-1]
    )
