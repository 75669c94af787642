"""Settings: the numbers that measurement chose. Each room has a ``settings.py``.

Temperatures and prices are in *scales*. A stop's scale is what a typical move near it
costs, so that town and country, metres and minutes, are all treated alike. *Work* is
counted in string removals, each with its share of the other moves.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any, get_args

import numpy as np

# The kinds of setting, with their least and greatest values.
Share = Annotated[float, 0, 1]
Amount = Annotated[float, 0, math.inf]
Positive = Annotated[float, 1e-9, 1e12]
Whole = Annotated[int, 0, 10**9]
Count = Annotated[int, 1, 10**9]

_groups: dict[str, "Tuned"] = {}


class Tuned:
    """The settings of one mechanism. Each value is checked as it is set."""

    num_changes = 0  # to any setting, so that what was made from them can be renewed

    def __init__(self, name: str) -> None:
        vars(self)["group"] = name
        _groups[name] = self
        for field in type(self).__annotations__:
            setattr(self, field, getattr(self, field))

    def __setattr__(self, field: str, value: float) -> None:
        name = f"{vars(self)['group']}.{field}"
        if field not in type(self).__annotations__:
            raise ValueError(f"There is no setting {name}.")
        kind, least, most = get_args(type(self).__annotations__[field])
        if not least <= value <= most or kind(value) != value:
            what = "a whole number" if kind is int else "a number"
            raise ValueError(f"{name} must be {what} from {least} to {most}: {value}.")
        vars(self)[field] = kind(value)
        Tuned.num_changes += 1
        as_record.cache_clear()


def all_settings() -> dict[str, float]:
    """Returns each value by its name, such as ``trials.work``."""
    return {
        f"{name}.{field}": getattr(group, field)
        for name, group in _groups.items()
        for field in type(group).__annotations__
    }


@contextmanager
def overridden(values: Mapping[str, float]) -> Iterator[None]:
    """Changes settings for every search of this process. It is for experiments and
    tests.
    """
    usual = all_settings()
    if unknown := values.keys() - usual.keys():
        raise ValueError(f"There is no setting {unknown.pop()}.")

    def assign(source: Mapping[str, float]) -> None:
        for name in values:
            group, field = name.split(".")
            setattr(_groups[group], field, source[name])

    try:
        assign(values)
        yield
    finally:
        assign(usual)


@cache
def as_record(*groups: Tuned) -> np.ndarray:
    """Packs settings for compiled code, which reads ``record[0].group.field``."""
    layout: list[Any] = []
    values = []
    for group in groups:
        fields = {name: getattr(group, name) for name in type(group).__annotations__}
        kinds = [(name, "i8" if type(x) is int else "f8") for name, x in fields.items()]
        layout.append((vars(group)["group"], np.dtype(kinds, align=True)))
        values.append(tuple(fields.values()))
    return np.array([tuple(values)], np.dtype(layout, align=True))
