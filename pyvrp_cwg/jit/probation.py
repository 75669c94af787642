"""Whether the quick compiler works on a Numba that it has not been tested with."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit.arguments import flatten
from pyvrp_cwg.jit.folders import logger
from pyvrp_cwg.jit.marks import by_type, inline, read_int64, routine, trailing_zeros

_TESTED = (0, 61), (0, 68)
_ARRAY = "meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides"
_RECORD = np.dtype([("count", "u4"), ("weight", "f8")], align=True)


class _Sample(NamedTuple):
    table: np.ndarray
    records: np.ndarray
    limits: tuple[int, float]


class _Other(NamedTuple):
    offset: int


_first = by_type(
    "first", {_Sample: lambda one: one.table[0, 1], _Other: lambda one: one.offset}
)


@inline
def _capped(sample: _Sample, row: int) -> int:
    return min(sample.table[row, sample.table.shape[1] - 1], sample.limits[0])


@routine
def _note(sample: _Sample, row: int) -> None:
    record = sample.records[row]
    record.count += _capped(sample, row)
    record.weight = max(record.count / 4, sample.limits[1])


def _exercise(sample: _Sample, other: _Other, where: np.ndarray) -> tuple[int, float]:
    """Uses each thing that the quick compiler does in its own way."""
    for row in range(len(sample.records)):
        _note(sample, row)
    sample.table[1, 0] = trailing_zeros(read_int64(where[0], 4))
    return _first(sample) + _first(other), sample.records[1].weight


def is_tested() -> bool:
    import numba

    series = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))
    return _TESTED[0] <= series <= _TESTED[1]


@cache
def passes() -> bool:
    try:
        if is_tested() or _gives_right_answers():
            return True
        cause = "it gave a wrong answer"
    except Exception as error:  # internals can change in any way
        cause = repr(error)
    warn_of_fallback(cause)
    return False


def warn_of_fallback(cause: str) -> None:
    logger.warning(
        "pyvrp_cwg's quick compiler does not fit this Numba (%.200s), so compiling "
        "takes minutes. Upgrade pyvrp_cwg, or install Numba %d.%d.",
        cause,
        *_TESTED[1],
    )


def _gives_right_answers() -> bool:
    from numba import types
    from numba.core.registry import cpu_target

    from pyvrp_cwg.jit import native
    from pyvrp_cwg.jit.lowering import lower

    # With another layout the sample would crash the process.
    model: Any = cpu_target.target_context.data_model_manager[types.int64[::1]]
    if tuple(model._fields) != _ARRAY:
        return False
    table, records = np.arange(4, 10).reshape(2, 3), np.ones(2, _RECORD)
    where, words = np.array([table.ctypes.data], np.uint64), list[int]()
    arguments = _Sample(table, records, (7, 1.875)), _Other(100), where
    module, returns = lower(_exercise, flatten(arguments, words), "probation")
    code = native.Code(returns, native.emit(module, "probation"))
    answer = native.load(code, "probation")(words)
    return (answer, records.tolist(), table[1, 0]) == (
        (105, 2),
        [(7, 1.875), (8, 2)],
        3,
    )
