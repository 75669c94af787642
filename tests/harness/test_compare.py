"""The harness: what it measures, what it saves, and what it survives."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.harness import executors, isolation, measure, plots
from pyvrp_cwg.harness.runs import Run, Setup, Task
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.machine import clock, memory, threads
from tests.files import PLAIN, saved
from tests.support import ROOT, generated, objective, posix, python, solution_of

SETUP = Setup(budget=1.0, round_func=None, effort=1.0, device="cpu", timeout=None)
slow = pytest.mark.slow


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


def run_of(instance, method, seed, cost, status="feasible", trace=None):
    gap = cost - 100 if status == "feasible" else None
    return Run(
        instance,
        method,
        seed,
        status,
        9,
        cost,
        2,
        1.0,
        100,
        gap,
        trace=trace or [(0.5, cost)],
    )


@slow
def test_a_folder_with_a_bad_file_and_data(tmp_path):
    path = saved(tmp_path, PLAIN, "good.vrp")
    saved(tmp_path, "Route #1: 1\nRoute #2: 2\nRoute #3: 3\nCost 5", "good.sol")
    saved(tmp_path, PLAIN.replace("3 5\n", "3 x\n"), "bad.vrp")
    saved(tmp_path, "Not an instance.", "notes.txt")
    out, data = tmp_path / "out", generated(30)
    table = cwg.compare(
        [tmp_path, data], budget=0.1, seeds=2, round_func="exact", workers=2, out=out
    )

    runs = {(run.instance, run.method, run.seed): run for run in table}
    assert len(runs) == len(table) == 3 * 7
    best_known = objective(
        pyvrp.read_solution(path.with_suffix(".sol"), pyvrp.read(path, "exact"))
    )
    good = runs["good", "seeded", 1]
    alone = (runs["good", "pyvrp", 0].cost + runs["good", "pyvrp", 1].cost) / 2
    assert (good.cost, good.bks) == (44000, best_known)
    assert good.gap_to_pyvrp == pytest.approx(100 * (44000 / alone - 1))
    assert good.gap_to_bks == pytest.approx(100 * (44 - 54) / 54)
    assert runs["bad", "cw", 0].status == "failed" and "bad:14: found 'x'" in str(table)
    seed = runs["data-2", "seed", 1]
    assert (
        seed.cost == objective(cwg.initial_solution(data, seed=1))
        and seed.gap_to_bks is None
    )

    for method in "cw", "seed", "pyvrp", "seeded":
        file = out / "solutions" / method / "good.sol"
        kept = pyvrp.read_solution(file, pyvrp.read(path, "exact"))
        costs = [run.cost for key, run in runs.items() if key[:2] == ("good", method)]
        assert objective(kept) == min(costs)
    lines = (out / "solutions/seed/data-2.sol").read_text().splitlines()[:-1]
    kept = solution_of(data, [[*map(int, line.split()[2:])] for line in lines])
    assert objective(kept) == min(runs["data-2", "seed", at].cost for at in (0, 1))

    assert cwg.Comparison.load(out).runs == table.runs
    content = json.loads((out / "results.json").read_text())
    assert (
        content["format_version"] == 4
        and "pyvrp 0." in content["versions"]
        and content["hardware"]
    )
    for name in "gap.png", "time.png":
        assert (out / name).read_bytes().startswith(b"\x89PNG")


def test_the_budget_covers_the_whole_call(small_file, monkeypatch):
    """A start that takes longer than the budget leaves no time to search."""
    now, solve, iterations = [0.0], measure.solve_with, []

    def slow_solve(*args):
        now[0] += 5
        result, flawed = solve(*args)
        iterations.append(result.num_iterations)
        return result, flawed

    (source,) = collect(small_file)
    loaded = measure.Loaded(source, None)
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)
    monkeypatch.setattr(clock, "now", lambda: now[0])
    monkeypatch.setattr(measure, "solve_with", slow_solve)
    run = loaded.run(Task(source, "seeded", 0, replace(SETUP, threads=3)))
    assert (run.seconds, run.trace[-1], iterations) == (5, (5, run.cost), [0])
    assert run.threads == 3


def test_seeds_are_still_built_where_matrices_do_not_fit(small_file, monkeypatch):
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 30_000)
    (source,) = collect(small_file)
    loaded = measure.Loaded(source, None)
    assert loaded.run(Task(source, "seed", 0, SETUP)).feasible
    with pytest.raises(MemoryError, match="ProblemData"):
        loaded.run(Task(source, "pyvrp", 0, SETUP))


def test_the_summary_by_hand():
    """Instance b has an infeasible run: it counts as a loss, and enters no mean."""
    table = cwg.Comparison(
        SETUP,
        [
            run_of("a", "seed", 0, 106),
            run_of("a", "seed", 1, 103),
            run_of("a", "pyvrp", 0, 104, trace=[(0.1, 120), (0.3, 106), (0.9, 104)]),
            run_of("a", "pyvrp", 1, 106),
            run_of("b", "seed", 0, 1, "infeasible"),
            run_of("b", "pyvrp", 0, 150),
        ],
    )
    summary = table.summary()
    seed = summary["methods"]["seed"]
    assert (seed["wins"], seed["losses"], seed["infeasible"], seed["gap_to_bks"]) == (
        1,
        1,
        1,
        4.5,
    )
    assert seed["gap_to_pyvrp"] == pytest.approx(-50 / 105)
    assert seed["spread"] == pytest.approx(100 * 4.5**0.5 / 104.5)
    assert summary["methods"]["pyvrp"]["gap_to_bks"] == 5
    assert summary["catch_up"] == {"runs": 2, "reached": 1, "median_seconds": 0.3}
    assert "1/1 infeasible" in str(table) and "1 of 2 instances" in str(table)


def test_each_mean_says_what_it_covers():
    """Without b the seed is ahead, and with it PyVRP is."""
    known = [run_of("a", "seed", 0, 101), run_of("a", "pyvrp", 0, 102)]
    others = [run_of("b", "seed", 0, 150), run_of("b", "pyvrp", 0, 100)]
    others = [replace(run, bks=None, gap_to_bks=None) for run in others]
    text = str(cwg.Comparison(SETUP, known + others))
    assert "To BKS (1 of 2)" in text and "To PyVRP (2 of 2)" in text
    assert "To BKS leaves out b," in text
    for runs in known, others:
        assert " of 1)" not in str(cwg.Comparison(SETUP, runs))


def test_a_slow_instance_leaves_the_curves_of_the_others_whole():
    quick = run_of("a", "pyvrp", 0, 104, trace=[(0.01, 120), (0.9, 104)])
    slow = [run_of(f"b{at}", "pyvrp", 0, 110, trace=[(1.0, 110)]) for at in range(12)]
    failed = Run("a", "seed", 0, "failed")
    first, second = plots.gaps_against_time([quick, failed, *slow])
    ((times, gaps),) = (line.get_data() for line in first.axes[0].lines)
    assert [times[0], times[-1], gaps[0], gaps[-1]] == pytest.approx([0.01, 1, 20, 4])
    assert [axes.get_title() for axes in second.axes] == ["13. b11"]


def test_any_name_gets_a_solution_file_of_its_own(tmp_path):
    names = ["../../up", "a/b", "a_b", "A_B", "x" * 300, "x" * 301, "Città 2"]
    runs = [replace(run_of(name, "cw", 0, 101), solution=name) for name in names]
    cwg.Comparison(SETUP, runs).save(tmp_path)
    files = [*(tmp_path / "solutions" / "cw").iterdir()]
    assert sorted(file.read_text("utf-8") for file in files) == sorted(names)
    assert len({file.name.casefold() for file in files}) == len(names)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky = ["=1+1", "007", "1-2", "MAR1", "TRUE", "@a"]
    safe = ["X-n101-k25", "Città, 2", "$a$"[1:]]
    cwg.Comparison(SETUP, [run_of(name, "cw", 0, 101) for name in risky + safe]).save(
        tmp_path
    )
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["instance"] for row in rows] == [f"'{name}" for name in risky] + safe
    assert {row["format_version"] for row in rows} == {"4"}


def test_any_other_setting_or_content_is_another_run(small_file):
    task = Task(*collect(small_file), "seed", 0, SETUP)
    changes = {
        "budget": 2.0,
        "round_func": "exact",
        "effort": 2.0,
        "device": "auto",
        "timeout": 9.0,
        "tabu_size": 5,
        "block_size": 8,
    }
    others = [
        replace(task, setup=replace(SETUP, **{name: value}))
        for name, value in changes.items()
    ]
    others += [
        replace(task, source=replace(task.source, **{name: b"1"}))
        for name in ("content", "best_known")
    ]
    others += [replace(task, seed=1), replace(task, method="cw")]
    assert len({one.key for one in [task, *others]}) == 12


@slow
def test_a_run_of_other_code_is_not_resumed(small_file, tmp_path):
    copy = shutil.copytree(ROOT / "pyvrp_cwg", tmp_path / "copy" / "pyvrp_cwg")
    program = (
        "from pyvrp_cwg.harness.runs import *; "
        "print(Task(Source('a', b'', True), 'cw', 0, Setup(1, *[None] * 4)).key)"
    )
    here, moved = (python("-c", program, cwd=at).stdout for at in (ROOT, copy.parent))
    with (copy / "savings" / "merge.py").open("a") as file:
        file.write("CHANGED = True\n")
    assert here == moved != python("-c", program, cwd=copy.parent).stdout

    with pytest.raises(RuntimeError, match="A worker has pyvrp_cwg"):
        executors._run_here(Task(*collect(small_file), "cw", 0, SETUP, "other"))


@slow
@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_the_same_command_resumes(small_file, tmp_path, how):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "pyvrp_cwg", "compare", small_file, "--out", out]
    command += ["--budget", "0.4", "--seeds", "3"]
    with subprocess.Popen(
        command, cwd=ROOT, stderr=subprocess.PIPE, text=True
    ) as first:
        wait_for(lambda: len(list(out.glob("runs/*.json"))) >= 5)
        first.send_signal(getattr(signal, how))
        assert "Traceback" not in first.stderr.read()
    kept = {path: path.stat().st_mtime_ns for path in out.glob("runs/*.json")}
    assert first.returncode != 0 and len(kept) < 13

    subprocess.run(command, cwd=ROOT, check=True, capture_output=True, timeout=300)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert [run.status for run in cwg.Comparison.load(out)] == ["feasible"] * 13


FAULTY_WORKER = """
import os, time
from pyvrp_cwg.harness import measure, worker

real = measure.Loaded.run
faults = {
    0: lambda *_: time.sleep(999),
    1: lambda *_: os.kill(os.getpid(), 9),
    2: lambda *_: bytearray(1 << 60),
}
measure.Loaded.run = lambda self, task: faults.get(task.seed, real)(self, task)
worker.main()
"""


@slow
def test_a_hang_a_crash_and_no_memory_become_rows(small_file, monkeypatch):
    monkeypatch.setattr(isolation, "_PROGRAM", FAULTY_WORKER)
    hung, killed, starved, fine = cwg.compare(
        small_file, methods=["seed"], seeds=4, timeout=3
    )
    assert "No answer after 3 s" in hung.note and "signal 9" in killed.note
    assert "Out of memory" in starved.note and fine.feasible
    assert {hung.status, killed.status, starved.status} == {"failed"}


@slow
def test_a_cluster_survives_the_loss_of_a_worker(client, small_file, tmp_path):
    out = tmp_path / "out"
    victim = min(client.run(os.getpid).values())
    command = [
        sys.executable,
        "-m",
        "pyvrp_cwg",
        "compare",
        small_file,
        "--out",
        out,
    ]
    command += [
        "--budget",
        "0.7",
        "--seeds",
        "4",
        "--scheduler",
        client.cluster.scheduler_address,
    ]
    with subprocess.Popen(command, cwd=ROOT) as study:
        wait_for(lambda: len(list(out.glob("runs/*.json"))) >= 6)
        small_file.unlink()  # no worker may need it
        assert len(list(out.glob("runs/*.json"))) < 17
        os.kill(victim, 9)
        assert study.wait(300) == 0
    assert [run.status for run in cwg.Comparison.load(out)] == ["feasible"] * 17
