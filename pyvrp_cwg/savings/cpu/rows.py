"""Generates a band on the CPU from any metric, a row of the matrix at a time."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import routine
from pyvrp_cwg.problem.metric import distance
from pyvrp_cwg.savings.cpu.sorting import COUNTERS, sort_keys
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.pairs import Window, pack, within

_LOOKUPS_PER_CALL = 1 << 22
_INDEX_BITS, _LOAD_CLASSES = 32, 1 << 16


class Rows(NamedTuple):
    """Live heads by ascending load, so that those that fit a tail are a prefix."""

    clients: np.ndarray
    sites: np.ndarray
    from_depot: np.ndarray
    loads: np.ndarray
    tails: np.ndarray  # rows of client, heads that fit it, and its route's other end
    scratch: np.ndarray


def new_rows(room: int) -> Rows:
    """Makes buffers for up to ``room`` live clients."""
    clients, sites, from_depot, loads = np.empty((4, room), np.int64)
    tails, scratch = np.empty((3, room), np.int64), np.empty(room + COUNTERS, np.int64)
    return Rows(clients, sites, from_depot, loads, tails, scratch)


@routine
def plan(
    rows: Rows,
    terms: SavingsTerms,
    ends: np.ndarray,
    live: np.ndarray,
    size: int,
    floor: int,
) -> int:
    """Lists the heads, and the tails. Each tail is a job."""
    num_heads = num_tails = shift = 0
    while terms.capacity >> shift >= _LOAD_CLASSES:
        shift += 1
    for index in range(size):
        end = ends[live[index]]
        rows.clients[num_heads] = (
            min(end.load, terms.capacity) >> shift << _INDEX_BITS | live[index]
        )
        num_heads += end.live & HEAD != 0
    sort_keys(rows.clients, num_heads, _INDEX_BITS, rows.scratch)
    for index in range(num_heads):
        rows.loads[index] = rows.clients[index] >> _INDEX_BITS << shift
        head = rows.clients[index] = rows.clients[index] & (1 << _INDEX_BITS) - 1
        rows.sites[index], rows.from_depot[index] = (
            terms.sites[head],
            terms.from_depot[head],
        )

    for index in range(size):
        end, low, high = ends[live[index]], 0, num_heads
        while low < high and end.live & TAIL:
            middle = (low + high) // 2
            fits = rows.loads[middle] + end.load <= terms.capacity
            low, high = (middle + 1, high) if fits else (low, middle)
        rows.tails[0, num_tails], rows.tails[1, num_tails] = live[index], low
        rows.tails[2, num_tails] = end.mate
        num_tails += low > 0
    return num_tails


@routine
def scan(
    heads: Rows,
    terms: SavingsTerms,
    jobs: tuple[int, int],
    window: Window,
    savings: np.ndarray,
    ties: np.ndarray,
    count: int,
) -> tuple[int, int, bool]:
    lookups, tails = 0, heads.tails
    for row in range(jobs[0], jobs[1]):
        if lookups > _LOOKUPS_PER_CALL:
            return row, count, False
        tail, fitting, mate = tails[0, row], tails[1, row], tails[2, row]
        site, to_depot = terms.sites[tail], terms.to_depot[tail]
        lookups += fitting

        # A loop without branches lets the cache misses overlap.
        for column in range(fitting):
            link = distance(terms.metric, terms.profile, site, heads.sites[column])
            heads.scratch[column] = heads.from_depot[column] - terms.link_weight * link

        filled = count
        for column in range(fitting):
            saving = to_depot + heads.scratch[column]
            if saving < window.through.saving:
                continue
            head = heads.clients[column]
            tie = pack(tail, head, terms.bits)
            if head != tail and head != mate and within(window, saving, tie):
                if filled == len(ties):
                    return row, count, True
                savings[filled], ties[filled] = saving, tie
                filled += 1
        count = filled
    return jobs[1], count, False
