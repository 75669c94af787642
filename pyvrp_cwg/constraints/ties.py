"""Stops that move as one: sets that share a route, or are all left out.

No summary can say whether a set is whole, so this prices nothing. The search instead
inserts each set as one, and undoes any move that would split it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Self

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Judged
from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import job_name, listed, sentence
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# In place of the number of a set. A stop is never served if its set cannot be.
UNTIED, NEVER = -1, -2


@dataclass(frozen=True)
class Ties(Constraint):
    rule: str  # its name, for messages
    sets: np.ndarray  # by stop
    ranks: np.ndarray  # by stop: an order that suits all pairs
    pairs: np.ndarray  # a stop, and one that comes later
    members: Sequence[list[int]] = ()  # of each set, in the user's own problem only

    TRAIT = Trait.TIES

    @classmethod
    def of(
        cls, rule: str, problem: Problem, lists: Sequence[tuple[list[int], bool]]
    ) -> Self:
        """Each list of clients comes with whether they must be in this order."""
        members = _merged(stops for stops, _ in lists)
        pairs = sorted(
            {pair for stops, order in lists if order for pair in pairwise(stops)}
        )
        order, ranks = (
            _sorted(rule, problem, pairs),
            np.zeros(len(problem.stops), np.int64),
        )
        ranks[order] = 1 + np.arange(len(order))
        for stop in _settled(problem, members, [])[2]:
            raise ValueError(
                f"{rule} contradicts the model's groups: {job_name(problem, stop)} "
                "must be served, but then so must two clients of one group."
            )
        sets = _numbered(members, len(ranks))
        return cls(rule, sets, ranks, np.array(pairs, np.int64).reshape(-1, 2), members)

    def check(self, problem: Problem) -> None:
        if not (barred := problem.added(Barred)):
            return
        for stops in self.members:
            if barred.is_barred[:, barred.classes[stops]].any(axis=1).all():
                names = [job_name(problem, one) for one in stops if barred.classes[one]]
                raise ValueError(
                    f"Only and {self.rule} contradict each other: no vehicle type may "
                    f"serve all of {listed(names)}."
                )

    def is_idle(self, problem: Problem) -> bool:
        return bool(
            self.sets.min() > NEVER
            and np.bincount(self.sets + 1)[1:].max(initial=0) < 2
        )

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
        pairs = pairs[(pairs >= 0).all(axis=1)]
        return replace(self, sets=sets, ranks=self.ranks[stops], pairs=pairs)

    def applied(self, rest: Remainder, past: Judged) -> Remainder:
        """What is left of a set that a vehicle has begun is tied to that vehicle."""
        problem, size = rest.problem, len(rest.originals)
        places = np.full(len(self.sets), -1)
        places[rest.originals] = np.arange(size)
        markers = {stop: 0 for tour in rest.finished for stop in tour.served}
        for tour, marker in zip(rest.pasts, rest.markers.tolist()):
            markers |= dict.fromkeys(tour.served, marker)
        sets, ruled_out = [], []
        for stops in self.members:
            own = [one for one in places[stops].tolist() if one >= 0]
            if len(own) + sum(stop in markers for stop in stops) < len(stops):
                ruled_out += own  # another client of its group has been served
            if own:
                sets.append(own + [*filter(None, map(markers.get, stops))][:1])
        sets = _merged(sets)

        is_needed, is_out, clashes = _settled(problem, sets, ruled_out)
        if clashes:  # the past or Keep rules it out, and the model's own limits win
            is_stuck = is_out | (problem.stops["group"] >= 0)
            sets = [one for one in sets if not is_stuck[one].any()]
            is_needed, is_out, _ = _settled(problem, sets, [])
        numbers, pairs = _numbered(sets, size), places[self.pairs]
        numbers[is_out] = NEVER
        pairs = pairs[((pairs >= 0) & (numbers[pairs] >= 0)).all(axis=1)]
        own_ties = Ties(self.rule, numbers, self.ranks[rest.originals], pairs)

        # Where a group's member is needed, there is nothing left to choose.
        records, groups = problem.stops.copy(), problem.stops["group"]
        required = problem.group_required.copy()
        required[groups[is_needed & (groups >= 0)]] = False
        records["required"], records["group"][is_needed] = is_needed, -1
        return rest.with_constraint(own_ties, stops=records, group_required=required)

    def violations(self, plan: Judged) -> Iterator[str]:
        routes, problem = plan.routes, plan.problem
        owners, places = np.full((2, len(self.sets)), -1)
        owners[routes.stops], places[routes.stops] = (
            routes.owners,
            range(len(routes.stops)),
        )

        def where(stop: int) -> str:
            own = (
                f"with {plan.driver(owners[stop])}" if owners[stop] >= 0 else "left out"
            )
            return f"{job_name(problem, stop)} is {own}"

        for number in np.unique(self.sets[routes.stops[self.misplaced(routes)]]):
            pairs = pairwise(self.members[number])
            for one, other in [at for at in pairs if owners[at[0]] != owners[at[1]]][
                :1
            ]:
                fault = f"{where(one)}, but {where(other)}"
                yield f"The rule {self.rule} is broken: {fault}."
        first, second = self.pairs.T
        is_late = (owners[first] == owners[second]) & (places[first] > places[second])
        for one, other in self.pairs[is_late].tolist():
            yield sentence(
                f"{plan.driver(owners[one])} breaks the rule {self.rule}: "
                f"{job_name(problem, other)} comes before {job_name(problem, one)}"
            )


def _numbered(sets: Sequence[list[int]], size: int) -> np.ndarray:
    numbers = np.full(size, UNTIED)
    for number, stops in enumerate(sets):
        numbers[stops] = number
    return numbers


def _sorted(rule: str, problem: Problem, pairs: list[tuple[int, int]]) -> list[int]:
    sorter = TopologicalSorter[int]()
    for earlier, later in pairs:
        sorter.add(later, earlier)
    try:
        return [*sorter.static_order()]
    except CycleError as error:
        names = listed([job_name(problem, one) for one in error.args[1][1:]])
        raise ValueError(
            f"The {rule} rules contradict each other on the order of {names}."
        ) from None


def _merged(lists: Iterable[list[int]]) -> list[list[int]]:
    """Joins the lists that have a stop in common."""
    owners: dict[int, list[int]] = {}
    for stops in lists:
        for stop in stops:
            owners.setdefault(stop, [stop])
            small, large = sorted((owners[stop], owners[stops[0]]), key=len)
            if small is not large:
                large += small
                owners |= dict.fromkeys(small, large)
    return [*{id(one): one for one in owners.values()}.values()]


def _settled(
    problem: Problem, sets: list[list[int]], ruled_out: list[int]
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Marks the stops that must be served, and those that cannot be. It also lists
    those that are both.
    """
    groups, numbers = problem.stops["group"], np.arange(len(problem.stops))
    is_needed, is_out = problem.stops["required"].copy(), np.zeros(len(groups), bool)
    is_out[ruled_out] = True
    for stops in sets:
        numbers[stops], own = stops[0], groups[stops][groups[stops] >= 0].tolist()
        is_out[stops] |= len(set(own)) < len(own)
    is_required = np.append(problem.group_required, False)[groups]
    while True:
        before = is_needed.sum() + is_out.sum()
        is_needed = np.isin(numbers, numbers[is_needed])
        taken = groups[is_needed & (groups >= 0)]
        is_out |= np.isin(groups, taken) & ~is_needed
        is_out = np.isin(numbers, numbers[is_out])
        left = np.bincount(groups[is_required & ~is_out], minlength=len(groups))
        is_needed |= is_required & ~is_out & (left[groups] == 1)
        if is_needed.sum() + is_out.sum() == before:
            break
    taken = np.bincount(groups[is_needed & (groups >= 0)], minlength=len(groups))
    is_twice = is_needed & (groups >= 0) & (taken[groups] > 1)
    is_stuck = (is_needed & is_out) | is_twice | (is_required & (left[groups] == 0))
    return is_needed, is_out, np.flatnonzero(is_stuck).tolist()
