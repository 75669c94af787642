"""Generates a band on the CPU from any metric, a row of the matrix at a time."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.metric import distance
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.pairs import Window, pack, within

_LOOKUPS_PER_CALL = 1 << 22


class Heads(NamedTuple):
    """Live heads by ascending load, so that those that fit a tail are a prefix."""

    clients: np.ndarray
    sites: np.ndarray
    from_depot: np.ndarray
    scratch: np.ndarray


class RowScan:
    def __init__(self, terms: SavingsTerms, ends: np.ndarray) -> None:
        self._terms = terms
        self._ends = ends

    def plan(self, live: np.ndarray, window: Window) -> int:
        terms, roles, loads = self._terms, self._ends["live"][live], self._ends["load"]
        heads = live[roles & HEAD != 0]
        heads = heads[np.argsort(loads[heads])]
        self._heads = Heads(
            heads, terms.sites[heads], terms.from_depot[heads], np.empty_like(heads)
        )
        tails = live[roles & TAIL != 0]
        fitting = np.searchsorted(loads[heads], terms.capacity - loads[tails], "right")
        self._tails = np.stack([tails, fitting, self._ends["mate"][tails]])
        return len(tails)

    def run(
        self,
        job: int,
        window: Window,
        savings: np.ndarray,
        ties: np.ndarray,
        count: int,
    ) -> tuple[int, int, bool]:
        return _scan(
            self._terms, self._tails, self._heads, job, window, savings, ties, count
        )


@kernel
def _scan(
    terms: SavingsTerms,
    tails: np.ndarray,
    heads: Heads,
    first_row: int,
    window: Window,
    savings: np.ndarray,
    ties: np.ndarray,
    count: int,
) -> tuple[int, int, bool]:
    lookups = 0
    for row in range(first_row, tails.shape[1]):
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
    return tails.shape[1], count, False
