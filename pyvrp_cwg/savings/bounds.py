"""An upper bound on the savings of each client."""

from collections.abc import Callable
from functools import partial
from threading import Event, Lock

import numpy as np

from pyvrp_cwg.jit import inline, kernel
from pyvrp_cwg.machine.threads import in_threads
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import (
    Metric,
    Plane,
    RestrictedPlane,
    distance,
    rounding_error,
)
from pyvrp_cwg.savings.depots import SavingsTerms

# Takes the usual bounds, and a signal that is set if they turn out not to hold.
Meanwhile = Callable[[np.ndarray, Event], None]

_ABSENT = -(1 << 62)  # the depot leg of a location that has no client here
_ENTRIES_PER_JOB = 1 << 23
_ENTRIES_PER_THREAD = 1 << 21


def _distance_limit(terms: SavingsTerms) -> int:
    weighted = (1 << 61) // (2 * terms.depot_weight + terms.link_weight)
    return min(weighted, largest_safe(len(terms.sites)))


def check_distances(largest: int, terms: SavingsTerms) -> None:
    check_magnitude("Distances", largest, _distance_limit(terms))


def savings_bounds(
    terms: SavingsTerms, clients: np.ndarray, threads: int, meanwhile: Meanwhile | None
) -> np.ndarray:
    """``meanwhile`` is called only if several threads have a matrix to read."""
    metric, weights = terms.metric, (terms.depot_weight, terms.link_weight)
    if isinstance(metric, RestrictedPlane) and not metric.roles.any():
        metric = metric.plane
    if not isinstance(metric, Plane):
        return _by_reading(terms, clients, threads, meanwhile)
    legs = np.array([terms.to_depot[clients], terms.from_depot[clients]])
    return _by_triangle(metric, legs // terms.depot_weight, *weights)


def _by_triangle(
    plane: Plane, legs: np.ndarray, depot_weight: int, link_weight: int
) -> np.ndarray:
    """``legs`` are the distances to the end depot, and those from the start depot."""
    below, above = rounding_error(plane)
    plain = legs[0] + legs[1] + int(above + 2 * below)
    if link_weight >= depot_weight:
        return depot_weight * plain
    with_farthest = np.maximum(legs[0] + legs[1].max(), legs[1] + legs[0].max())
    return link_weight * plain + (depot_weight - link_weight) * with_farthest


def _by_reading(
    terms: SavingsTerms, clients: np.ndarray, threads: int, meanwhile: Meanwhile | None
) -> np.ndarray:
    """A matrix may break the triangle inequality, so every entry is read, once."""
    sites = terms.sites[clients]
    size = int(sites.max()) + 1
    legs = np.full((2, size), _ABSENT)
    legs[0, sites], legs[1, sites] = terms.to_depot[clients], terms.from_depot[clients]
    rows = np.flatnonzero(legs[0] != _ABSENT)

    # What the triangle inequality gives, with room for rounding.
    usual = np.where(legs[0] == _ABSENT, 0, legs[0] + legs[1] + terms.depot_weight)
    factors = terms.profile, terms.link_weight, _distance_limit(terms)

    bounds, lock, are_broken = usual.copy(), Lock(), Event()

    def read(some_rows: np.ndarray) -> None:
        best = bounds.copy()
        check_distances(_read_rows(terms.metric, factors, some_rows, legs, best), terms)
        if (best[rows] > usual[rows]).any():
            are_broken.set()
            with lock:
                np.maximum(bounds, best, out=bounds)

    entries = len(rows) * size
    readers = min(threads, 1 + entries // _ENTRIES_PER_THREAD)
    batches = np.array_split(
        rows, readers * (1 + entries // (readers * _ENTRIES_PER_JOB))
    )
    jobs: list[Callable[[], None]] = [partial(read, batch) for batch in batches]
    if meanwhile is not None and readers > 1:
        jobs.insert(0, partial(meanwhile, usual[sites], are_broken))
    in_threads(lambda job: job(), jobs, threads, are_broken.set)
    return bounds[sites]


@inline
def _gap(
    metric: Metric,
    factors: tuple[int, int, int],
    row: tuple[int, int, int],
    column: tuple[int, int, int],
) -> tuple[int, int]:
    """Takes a row and a column, each a location with its leg and its bound. Returns a
    number that is negative if their saving beats a bound, and their distance.
    """
    length = distance(metric, factors[0], row[0], column[0])
    saving = row[1] + column[1] - factors[1] * length
    return (row[2] - saving) | (column[2] - saving), length


@inline
def _are_covered(
    metric: Metric,
    factors: tuple[int, int, int],
    rows: tuple[int, int, int, int],
    legs: np.ndarray,
    best: np.ndarray,
) -> bool:
    """Whether four rows have all their savings within bounds, and entries in range.

    Memory delivers four rows at once faster than one after another. Gathering sign bits
    vectorises on CPUs that have no 64-bit maximum.
    """
    a, b, c, d = rows
    one, two = (a, legs[0, a], best[a]), (b, legs[0, b], best[b])
    three, four = (c, legs[0, c], best[c]), (d, legs[0, d], best[d])
    signs = lengths = 0
    for index in range(len(best)):
        column = index, legs[1, index], best[index]
        w, x = _gap(metric, factors, one, column), _gap(metric, factors, two, column)
        y, z = _gap(metric, factors, three, column), _gap(metric, factors, four, column)
        signs |= w[0] | x[0] | y[0] | z[0]
        lengths |= w[1] | x[1] | y[1] | z[1]
    return signs >= 0 and 0 <= lengths <= factors[2]


@inline
def _raise_bounds(
    metric: Metric,
    factors: tuple[int, int, int],
    row: int,
    legs: np.ndarray,
    best: np.ndarray,
) -> int:
    to_depot, best_in_row, largest = legs[0, row], _ABSENT, 0
    for column in range(len(best)):
        length = distance(metric, factors[0], row, column)
        largest = max(largest, length ^ (length >> 63))
        saving = to_depot + legs[1, column] - factors[1] * length
        best_in_row = max(best_in_row, saving)
        best[column] = max(best[column], saving)
    best[row] = max(best[row], best_in_row)
    return largest


@kernel
def _read_rows(
    metric: Metric,
    factors: tuple[int, int, int],
    rows: np.ndarray,
    legs: np.ndarray,
    best: np.ndarray,
) -> int:
    """Raises ``best`` to each saving seen. Returns the largest suspect magnitude."""
    (profile, link_weight, limit), largest, last = factors, 0, len(rows) - 1
    for at in range(0, len(rows), 4):
        four = (
            rows[at],
            rows[min(at + 1, last)],
            rows[min(at + 2, last)],
            rows[min(at + 3, last)],
        )
        if link_weight == 1:  # the usual weight gets a loop without a product
            if _are_covered(metric, (profile, 1, limit), four, legs, best):
                continue
        elif _are_covered(metric, factors, four, legs, best):
            continue
        for row in four:
            largest = max(largest, _raise_bounds(metric, factors, row, legs, best))
    return largest
