"""Checks on input. Compiled code checks nothing, so these come first."""

import math
from collections.abc import Iterable, Sized
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN, Plane, unit_length

UNLIMITED = 1 << 62  # stands for every larger limit, and leaves room to add to it
MOST_LISTED = 10**7  # stops or routes, in a plan or a rule


def largest_safe(num_stops: int) -> int:
    """The largest value that can be summed over all stops without overflow."""
    return (1 << 61) // (num_stops + 8)


def check_count(name: str, value: Any, least: int, most: float = math.inf) -> None:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not least <= value <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}.")


def at_most(name: str, items: Iterable[Any], most: int) -> list[Any]:
    """The items as a list. It reads no more of them than it takes to refuse."""
    if isinstance(items, range):
        items = items[: most + 1]  # whose length may not fit a word
    if not (isinstance(items, Sized) and len(items) > most):
        listed = [*islice(items, most + 1)]
        if len(listed) <= most:
            return listed
    raise ValueError(f"{name} has more than {most:,} items, which is the limit.")


def as_whole(name: str, value: Any, most: float = math.inf) -> int:
    """It takes a whole float too, such as ``10.5 * 3600``."""
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    check_count(name, value, 0, most)
    return int(value)


def check_amount(name: str, value: Any, most: float = math.inf) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) <= most and value < math.inf):
        span = "of at least 0" if most == math.inf else f"from 0 to {most}"
        raise ValueError(f"{name} must be a finite number {span}, not {value!r}.")


def check_magnitude(name: str, largest: float, limit: int) -> None:
    if not largest <= limit:
        raise ValueError(
            f"{name} as large as {largest:.3g} would overflow 64-bit sums; the limit "
            f"here is {limit:.3g}. Scale the data down."
        )


def check_extent(plane: Plane) -> None:
    spans = [float(axis.max()) - float(axis.min()) for axis in plane.coords.T]
    # Up to FORBIDDEN, floating-point error stays far below the rounding error.
    limit = min(FORBIDDEN, largest_safe(len(plane.coords)))
    longest = math.hypot(*spans) * unit_length(plane)
    check_magnitude("Distances", longest, limit)
    check_magnitude("Durations", longest / plane.speed, limit)


def as_numbers(name: str, values: Any) -> np.ndarray:
    """The values as an array of finite real numbers."""
    try:
        array = np.asarray(values)
        if array.dtype == object:  # Python integers beyond 64 bits, for one
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be numbers in an array of one shape.") from None

    if array.dtype.kind not in "iufb":
        raise ValueError(f"{name} must be real numbers, not {array.dtype}.")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        values = np.atleast_1d(array)
        place = tuple(np.argwhere(~np.isfinite(values))[0])
        fault = "NaN" if np.isnan(values[place]) else "infinite"
        where = f"row {place[0]} is" if array.ndim else "it is"
        raise ValueError(f"{name} must be finite, but {where} {fault}.")
    return array


def check_quantities(name: str, array: np.ndarray) -> None:
    fractions = array % 1 != 0 if array.dtype.kind == "f" else False
    for faulty, fault in (array < 0, "not be negative"), (fractions, "be whole"):
        if np.count_nonzero(faulty):
            row = int(np.argmax(faulty))
            where = f"row {row} is" if array.ndim else "it is"
            raise ValueError(f"{name} must {fault}, but {where} {array.flat[row]}.")
