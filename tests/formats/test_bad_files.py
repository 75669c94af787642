"""A faulty file gets one line with the file, the line and the cause."""

import re
import tracemalloc
import warnings

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.machine import memory
from tests.files import PLAIN, RICH, SHIPMENTS, SOLOMON, saved

EXPLICIT = """DIMENSION : 3
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : LOWER_ROW
EDGE_WEIGHT_SECTION
1
2 3
"""


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        (b"\x1f\x8b\x08\x00\xff\x00", 1, "not text"),
        (PLAIN[: PLAIN.index("4 0 12")], 9, "node 4 is missing"),
        (PLAIN[: PLAIN.index(" 12")], 10, "expected 3 numbers"),
        (PLAIN[: PLAIN.index("DEMAND_")], 10, "without a DEMAND_SECTION"),
        (PLAIN[: PLAIN.index("1\n-1")], 16, "names no depot"),
        (PLAIN.replace("DIMENSION : 4", "DIMENSION : 3"), 10, "no node 4"),
        (
            PLAIN.replace("DIMENSION : 4", "DIMENSION : four"),
            3,
            "'four' where a number",
        ),
        (PLAIN.replace("DIMENSION : 4\n", ""), 18, "no DIMENSION"),
        (PLAIN.replace("3 5\n", "2 5\n"), 14, "node 2 is listed twice"),
        (PLAIN.replace("3 5\n", "3 five\n"), 14, "'five' where a number"),
        (PLAIN.replace("3 5\n", "three 5\n"), 14, "'three 5' where a number"),
        (PLAIN.replace("3 6 8", "3 6,5 8"), 9, "decimals with a point"),
        (PLAIN.replace("3 6 8", "3 nan 8"), 9, "'nan'"),
        (PLAIN.replace("2 4\n3 5", "3 -5\n2 4"), 13, "negative"),
        (PLAIN.replace("3 5\n", "3 1e30\n"), 14, "too large"),
        (PLAIN.replace("EUC_2D", "EUC_3D"), 4, "EUC_3D is not one of"),
        (PLAIN.replace("CVRP", "OVRP"), 2, "OVRP is not a format"),
        (
            PLAIN.replace("TYPE : CVRP", "MAX_STOPS : 2"),
            2,
            "MAX_STOPS is not understood",
        ),
        (PLAIN.replace("TYPE : CVRP", "CAPACITY : 9"), 5, "CAPACITY is given twice"),
        (
            PLAIN.replace("EOF", "FIXED_EDGES_SECTION\n1 2"),
            19,
            "FIXED_EDGES_SECTION is not",
        ),
        (PLAIN.replace("SECTION\n1\n", "SECTION\n2 3\n"), 17, "node 2 is no depot"),
        (RICH.replace("4 10 600", "4 700 600"), 32, "closes before it opens"),
        (RICH.replace("3 2\n4 2\n", "3 2\n4 5\n"), 44, "node 5 is no depot"),
        (RICH.replace("VEHICLES : 4", "VEHICLES : 5"), 39, "vehicle 5 is missing"),
        (
            SHIPMENTS.replace("0 0 5\n", "").replace("3 0 5", "3 0 2"),
            16,
            "do not name each other",
        ),
        (SOLOMON.replace("700         90", ""), 12, "expected 7 numbers"),
        (EXPLICIT.replace("2 3", "2"), 6, "has 2 numbers"),
        (EXPLICIT.replace("2 3", "2 x"), 6, "'x' where a number"),
    ],
    ids=range(29),
)
def test_the_line_and_the_cause(tmp_path, text, line, cause):
    path = saved(tmp_path, text)
    with pytest.raises(
        ValueError, match=rf"^{re.escape(str(path))}:{line}: .*{cause}.*$"
    ):
        cwg.read(path)


@pytest.mark.parametrize("text", [PLAIN, EXPLICIT], ids=["coordinates", "matrix"])
def test_a_huge_dimension_allocates_nothing(tmp_path, text):
    path = saved(tmp_path, re.sub(r"DIMENSION : \d", "DIMENSION : 2000000000", text))
    tracemalloc.start()
    with pytest.raises(ValueError, match="2000000000"):
        cwg.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_matrices_that_cannot_fit_are_refused(small_file, monkeypatch):
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 1000)
    with pytest.raises(MemoryError, match=r"needs .* MB.*seed.*construct"):
        cwg.read(small_file)
    assert cwg.construct(cwg.Problem.from_file(small_file), effort=0).feasible


def mutated(rng, text):
    lines = text.split("\n")
    at, other = rng.integers(len(lines), size=2)
    words = lines[at].split() or [""]
    junk = [
        "",
        "0",
        "-1",
        "2",
        "7",
        "0.5",
        "x",
        "1e99",
        "1e14",
        "9" * 19,
        ":",
        "1 1",
        "EOF",
    ]
    words[rng.integers(len(words))] = junk[rng.integers(len(junk))]
    lines[at : at + 1] = [[], [lines[at], lines[other]], [" ".join(words)]][
        min(rng.integers(5), 2)
    ]
    text = "\n".join(lines)
    return text[: rng.integers(len(text))] if rng.random() < 0.1 else text


@pytest.mark.parametrize(
    "text", [PLAIN, RICH, SOLOMON, EXPLICIT, SHIPMENTS][: 4 + HAS_ACTIVITIES], ids=len
)
def test_mutations_are_read_or_refused_clearly(tmp_path, text):
    rng, outcomes = np.random.default_rng(len(text)), set()
    for _ in range(400):
        broken = mutated(rng, text)
        path = saved(tmp_path, broken)
        with warnings.catch_warnings(action="ignore", category=cwg.SeedWarning):
            try:
                data = cwg.read(path)
            except ValueError as error:
                assert re.fullmatch(rf"{re.escape(str(path))}:\d+: .+", str(error)), (
                    broken
                )
                outcomes.add("refused")
            else:
                assert cwg.initial_solution(data, effort=0).is_complete(), broken
                outcomes.add("read")
    assert outcomes == {"read", "refused"}
