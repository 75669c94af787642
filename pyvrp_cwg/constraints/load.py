"""Load summaries of consecutive stops in one dimension, which join in O(1)."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline

LOAD = np.dtype([("carried", "i8"), ("change", "i8"), ("rise", "i8")], align=True)


class Load(NamedTuple):
    carried: int  # taken on at the depot for these stops
    change: int  # from before the first stop to after the last
    rise: int  # the highest that the change gets on the way


@inline
def join_load(first: Load, second: Load) -> Load:
    return Load(
        first.carried + second.carried,
        first.change + second.change,
        max(first.rise, first.change + second.rise),
    )


@inline
def overload(peak: int, capacity: int) -> int:
    return max(peak - capacity, 0)


@inline
def get_load(stored: Record) -> Load:
    return Load(stored.carried, stored.change, stored.rise)


@inline
def put_load(stored: Record, load: Load) -> None:
    stored.carried, stored.change, stored.rise = load
