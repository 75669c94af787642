"""Files like OptaPlanner's, with place names and gaps between node numbers."""

import pytest

import pyvrp_cwg as cwg
from tests.files import saved
from tests.support import ROOT

TEXT = (ROOT / "tests/cases/named-nodes.vrp").read_text()
NAMES = ["NORTHAM", "CORNER-ON-SEA", "EASTBY"]


def served(problem):
    built = cwg.construct(problem)
    rows = sorted(built.timetable[1:-1], key=lambda row: row.location)
    return built.cost, [row.name for row in rows]


@pytest.mark.parametrize("read", [cwg.read, cwg.Problem.from_file])
@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("", "", NAMES),
        ("55 3\n110 3", "110 3\n55 3", NAMES),
        ("NORTHAM", "'s-Gravenvoeren  Noord", ["'s-Gravenvoeren Noord", *NAMES[1:]]),
        (" EASTBY", "", [*NAMES[:2], ""]),
        (" EASTBY", " 9000", [*NAMES[:2], "9000"]),
    ],
)
def test_names_reach_the_timetable(tmp_path, read, old, new, names):
    assert served(read(saved(tmp_path, TEXT.replace(old, new)))) == (140, names)


def test_without_names_the_numbers_say_which_node_is_which(tmp_path):
    text = TEXT
    for name in "HUB", *NAMES:
        text = text.replace(name, "")
    assert served(cwg.read(saved(tmp_path, text))) == (140, ["55", "110", "165"])


def test_rows_of_a_matrix_follow_the_coordinates(tmp_path):
    rows = "0 1 9 9\n9 0 1 9\n9 9 0 1\n1 9 9 0\n"
    text = TEXT.replace("EUC_2D", "EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX")
    text = text.replace("DEMAND_S", f"EDGE_WEIGHT_SECTION\n{rows}DEMAND_S")
    built = cwg.construct(cwg.read(saved(tmp_path, text.replace("55 ", "999 "))))
    assert [row.name for row in built.timetable] == ["HUB", *NAMES, "HUB"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("110 3", "111 3", "there is no node"),
        ("SECTION\n0\n", "SECTION\n1\n", ":17: there is no node 1"),
        (" 3\n", " 3 0 900 5\n", "hold time windows"),
    ],
)
def test_what_is_refused(tmp_path, old, new, cause):
    text = TEXT.replace(old, new)
    if "900" in new:
        text = text.replace("\n0 0\n", "\n0 0 0 900 0\n").replace("CVRP", "CVRPTW")
    with pytest.raises(ValueError, match=cause):
        cwg.read(saved(tmp_path, text))
