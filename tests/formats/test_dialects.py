"""The standard sets' own layouts, LKH's sections, and what deserves a warning."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.cli import main
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.formats.instance import read_instance
from pyvrp_cwg.formats.solution import read_routes
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.problem.metric import Plane, fill_block
from tests.files import saved
from tests.support import ROOT, needs_activities, objective, python

CASES = ROOT / "tests" / "cases"
COSTS = {
    "li-lim-format.txt": 120_000,
    "cordeau-format.txt": 20_000,
    "sartori-format.txt": 23,
    "lkh-scale.vrptw": 282,
    "lkh-spd.vrp": 120,
    "lkh-backhaul.vrp": 120,
    "lkh-backhaul-alone.vrpbtw": 40,
    "lkh-mixed-backhauls.vrpspd": 40,
    "depot-row-zero.vrp": 120,
    "distance-and-duration.vrp": 2700,
}
SAVED = {
    "as it is": lambda text: text.encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "lower case": lambda text: text.lower().encode("utf-8-sig"),
    "spaced": lambda text: (
        "\n " + text.replace(" ", " \t").replace("\n", " \n\n ")
    ).encode(),
    "unended": lambda text: text.replace("EOF", "").rstrip().encode(),
}


def edited(tmp_path, name, old, new):
    text = (CASES / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new))
    return tmp_path / name


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", COSTS)
def test_right_costs_however_saved(name, saved, tmp_path):
    (path := tmp_path / name).write_bytes(SAVED[saved]((CASES / name).read_text()))
    problem = cwg.Problem.from_file(path)
    assert cwg.construct(problem).cost == COSTS[name]
    if HAS_ACTIVITIES or not problem.num_shipments:
        assert objective(cwg.initial_solution(cwg.read(path))) == COSTS[name]


def test_what_the_sections_mean():
    both = cwg.read(CASES / "lkh-spd.vrp").clients()[0]
    assert (both.pickup, both.delivery) == ([3], [2])
    back = cwg.read(CASES / "lkh-backhaul.vrp").clients()[1]
    assert (back.pickup, back.delivery) == ([8], [0])
    mixed = cwg.read(CASES / "lkh-mixed-backhauls.vrpspd").clients()[0]
    assert (mixed.pickup, mixed.delivery) == ([2], [3])
    alone = cwg.initial_solution(cwg.read(CASES / "lkh-backhaul-alone.vrpbtw"))
    assert alone.is_feasible() and alone.num_routes() == 2
    assert cwg.read(CASES / "distance-and-duration.vrp").duration_matrix(0)[1, 0] == 11
    assert cwg.read(CASES / "lkh-scale.vrptw").clients()[0].tw_late == 500


def test_cordeau_with_windows(tmp_path):
    rows = "6 1 1 1\n30 10\n1 3 4 2 5 1 1 1 7 9\n2 0 0 0 0 0 0 0 99\n"
    (tmp_path / "pr").write_text(rows)
    data = cwg.read(tmp_path / "pr", "round")
    client, vehicle = data.clients()[0], data.vehicle_type(0)
    assert (client.tw_early, client.tw_late, client.service_duration) == (7, 9, 2)
    assert (vehicle.shift_duration, vehicle.tw_late, vehicle.capacity) == (30, 99, [10])


@needs_activities
def test_published_pdptw_solutions(instances):
    sources = collect(instances / "PDPTW")
    assert len(sources) > 5 and all(source.best_known for source in sources)
    for source in sources:
        path = instances / "PDPTW" / f"{source.name}.txt"
        instance = read_instance(path, None)
        routes = read_routes(path.with_suffix(".sol"), instance)
        solution = to_solution(cwg.read(path), instance.problem, routes)
        assert solution.is_feasible()
        if source.name == "lc103":
            assert objective(solution) == pytest.approx(1_035_350, abs=10)


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_halves_go_up_unless_pyvrps_rounding_is_asked_for(tmp_path):
    # With a scale of its own, the file is not given a finer one.
    path = saved(tmp_path, "SCALE : 1\n" + (CASES / "half-rounds-down.tsp").read_text())
    costs = [
        cwg.construct(cwg.Problem.from_file(path, how)).cost for how in (None, "round")
    ]
    assert costs == [42, 40] and cwg.read(path).distance_matrix(0)[0, 1] == 21


@pytest.mark.parametrize("rounding", range(5))
def test_numpy_and_the_kernels_round_alike(rounding):
    plane = Plane(
        np.random.default_rng(0).integers(0, 60, (80, 2)) / 2, rounding, 3.0, 2
    )
    sites, block = np.arange(80), np.empty((80, 80), np.int64)
    fill_block(plane, 0, sites, sites, block)
    assert (dense(plane, 0, sites) == block).all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tight-integer-grid.tsp", "about 29% of the cost.*--round exact"),
        ("geo-decimal-degrees.tsp", "51.99 as degrees and minutes"),
        ("negative-edge.vrp", "-1 from node 2 to node 3"),
    ],
)
def test_warnings(name, cause):
    with pytest.warns(cwg.SeedWarning, match=cause):
        cwg.Problem.from_file(CASES / name)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("li-lim-format.txt", "1\t30", "1\tNaN", ":3: found 'NaN', NaN,"),
        ("li-lim-format.txt", "10\t1", "10\t2", ":1: the speed must be 1"),
        ("negative-edge.vrp", "11 0 -1", "nan 0 1", ":9: found 'nan', NaN,"),
        (
            "cordeau-format.txt",
            "2 1 2 2",
            "1 1 2 2",
            r"\(PVRP\) is not a format.*Li and Lim",
        ),
        ("cordeau-format.txt", "2 103 4", "2 x 4", ":5: found 'x'"),
        ("cordeau-format.txt", "2 1 2 2", "2 1 3 2", "need 7 more lines, not 6"),
        ("sartori-format.txt", "EDGES", "", "no EDGES"),
        ("lkh-spd.vrp", "VRPSPD", "OVRP", "OVRP is not a format that we read"),
        (
            "lkh-spd.vrp",
            "VEHICLES",
            "SALESMEN",
            "SALESMEN is not understood. It may change",
        ),
        ("lkh-spd.vrp", "NAME", '{"NAME"', "JSON is not a format"),
        ("lkh-spd.vrp", "2 30 0", "2" + " 30" * 10**6, ":9: this line has over"),
        ("negative-edge.vrp", "11 0 -1", "1 " * 10**7, "or more numbers"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(tmp_path, name, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        cwg.Problem.from_file(edited(tmp_path, name, old, new))


def test_scaled_costs_are_also_printed_in_the_files_units(capsys):
    assert main(["seed", str(CASES / "lkh-scale.vrptw")]) == 0
    assert capsys.readouterr().out.endswith("\nIn the file's units: 28.2\n")


def test_a_huge_fleet_costs_the_commands_nothing(tmp_path, capsys):
    path = edited(tmp_path, "vehicles-999999.vrp", "999999", "9" * 12)
    assert main(["solve", str(path), "--budget", "0.1", "--effort", "1"]) == 0
    assert "Cost: 334" in capsys.readouterr().out
    with pytest.raises(ValueError, match=":5: VEHICLES must be"):
        cwg.read(path)


LIMITED = """
import resource, sys
from pyvrp_cwg.cli import main
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_memory_checks_heed_the_address_space_limit(tmp_path):
    done = python("-c", LIMITED, "generate", 30_000_000, cwd=tmp_path, check=False)
    assert done.returncode == 1 and "of memory, but" in done.stderr
