"""What the set-up reads of a problem, and its scratch arrays."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, routine
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.state import State
from pyvrp_cwg.refine.state.step import HEAVY_FIRST

SAMPLES = 8  # moves for each stop, one to each of its nearest neighbours
LANES = 32  # to which lists are padded, so that vector loops have no remainder


class Scratch(NamedTuple):
    samples: np.ndarray  # by stop and sample, twice
    sizes: np.ndarray  # by stop: of moves in length, and in time
    columns: np.ndarray  # by stop, in 32 bits
    keys: np.ndarray
    nearest: np.ndarray


class Awaited(NamedTuple):
    """Room for routes, which a kernel writes before the set-up reads them."""

    room: Routes
    num_routes: np.ndarray


class Survey(NamedTuple):
    stops: np.ndarray
    delivery: np.ndarray
    pickup: np.ndarray
    vehicles: np.ndarray
    required: np.ndarray
    rates: np.ndarray  # rows of a profile and its least costs of distance and time
    start: Routes
    num_routes: np.ndarray  # of those, or -1 if the job is off
    num_waiting: int  # stops that are about to be inserted
    is_plain: int
    has_windows: int
    ships: int
    finds_neighbours: int
    scratch: Scratch


def survey_of(space: SearchSpace, start: Awaited, num_waiting: int) -> Survey:
    problem, size = space.problem, len(space.problem.stops)
    padded = (size + 2 * LANES) * space.has_all_entries
    return Survey(
        problem.stops,
        problem.delivery,
        problem.pickup,
        problem.fleet.vehicles,
        space.required,
        _least_rates(problem.fleet.rates),
        *start,
        num_waiting,
        int(space.plain),
        int(problem.has_windows),
        problem.num_shipments,
        int(space.has_all_entries),
        Scratch(
            np.empty((2, size * SAMPLES)),
            np.empty((2, size)),
            np.empty((6, padded), np.float32),
            np.empty(padded, np.int32),
            np.empty(padded, np.int32),
        ),
    )


def _least_rates(rates: set[tuple[int, int, int]]) -> np.ndarray:
    """Leaves out those that another beats. Nobody is taken to drive for free."""
    kept: list[tuple[int, int, int]] = []
    for rate in sorted(rates):
        if not kept or kept[-1][0] != rate[0] or kept[-1][2] > rate[2]:
            kept.append(rate)
    profiles, extra = (
        sorted({one[0] for one in kept}),
        not all(a or b for _, a, b in kept),
    )
    return np.array(
        [(profiles.index(own), a + extra, b) for own, a, b in kept], np.int64
    )


@inline
def is_set_aside(state: State, stop: int) -> bool:
    """Whether it is light, and waits while the heavy stops are routed."""
    return state.job.phase == HEAVY_FIRST and not state.nodes[stop].required


@routine
def ranked(scratch: Scratch, count: int, rank: int) -> float:
    """The value of this rank among the first samples, which it overwrites.

    It is Hoare's selection with Lomuto's partition, which needs no branch.
    """
    values, low, high = scratch.samples, 0, count
    while True:
        pivot, less, equal = values[0, (low + high) // 2], low, 0
        for place in range(low, high):
            value = values[0, place]
            values[0, place], values[0, less] = values[0, less], value
            less, equal = less + (value < pivot), equal + (value == pivot)
        if rank < less:
            high = less
        elif rank < less + equal:
            return pivot
        else:
            kept = less
            for place in range(less, high):  # the pivots go, or many would never end
                value = values[0, kept] = values[0, place]
                kept += value != pivot
            low, high, rank = less, kept, rank - equal


@inline
def median(scratch: Scratch, count: int, otherwise: float) -> float:
    return ranked(scratch, count, count // 2) if count else otherwise
