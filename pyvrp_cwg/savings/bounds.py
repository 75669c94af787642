"""An upper bound on the savings of each client."""

import numpy as np

from pyvrp_cwg.jit import inline, kernel
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import Metric, Plane, distance, rounding_error
from pyvrp_cwg.savings.depots import SavingsTerms

_ABSENT = -(1 << 62)  # the depot leg of a location that has no client here
_ENTRIES_PER_JOB = 1 << 24
_ENTRIES_PER_THREAD = 1 << 21


def _distance_limit(terms: SavingsTerms) -> int:
    weighted = (1 << 61) // (2 * terms.depot_weight + terms.link_weight)
    return min(weighted, largest_safe(len(terms.sites)))


def check_distances(largest: int, terms: SavingsTerms) -> None:
    check_magnitude("Distances", largest, _distance_limit(terms))


def savings_bounds(terms: SavingsTerms, clients: np.ndarray) -> np.ndarray:
    if not isinstance(terms.metric, Plane):
        return _by_reading(terms, clients)
    radii = terms.to_depot[clients] // terms.depot_weight
    return _by_triangle(terms.metric, radii, terms.depot_weight, terms.link_weight)


def _by_triangle(
    plane: Plane, radii: np.ndarray, depot_weight: int, link_weight: int
) -> np.ndarray:
    below, above = rounding_error(plane)
    plain = 2 * radii + int(above + 2 * below)
    if link_weight >= depot_weight:
        return depot_weight * plain
    return link_weight * plain + (depot_weight - link_weight) * (radii + radii.max())


def _by_reading(terms: SavingsTerms, clients: np.ndarray) -> np.ndarray:
    """A matrix may break the triangle inequality, so every entry is read, once."""
    sites = terms.sites[clients]
    size = int(sites.max()) + 1
    legs = np.full((2, size), _ABSENT)
    legs[0, sites], legs[1, sites] = terms.to_depot[clients], terms.from_depot[clients]
    rows = np.flatnonzero(legs[0] != _ABSENT)

    # What the triangle inequality gives, with room for rounding.
    usual = np.where(legs[0] == _ABSENT, 0, legs[0] + legs[1] + terms.depot_weight)
    factors = terms.profile, terms.link_weight, _distance_limit(terms)

    def read(some_rows: np.ndarray) -> tuple[np.ndarray, int]:
        best = usual.copy()
        return best, _read_rows(terms.metric, factors, some_rows, legs, best)

    entries = len(rows) * size
    threads = min(num_threads(), 1 + entries // _ENTRIES_PER_THREAD)
    jobs = threads * (1 + entries // (threads * _ENTRIES_PER_JOB))
    bounds = np.full(size, _ABSENT)
    batches = np.array_split(rows, jobs)
    for start in range(0, jobs, 16 * threads):  # bounds the answers held at once
        for best, largest in in_threads(read, batches[start : start + 16 * threads]):
            check_distances(largest, terms)
            np.maximum(bounds, best, out=bounds)
    return bounds[sites]


@inline
def _is_covered(
    metric: Metric,
    factors: tuple[int, int, int],
    row: int,
    legs: np.ndarray,
    best: np.ndarray,
) -> bool:
    """Whether a row's savings are all within bounds, and its entries in range.

    It gathers sign bits, which vectorises on CPUs that have no 64-bit maximum.
    """
    profile, link_weight, limit = factors
    to_depot, own_best, signs, lengths = legs[0, row], best[row], 0, 0
    for column in range(len(best)):
        length = distance(metric, profile, row, column)
        saving = to_depot + legs[1, column] - link_weight * length
        signs |= (own_best - saving) | (best[column] - saving)
        lengths |= length
    return signs >= 0 and 0 <= lengths <= limit


@kernel
def _read_rows(
    metric: Metric,
    factors: tuple[int, int, int],
    rows: np.ndarray,
    legs: np.ndarray,
    best: np.ndarray,
) -> int:
    """Raises ``best`` to each saving seen. Returns the largest suspect magnitude."""
    (profile, link_weight, limit), largest = factors, 0
    for index in range(len(rows)):
        row = rows[index]
        if link_weight == 1:  # the usual weight gets a loop without a product
            if _is_covered(metric, (profile, 1, limit), row, legs, best):
                continue
        elif _is_covered(metric, factors, row, legs, best):
            continue
        to_depot, best_in_row = legs[0, row], _ABSENT
        for column in range(len(best)):
            length = distance(metric, profile, row, column)
            largest = max(largest, length ^ (length >> 63))
            saving = to_depot + legs[1, column] - link_weight * length
            best_in_row = max(best_in_row, saving)
            best[column] = max(best[column], saving)
        best[row] = max(best[row], best_in_row)
    return largest
