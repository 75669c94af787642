"""The one command for a card must work on the day that there is one."""

import json
from collections import Counter

import pytest

from benchmarks.gpu.bench import Bench
from benchmarks.gpu.steps import STEPS
from tests.support import posix, python

pytestmark = [pytest.mark.slow, posix]


def rows_of(folder, *arguments, **options):
    done = python("-m", "benchmarks.gpu", "--out", folder, *arguments, **options)
    lines = (folder / "rows.jsonl").read_text().splitlines()
    return done, [json.loads(line) for line in lines]


def test_every_step_runs_in_the_simulator_and_gives_no_time(tmp_path):
    done, rows = rows_of(tmp_path, "--tiny")
    steps = [row for row in rows if row["table"] == "step"]
    assert [row["outcome"] for row in steps] == ["done"] * len(STEPS)
    checked = Counter(row["table"] for row in rows if row.get("routes") == "same")
    assert checked.pop("batch") >= 21
    assert (checked.pop("arrays"), checked.pop("parts")) == (2, 1)
    assert checked == {"cwg": 2, "cwgf": 2, "cwc": 2, "bands": 2, "blocks": 3}
    assert all(row["removed"] for row in rows if row["table"] == "cwg")
    assert "seconds" not in done.stdout and "no GPU" in done.stdout
    tables = (tmp_path / "tables.txt").read_text()
    assert "CWG on the CUDA simulator" in tables and "on a GPU" not in tables


def test_a_step_that_overruns_is_cut_off(tmp_path):
    done, rows = rows_of(tmp_path, "--tiny", "--seconds", 0.01, "sweep", check=False)
    assert done.returncode == 1 and rows[-1]["outcome"] == "cut off"


def test_a_row_has_times_and_other_routes_are_a_fault(tmp_path):
    bench = Bench(tmp_path, tmp_path, tiny=False)
    bench.row("cwg", times={"seconds": 0.25, "ratio": None}, same=False)
    row = json.loads((tmp_path / "rows.jsonl").read_text())
    assert (row["seconds"], row["routes"]) == (0.25, "DIFFERENT") and bench.has_faults
