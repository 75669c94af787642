"""The rule ``Together``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.together import NEVER, UNTIED, Tied
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.diagnosis.naming import job_name, listed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.rules.rule import Bound, Rule, Verdict, as_keys
from pyvrp_cwg.seeding.matching import Finder, directory_of


@dataclass(frozen=True)
class Together(Rule):
    """These clients share a route, or are all left out.

    Parameters
    ----------
    clients
        Names, or indices that count from 0 as in ``data.clients()``. Rules that have a
        client in common put all their clients on one route.
    in_order
        Whether they must be served in this order. Other stops may come between them.
    """

    clients: Any
    in_order: bool = False

    def __post_init__(self) -> None:
        if self.in_order not in (True, False):
            raise ValueError(f"in_order must be True or False, not {self.in_order!r}.")
        if self.in_order and isinstance(self.clients, set | frozenset):
            raise TypeError("A set has no order, so in_order needs a list of clients.")
        object.__setattr__(self, "clients", keys := as_keys("clients", self.clients))
        if not keys:
            raise ValueError("Together needs some clients.")
        _check_distinct(keys, map(repr, keys))


def _check_distinct(keys: Sequence[Any], names: Iterable[str]) -> None:
    seen = set()
    for key, name in zip(keys, names):
        if key in seen:
            raise ValueError(f"Together has {name} twice among its clients.")
        seen.add(key)


class BoundTogether(Bound):
    def __init__(self, rules: Sequence[Together], problem: Problem) -> None:
        finder = Finder("client", directory_of(problem).clients)
        self._problem, self._rules = problem, []
        for rule in rules:
            keys = rule.clients
            stops = [problem.num_depots + finder.index(key, "Together") for key in keys]
            if len(set(stops)) < len(stops):
                _check_distinct(stops, (job_name(problem, one) for one in stops))
            self._rules.append((stops, rule.in_order))
        self.sets = _merged(stops for stops, _ in self._rules)
        self._pairs = sorted(
            {pair for stops, order in self._rules if order for pair in pairwise(stops)}
        )
        self._order = self._sorted()
        for stop in _settled(problem, self.sets, [])[2]:
            raise ValueError(
                f"Together contradicts the model's groups: {job_name(problem, stop)} "
                "must be served, but then so must two clients of one group."
            )

    def _sorted(self) -> list[int]:
        sorter = TopologicalSorter[int]()
        for earlier, later in self._pairs:
            sorter.add(later, earlier)
        try:
            return [*sorter.static_order()]
        except CycleError as error:
            names = listed([job_name(self._problem, one) for one in error.args[1][1:]])
            raise ValueError(
                f"The Together rules contradict each other on the order of {names}."
            ) from None

    def applied(self, scope: Scope) -> Scope:
        """What is left of a set that a vehicle has begun is tied to that vehicle."""
        problem, size = scope.problem, len(scope.originals)
        places = np.full(len(self._problem.stops), -1)
        places[scope.originals] = np.arange(size)
        markers = {stop: 0 for tour in scope.finished for stop in tour.served}
        for past, marker in zip(scope.pasts, scope.markers.tolist()):
            markers |= dict.fromkeys(past.served, marker)
        sets, ruled_out = [], []
        for stops in self.sets:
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
        numbers, ranks = np.full(size, UNTIED), np.zeros(size, np.int64)
        for number, stops in enumerate(sets):
            numbers[stops] = number
        numbers[is_out] = NEVER
        order, pairs = (
            places[self._order],
            places[np.reshape(self._pairs, (-1, 2)).astype(int)],
        )
        ranks[order[order >= 0]] = 1 + np.flatnonzero(order >= 0)
        feature = Tied(
            numbers, ranks, pairs[((pairs >= 0) & (numbers[pairs] >= 0)).all(axis=1)]
        )

        # Where a group's member is needed, there is nothing left to choose.
        records, groups = problem.stops.copy(), problem.stops["group"]
        required = problem.group_required.copy()
        required[groups[is_needed & (groups >= 0)]] = False
        records["required"], records["group"][is_needed] = is_needed, -1
        return scope.with_feature(feature, stops=records, group_required=required)

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        places = {
            stop: (number, place)
            for number, tour in enumerate(tours)
            for place, stop in enumerate(tour.served)
        }

        def where(stop: int) -> str:
            route = f"on route {places[stop][0]}" if stop in places else "left out"
            return f"{job_name(self._problem, stop)} is {route}"

        sentences = []
        for stops, in_order in self._rules:
            for one, other in pairwise(stops):
                first, second = places.get(one, (-1, 0)), places.get(other, (-1, 0))
                if first[0] != second[0]:
                    fault = f"{where(one)}, but {where(other)}"
                    sentences.append(f"The rule Together is broken: {fault}.")
                    break
                if in_order and first > second:
                    sentences.append(
                        f"Route {first[0]} breaks the rule Together: "
                        f"{job_name(self._problem, other)} comes before "
                        f"{job_name(self._problem, one)}."
                    )
        return Verdict(0, sentences)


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
