"""The units in which numbers are shown. A command shows those of its file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Units(NamedTuple):
    """What one unit of the user's has become in whole numbers."""

    length: float = 1  # and of cost
    time: float = 1
    load: float = 1


_SHOWN = ContextVar("units", default=Units())  # noqa: B039


@contextmanager
def shown_in(units: Units) -> Iterator[None]:
    token = _SHOWN.set(units)
    try:
        yield
    finally:
        _SHOWN.reset(token)


def as_length(value: float) -> float:
    return _divided(value, _SHOWN.get().length)


def as_time(value: float) -> float:
    return _divided(value, _SHOWN.get().time)


def as_load(value: float) -> float:
    return _divided(value, _SHOWN.get().load)


def as_excess(name: str, value: float) -> float:
    """``name`` is that of a violation."""
    kinds = {"excess load": as_load, "excess distance": as_length, "time warp": as_time}
    return kinds[name](value) if name in kinds else value


def _divided(value: float, unit: float) -> float:
    """A whole result is an integer, so that it is printed as one."""
    whole = round(value)
    if whole % unit == 0:
        return int(whole // unit)
    return round(whole / unit, math.ceil(math.log10(unit)) + 1)
