"""The commands, and the files that they write."""

import csv
import json
import re

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.cli import main
from pyvrp_cwg.formats import generate
from pyvrp_cwg.formats.timetable import write_timetable
from pyvrp_cwg.writing import whole_file
from tests.files import PLAIN, RICH, SHIPMENTS, saved
from tests.support import needs_activities, objective, python


def run(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    "command", [["seed"], ["solve", "--budget", "0.2"]], ids=["seed", "solve"]
)
@pytest.mark.parametrize(
    "text", [PLAIN, RICH, pytest.param(SHIPMENTS, marks=needs_activities)], ids=len
)
def test_solutions_read_back_with_the_printed_cost(tmp_path, capsys, command, text):
    """For a mixed fleet with reloads too."""
    path, output = saved(tmp_path, text), tmp_path / "out.sol"
    status, out, _ = run(capsys, *command, path, "--round", "exact", "-o", output)
    solution = pyvrp.read_solution(output, pyvrp.read(path, "exact"))
    assert status == 0 and solution.is_feasible()
    assert out.startswith(
        f"Cost: {objective(solution)}\nRoutes: {solution.num_routes()}\n"
    )
    assert output.read_text().endswith(f"Cost {objective(solution)}\n")
    if text == RICH:
        assert (
            solution.num_trips() > solution.num_routes()
            and "Route #1:\n" in output.read_text()
        )


@pytest.mark.parametrize(
    "command", [["seed"], ["solve", "--budget", "0.1"]], ids=["seed", "solve"]
)
def test_solutions_keep_the_files_numbering(tmp_path, capsys, command):
    text = PLAIN.replace("SECTION\n1\n", "SECTION\n3\n").replace(
        "1 0\n2 4\n3 5", "1 5\n2 4\n3 0"
    )
    run(capsys, *command, saved(tmp_path, text), "-o", tmp_path / "out.sol")
    routes = re.findall(r": (.*)", (tmp_path / "out.sol").read_text())
    assert sorted(sorted(route.split()) for route in routes) == [["0", "1"], ["3"]]


def test_an_infeasible_result_is_written_and_flagged(tmp_path):
    path = saved(tmp_path, PLAIN.replace("4 6\n", "4 60\n"))
    done = python(
        "-m", "pyvrp_cwg", "seed", path, "-o", tmp_path / "out.sol", check=False
    )
    assert done.returncode == 3 and "Feasible: no" in done.stdout
    assert (
        "warning: No feasible start" in done.stderr and (tmp_path / "out.sol").exists()
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["seed", "absent.vrp"], "absent.vrp: No such file"),
        (["seed", "bad.vrp"], "bad.vrp:14: found 'x'"),
        (["seed", "good.vrp", "--effort", "-1"], "effort must be"),
        (["seed", "good.vrp", "-o", "absent/out.sol"], "its folder does not exist"),
        (["seed", "good.vrp", "-o", "good.vrp"], "would overwrite"),
        (["seed", "good.vrp", "--plot", "routes.doc"], "use .png"),
        (["solve", "good.vrp", "--budget", "nan"], "--budget must be"),
        (["compare", "absent"], "absent: No such file"),
        (["compare", "good.vrp", "--methods", "best"], "methods must be"),
        (["generate", "0"], "number of clients"),
    ],
)
def test_errors_are_one_line(tmp_path, capsys, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, PLAIN, "good.vrp")
    saved(tmp_path, PLAIN.replace("3 5\n", "3 x\n"), "bad.vrp")
    status, out, err = run(capsys, *arguments)
    assert (status, out, err.count("\n")) == (1, "", 1) and cause in err
    assert (tmp_path / "good.vrp").read_text() == PLAIN


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = saved(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_routes_are_plotted(small_file, capsys):
    run(capsys, "seed", small_file, "--plot", small_file.with_suffix(".svg"))
    assert "small: 4 routes" in small_file.with_suffix(".svg").read_text()


@pytest.mark.parametrize("demands", generate.DEMANDS)
def test_generated_files(tmp_path, capsys, demands):
    """PyVRP reads them, each client fits, and the seed decides the content."""
    paths = [tmp_path / f"{name}.vrp" for name in "abc"]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        run(
            capsys,
            "generate",
            60,
            "-o",
            path,
            "--seed",
            seed,
            "--demands",
            demands,
            "--route-size",
            5,
        )
    assert paths[0].read_text() == paths[1].read_text() != paths[2].read_text()
    data = pyvrp.read(paths[0], "round")
    loads = [client.delivery[0] for client in data.clients()]
    assert len(loads) == 60 and data.vehicle_type(0).capacity == [
        np.ceil(sum(loads) / 12)
    ]
    assert cwg.initial_solution(data, effort=0).is_feasible()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--version"], cwg.__version__),
        (["--help"], "generate"),
        (["compare", "--help"], "--scheduler"),
    ],
)
def test_help_and_version(capsys, arguments, expected):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("command", ["seed", "solve"])
def test_a_start_from_a_file(command, small_file, tmp_path):
    start, out = tmp_path / "start.sol", tmp_path / "out.sol"
    start.write_text("Route #1: 3 2 1\n")
    options = ["--effort", "0"] if command == "seed" else ["--budget", "0.1"]
    words = [command, small_file, "--start", start, "-o", out, "--threads", 1, *options]
    assert main([*map(str, words)]) == 0
    routes = [line.split()[2:] for line in out.read_text().splitlines()[:-1]]
    assert sorted(int(node) for route in routes for node in route) == [*range(1, 41)]


INTERRUPTED = """
import os, signal, sys
from pyvrp_cwg.cli import main
from pyvrp_cwg.machine.clock import Clock

def once(*args):
    Clock.advance = lambda *args: None
    os.kill(os.getpid(), int(sys.argv[1]))

Clock.advance = once
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [(2, 130), (15, 143)])
@pytest.mark.parametrize("command", ["seed", "solve"])
def test_ctrl_c_or_sigterm_writes_the_best_routes_so_far(
    command, number, status, small_file, tmp_path
):
    out = tmp_path / "out.sol"
    words = command, small_file, "--budget", 5000, "--threads", 1, "-o", out
    done = python("-c", INTERRUPTED, number, *words, check=False)
    assert done.returncode == status and "Feasible: yes" in done.stdout, done.stderr
    assert out.read_text().startswith("Route #1:")


def test_seed_takes_a_folder_and_passes_a_faulty_file_over(tmp_path, capsys):
    folder, out = tmp_path / "in", tmp_path / "new" / "out"
    folder.mkdir()
    for seed in range(3):
        generate.write_instance(
            folder / f"{seed}.vrp", "x", generate.generate(30, seed)
        )
    (folder / "notes.txt").write_text("No instance.")
    status, text, _ = run(
        capsys, "seed", folder, folder / "1.vrp", "-o", out, "--seed", 2
    )
    assert status == 0 and len(text.splitlines()) == 3
    for seed, line in enumerate(text.splitlines()):
        path = folder / f"{seed}.vrp"
        cost = cwg.construct(cwg.Problem.from_file(path), seed=2).cost
        assert line.startswith(f"{path}: cost {cost},") and line.endswith(" feasible")
        assert (
            objective(pyvrp.read_solution(out / f"{seed}.sol", cwg.read(path))) == cost
        )

    (folder / "00.vrp").write_text(PLAIN.replace("4 6\n", "4 six\n"))
    status, again, errors = run(capsys, "seed", folder, "--seed", 2)
    assert (status, again) == (1, text) and "00.vrp:" in errors


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (["--budget", "1"], "--budget is for a single file"),
        (["-o", "small.vrp"], "-o names a folder, but small.vrp is a file"),
        (["b/small.tsp", "-o", "out"], "2 files are called small"),
    ],
)
def test_seed_refuses_what_several_files_cannot_have(
    extra, cause, small_file, capsys, monkeypatch
):
    monkeypatch.chdir(small_file.parent)
    status, _, errors = run(capsys, "seed", ".", *extra)
    assert status == 1 and cause in errors


@pytest.mark.parametrize("command", [["seed"], ["solve", "--budget", "0.1"]])
def test_a_timetable_and_a_map_are_written(tmp_path, capsys, command):
    path = saved(tmp_path, RICH)
    table, shapes, output = (tmp_path / one for one in ("a.csv", "a.json", "a.sol"))
    flags = "--timetable", table, "--geojson", shapes, "-o", output
    assert run(capsys, *command, path, "--round", "exact", *flags)[0] == 0
    data = cwg.read(path, "exact")
    expected = cwg.evaluate(data, pyvrp.read_solution(output, data)).timetable
    rows = [*csv.DictReader(table.read_text().splitlines())]
    written = [(row["kind"], float(row["start"]), float(row["end"])) for row in rows]
    assert sorted(written) == sorted(
        (row.kind, row.start / 1000, row.end / 1000) for row in expected
    )
    features = json.loads(shapes.read_text())["features"]
    assert len(features) == len(rows) + len({row["route"] for row in rows})


def test_no_name_in_a_timetable_is_a_formula(tmp_path):
    names = "=1+1", " @sum", "-x", "+x", "Café, 3"
    path = tmp_path / "day.csv"
    write_timetable(path, ["name", "load"], [(name, [1, 2]) for name in names], 2)
    assert [*csv.reader(path.read_text("utf-8").splitlines())] == [
        ["name", "load_0", "load_1"],
        *([f"'{name}", "1", "2"] for name in names[:-1]),
        [names[-1], "1", "2"],
    ]
