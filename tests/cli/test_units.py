"""The commands speak in the units of the file."""

import csv
import json

import pytest

from tests.cli.test_cli import run
from tests.files import saved
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("always::pyvrp_cwg.SeedWarning")
CASES = ROOT / "tests" / "cases"
SHOPS = CASES / "two-shops.txt"
COMMANDS = [["seed"], ["seed", "--budget", "0.05"], ["solve", "--budget", "0.05"]]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("rounding", [[], ["--round", "exact"]])
def test_a_timetable_a_map_and_a_warning(tmp_path, capsys, command, rounding):
    table, shapes = tmp_path / "a.csv", tmp_path / "a.json"
    flags = "--timetable", table, "--geojson", shapes, *rounding
    status, _, errors = run(capsys, *command, SHOPS, *flags)
    assert status == 3 and "demand 65 exceeds the fleet's capacity of 50." in errors
    rows = [*csv.DictReader(table.read_text().splitlines())]
    assert (rows[0]["load"], rows[2]["start"], rows[2]["end"]) == ("65", "200", "215")
    route, _, _, second, _ = json.loads(shapes.read_text())["features"]
    assert route["properties"]["distance"] == 120
    assert route["geometry"]["coordinates"] == [[0, 0], [0, 30], [40, 30], [0, 0]]
    assert (second["properties"]["start"], second["properties"]["load"]) == (200, [0])


def test_each_of_many_files_has_its_own_units(tmp_path, capsys):
    late = SHOPS.read_text().replace("60        120", "10       20.5")
    errors = run(capsys, "seed", SHOPS, saved(tmp_path, late, "late.txt"))[2]
    assert "demand 65 " in errors and "excess load 15." in errors
    assert "by 20.5, when its time window closes: the earliest is 30." in errors


@pytest.mark.slow
def test_so_do_the_notes_of_a_comparison(tmp_path, capsys):
    shown = run(capsys, "compare", SHOPS, "--methods", "seed", "--out", tmp_path)[1]
    assert "demand 65 " in shown


def positions(capsys, path, shapes, *flags):
    run(capsys, "seed", path, "--geojson", shapes, *flags)
    features = json.loads(shapes.read_text())["features"]
    points = [one for one in features if one["geometry"]["type"] == "Point"]
    return {
        one["properties"]["location"]: one["geometry"]["coordinates"] for one in points
    }


@pytest.mark.parametrize("rounding", [None, "round", "dimacs", "exact"])
def test_a_map_has_the_coordinates_of_the_file(tmp_path, capsys, rounding):
    flags = ["--round", rounding] if rounding else []
    found = positions(capsys, CASES / "degrees.vrp", tmp_path / "a.json", *flags)
    assert (found[0], found[2]) == ([4.9, 52.3], [4.94, 52.33])


def test_on_the_globe_it_has_the_longitude_first_and_no_minutes(tmp_path, capsys):
    text = (CASES / "degrees.vrp").read_text().replace("EUC_2D", "GEO")
    path = saved(tmp_path, text.replace("4.90 52.30", "-4.45 52.30"))
    assert positions(capsys, path, tmp_path / "a.json")[0] == pytest.approx(
        [52.5, -4.75]
    )
    path = CASES / "sartori-format.txt"
    _, latitude, longitude, *_ = path.read_text().split("NODES")[1].split()
    found = positions(capsys, path, tmp_path / "a.json")
    assert found[0] == [float(longitude), float(latitude)] != found[0][::-1]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_forbidden_edge_is_not_feasible(capsys, command):
    status, output, errors = run(
        capsys, *command, SHOPS.with_name("nobody-may-serve.vrp")
    )
    assert status == 3 and "Feasible: no" in output and "serve client 2" in errors
