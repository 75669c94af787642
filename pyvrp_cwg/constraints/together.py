"""Sets of stops that share a route, or are all left out. Such stops are *tied*.

No summary can say whether a set is whole, so this feature prices nothing. The search
instead inserts each set as one, and undoes any move that would split it.
"""

from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.feature import Feature
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# In place of the number of a set. A stop is never served if its set cannot be.
UNTIED, NEVER = -1, -2


class _Data(NamedTuple):
    sets: np.ndarray = np.zeros(0, np.int64)  # by stop
    ranks: np.ndarray = np.zeros(0, np.int64)  # by stop: an order that suits all pairs
    pairs: np.ndarray = np.zeros((0, 2), np.int64)  # a stop, and one that comes later


class Tied(_Data, Feature):
    TRAIT = Trait.TOGETHER

    def misplaced(self, routes: Routes) -> np.ndarray:
        """Marks all the visits of a set that a route has in part, or out of order."""
        sets, size = self.sets[routes.stops], len(self.sets)
        tied = np.flatnonzero(sets >= 0)
        _, shares, counts = np.unique(
            routes.owners[tied] * size + sets[tied],
            return_inverse=True,
            return_counts=True,
        )
        is_broken = np.zeros(len(counts), bool)
        sizes = np.bincount(self.sets[self.sets >= 0], minlength=size)
        is_broken[shares[counts[shares] != sizes[sets[tied]]]] = True
        is_broken[shares[self._are_early(routes, tied)]] = True
        marks = sets == NEVER
        marks[tied] = is_broken[shares]
        return marks

    def _are_early(self, routes: Routes, visits: np.ndarray) -> np.ndarray:
        """Whether each visit comes before one on its route that it should follow."""
        is_early = np.zeros(len(visits), bool)
        if len(self.pairs):
            keys = [*zip(routes.owners[visits].tolist(), routes.stops[visits].tolist())]
            places, earlier = dict(zip(keys, range(len(keys)))), dict[int, list[int]]()
            for first, second in self.pairs.tolist():
                earlier.setdefault(second, []).append(first)
            for place, (route, stop) in enumerate(keys):
                others = (places.get((route, one), 0) for one in earlier.get(stop, ()))
                is_early[place] = max(others, default=0) > place
        return is_early

    def set_of(self, stop: int) -> tuple[list[int], list[list[int]]]:
        """The stops that go with this one, itself too, in order; and their pairs."""
        if (number := self.sets[stop]) < 0:
            return [stop] if number == UNTIED else [], []
        stops = np.flatnonzero(self.sets == number)
        pairs = self.pairs[self.sets[self.pairs[:, 0]] == number]
        return stops[np.argsort(self.ranks[stops])].tolist(), pairs.tolist()

    def broken_by(self, routes: Routes) -> np.ndarray:
        owners = routes.owners[self.misplaced(routes)]
        return np.bincount(owners, minlength=routes.num_routes)

    def leaders(self, stops: np.ndarray) -> np.ndarray:
        firsts = np.zeros(len(self.sets), np.int64)
        sets = self.sets[stops]
        firsts[sets[sets >= 0]] = stops[sets >= 0]
        return np.where(sets >= 0, firsts[np.maximum(sets, 0)], stops)

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        places = np.full(len(self.sets), -1)
        places[stops] = np.arange(len(stops))
        sets, lacking = self.sets[stops], self.sets[places < 0]
        sets[np.isin(sets, lacking[lacking >= 0])] = NEVER
        sets[sets >= 0] = np.unique(sets[sets >= 0], return_inverse=True)[1]
        pairs = places[self.pairs]
        return type(self)(sets, self.ranks[stops], pairs[(pairs >= 0).all(axis=1)])
