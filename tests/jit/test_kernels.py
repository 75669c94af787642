"""Kernels in a checkout: compiled when they are stale, and kept in one folder."""

import sys
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pytest

from pyvrp_cwg.jit import CHECK_BOUNDS, inline, kernel, native, store
from pyvrp_cwg.jit.arguments import described, flatten
from pyvrp_cwg.jit.fingerprint import fingerprint
from tests.support import python

OFFSET = 1


@inline
def shifted(values, index):
    return values[index] + OFFSET


def total(values, count, weight):
    result = 0
    for index in range(count):
        result += shifted(values, index)
    return result, weight * result


def test_a_fingerprint_covers_what_callees_read(monkeypatch):
    before = fingerprint(total)
    monkeypatch.setattr(sys.modules[__name__], "OFFSET", 2)
    assert fingerprint(total) != before


@pytest.mark.parametrize(
    "source",
    [
        "def read(index, offset=VALUE): return index + offset",
        "def read(index, *, offset=VALUE): return index + offset",
        "def read(index): return index + outer.CONSTANT",
        "def read(index): return index + outer.inner.CONSTANT",
        "def read(index): return TABLE[index]",
        "class Pair(NamedTuple): one: int = VALUE\ndef read(index): return Pair().one",
    ],
)
def test_a_fingerprint_covers_defaults_and_constants_of_modules(source):
    def fingerprint_with(value):
        outer, table = ModuleType("outer"), np.zeros(5000)
        outer.inner = ModuleType("inner")
        owner = outer.inner if "inner" in source else outer
        owner.CONSTANT = table[2500] = value
        names = {"VALUE": value, "TABLE": table, "outer": outer}
        exec(source, names := names | {"NamedTuple": NamedTuple})
        return fingerprint(names["read"])

    assert fingerprint_with(1) == fingerprint_with(1) != fingerprint_with(2)


def test_a_stale_kernel_takes_the_place_of_the_old_one(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "FOLDER", tmp_path)
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    assert kernel(total)(np.arange(4), 4, 0.5) == (10, 5.0)
    (stored,) = tmp_path.iterdir()
    before = stored.read_bytes()
    with monkeypatch.context() as patch:
        patch.delattr("pyvrp_cwg.jit.compiler.emitting.compiled")
        assert kernel(total)(np.arange(4), 4, 0.5) == (10, 5.0)

    monkeypatch.setattr(sys.modules[__name__], "OFFSET", 2)
    store.code_of(total, flatten((np.arange(4), 4, 0.5), []), native.best_cpu())
    assert [*tmp_path.iterdir()] == [stored] and stored.read_bytes()[:12] != before[:12]


def test_the_oldest_cpu_rounds_in_the_same_way():
    program = (
        "import numpy as np; from pyvrp_cwg.jit import native;"
        "from pyvrp_cwg.problem.metric import Plane, leg_lengths;"
        "native.best_cpu = lambda: native.CPUS[0];"
        "points = np.array([[0, 0], [2.5, 0]]);"
        "print([leg_lengths(Plane(points, rule), 0, 0, [1]).item()"
        "for rule in (0, 1, 2, 4)])"
    )
    assert python("-c", program).stdout == "[2, 2, 3, 3]\n"


def test_a_signature_tells_layouts_apart():
    kinds = (
        "i8",
        "u8",
        [("a", "i8")],
        [("b", "i8")],
        [("a", "i4", 2)],
        [("a", [("a", "i8")])],
    )
    assert len({described(flatten(np.zeros(1, kind), [])) for kind in kinds}) == 6


@pytest.mark.skipif(not CHECK_BOUNDS, reason="needs NUMBA_BOUNDSCHECK=1")
def test_bounds_are_checked():
    with pytest.raises(IndexError):
        kernel(total)(np.arange(4), 5, 0.5)


class Holder(NamedTuple):
    row: np.ndarray
    table: np.ndarray


@kernel
def touch(holder, row, way, index):
    if way == 0:
        return holder.row[index]
    if way == 1:
        return holder.table[1, index]
    if way == 2:
        holder.table[index, 1] = 7
    if way == 3:
        return row[index]
    return 7


@pytest.mark.skipif(not CHECK_BOUNDS, reason="needs NUMBA_BOUNDSCHECK=1")
@pytest.mark.parametrize("way", range(4))
def test_a_negative_index_is_out_of_bounds(way):
    arguments = Holder(np.full(3, 7), np.full((3, 3), 7)), np.full(3, 7), way
    assert touch(*arguments, 2) == 7
    for index in -1, 3:
        with pytest.raises(IndexError):
            touch(*arguments, index)


@pytest.mark.slow
def test_importing_loads_neither_numba_nor_the_harness():
    program = (
        "import sys, pyvrp_cwg as c; c.solve, c.read;"
        "print([n for n in sys.modules if n == 'numba' or 'harness' in n])"
    )
    assert python("-c", program).stdout == "[]\n"
