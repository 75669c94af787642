"""Files whose numbers are too fine for their own rounding."""

import pytest

import pyvrp_cwg as cwg
from tests.files import saved
from tests.support import ROOT, objective

DEGREES = (ROOT / "tests/cases/degrees.vrp").read_text()
SHOPS = (ROOT / "tests/cases/two-shops.txt").read_text()
MATRIX = """EXPLICIT
EDGE_WEIGHT_FORMAT: LOWER_ROW
EDGE_WEIGHT_SECTION
.03 .05 .04 .04 .05 .03"""


def scaled(path):
    with pytest.warns(cwg.SeedWarning, match="so we scale"):
        problem, data = cwg.Problem.from_file(path), cwg.read(path)
    built = cwg.construct(problem)
    assert objective(built.to_solution(data)) == built.cost
    return problem, built


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D", "FLOOR_2D", MATRIX])
def test_degrees_cost_what_they_should(tmp_path, kind):
    problem, built = scaled(saved(tmp_path, DEGREES.replace("EUC_2D", kind)))
    assert len(built.routes) == 1
    assert built.cost / problem.scale == pytest.approx(0.14, rel=0.005)


def test_so_do_the_streets_of_one_town(tmp_path):
    text = DEGREES.replace("EUC_2D", "GEO").replace(".90", ".10").replace(".94", ".11")
    problem, built = scaled(saved(tmp_path, text))
    assert built.cost / problem.scale == pytest.approx(8 * 1.853, rel=0.005)


def test_solomons_layout_is_scaled_too(tmp_path):
    text = SHOPS.replace("  30 ", " .03 ").replace("2     40", "2    .04")
    problem, built = scaled(saved(tmp_path, text.replace("  50", "  90")))
    assert built.cost / problem.scale == pytest.approx(0.12, rel=0.005)
    assert built.timetable[2].start == 200 * problem.scale


def test_loads_with_fractions_are_not_rounded_away(tmp_path):
    text = DEGREES.replace("CAPACITY: 10", "CAPACITY: 1").replace(" 1\n", " .4\n")
    text = text.replace("CAPACITY: .4", "CAPACITY: 1")
    assert len(scaled(saved(tmp_path, text))[1].routes) == 2


def test_a_choice_of_the_user_or_the_file_stands(tmp_path):
    for round_func, scale in ("round", 1), ("exact", 1000), (lambda x: 100 * x, 100):
        assert (
            cwg.Problem.from_file(saved(tmp_path, DEGREES), round_func).scale == scale
        )
    text = DEGREES.replace("CAPACITY", "SCALE: 100\nCAPACITY")
    assert cwg.Problem.from_file(saved(tmp_path, text)).scale == 100
