"""No command destroys an input, or the record beside one."""

import os
import shutil

import pytest

from tests.cli.test_cli import run
from tests.support import posix

RECORD = "Route #1: 1\nCost 1\n"


@pytest.fixture
def folder(small_file, monkeypatch):
    monkeypatch.chdir(small_file.parent)
    for name in "small.sol", "plan.sol":
        small_file.with_name(name).write_text(RECORD)
    shutil.copy(small_file, "other.vrp")
    return small_file.parent


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "seed . -o .",
        "seed other.vrp small.vrp -o .",
        "seed small.vrp -o ./small.vrp",
        "seed small.vrp --timetable small.sol",
        "seed small.vrp --start plan.sol --timetable plan.sol",
        "solve small.vrp --start plan.sol --geojson plan.sol",
        "solve small.vrp --timetable a.txt --geojson A.txt",
    ],
)
def test_it_is_refused_before_anything_is_written(folder, capsys, command):
    before = contents(folder)
    status, _, errors = run(capsys, *command.split())
    assert status == 1 and "would overwrite" in errors and contents(folder) == before


@posix
def test_a_link_does_not_hide_a_record(folder, capsys):
    os.mkdir("links")
    os.symlink(folder / "small.vrp", "links/small.vrp")
    assert run(capsys, "seed", "links", "-o", ".")[0] == 1
    os.symlink(folder, "same")
    assert run(capsys, "seed", ".", "-o", "same")[0] == 1
    assert (folder / "small.sol").read_text() == RECORD


def test_compare_spares_the_records_in_its_own_folder(folder, capsys):
    inside = shutil.copytree(folder, folder / "out/solutions/cw")
    status, _, errors = run(
        capsys, "compare", inside, "--methods", "cw", "--out", "out"
    )
    assert status == 1 and "would overwrite" in errors
    assert (inside / "small.sol").read_text() == RECORD


@pytest.mark.parametrize("name", ["small.sol", "plan.sol"])
def test_routes_go_to_the_very_file_that_is_named(folder, capsys, name):
    assert run(capsys, "seed", "small.vrp", "--start", "plan.sol", "-o", name)[0] == 0
    assert (folder / name).read_text() != RECORD
