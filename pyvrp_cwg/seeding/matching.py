"""Carries a plan from the problem that it was made for to another, by name or index."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.directory import Finder, Visit, directory_of, numbering_of
from pyvrp_cwg.problem.naming import job_name, type_name
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.plans import as_list, plan_of


class KnownPlan:
    """A plan that remembers its problem."""

    _routes: Routes

    @property
    def _problem(self) -> Problem:
        raise NotImplementedError


class StoredPlan(KnownPlan):
    def __init__(self, problem: Problem, routes: Routes) -> None:
        self._own, self._routes = problem, routes

    @property
    def _problem(self) -> Problem:
        return self._own


UNCLEAR = -2  # in place of an index, where only a guess could say


class Matching(NamedTuple):
    """What each stop and vehicle type of one problem is in another, or ``NONE``."""

    old: Problem
    stops: np.ndarray
    vehicle_types: np.ndarray
    is_named: np.ndarray  # by stop: whether it goes by its name, and not by its index
    types_by_name: bool

    def check(self, stops: np.ndarray, vehicle_types: Sequence[int]) -> None:
        """Refuses any of these that cannot be told from another."""
        old = self.old
        names = [
            job_name(old, one) if one >= old.num_depots else f"depot {one}"
            for one in stops[self.stops[stops] == UNCLEAR].tolist()
        ]
        unclear = (one for one in vehicle_types if self.vehicle_types[one] == UNCLEAR)
        for name in [
            *names,
            *(f"vehicle type {type_name(old, one)}" for one in unclear),
        ]:
            raise ValueError(
                f"The plan has {name}, but the names in the problem do not say which "
                "that is. Give each a name of its own."
            )


def matching(old: Problem, new: Problem, are_one_day: bool = False) -> Matching:
    """Models that share no name go by index, unless they are of one day and named."""
    was, now = directory_of(old), directory_of(new)
    by_name = _share_names(was[1:3], now[1:3])
    by_name |= are_one_day and all(map(all, (*was[1:3], *now[1:3])))
    types_by_name = _share_names(was[3:], now[3:])
    ways = _share_names(was[:1], now[:1]), by_name, by_name, types_by_name
    (depots, clients, shipments, types), named = zip(*map(_indices, was, now, ways))
    first, last = new.num_depots, new.num_depots + new.num_clients
    steps = (last + 2 * shipments[:, None] + (0, 1)).ravel()
    found = np.concatenate([depots, clients, shipments.repeat(2)])
    stops = np.where(found < 0, found, np.concatenate([depots, first + clients, steps]))
    is_named = np.concatenate([*named[:2], named[2].repeat(2)])
    return Matching(old, stops, types, is_named, types_by_name)


def _share_names(old: Sequence[Sequence[str]], new: Sequence[Sequence[str]]) -> bool:
    return any({*was} & {*now} - {""} for was, now in zip(old, new))


def _indices(
    old: Sequence[str], new: Sequence[str], by_name: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Returns them with whether each goes by its name. One that has none of its own
    keeps its index for as long as the names before it do.
    """
    own = np.arange(len(old))
    if not by_name:
        return np.where(own < len(new), own, NONE), own < 0
    counts, index = Counter(old), dict[str, int]()
    for place, name in enumerate(new):
        index[name] = UNCLEAR if name in index else place
    is_named = np.array([bool(name) and counts[name] == 1 for name in old], bool)
    same = next(
        (at for at, pair in enumerate(zip_longest(old, new)) if pair[0] != pair[1]),
        len(old),
    )
    found = np.array([index.get(name, NONE) for name in old], np.int64)
    is_gone = np.array([name not in index for name in old], bool)
    return np.where(
        is_named | is_gone, found, np.where(own < same, own, UNCLEAR)
    ), is_named | is_gone


def plan_of_known(problem: Problem, known: KnownPlan) -> Routes:
    """A name that is gone is a cancelled order. An index that is gone is an error."""
    old, routes = known._problem, known._routes
    if old.names is problem.names:
        return routes
    match = matching(old, problem)
    match.check(routes.stops, routes.vehicle_types.tolist())
    found, numbering = match.stops.tolist(), numbering_of(problem)
    visits = [
        [
            numbering_of(old).visit(stop)
            if found[stop] == NONE
            else numbering.visit(found[stop])
            for stop in route
            if found[stop] != NONE or not match.is_named[stop]
        ]
        for route in routes.as_lists()
    ]
    types = routes.vehicle_types.tolist()
    if match.types_by_name:
        matched = match.vehicle_types[types].tolist()
        types = [None if kind == NONE else kind for kind in matched]
    return plan_of(problem, visits, types)


def plan_of_names(problem: Problem, plan: Mapping[Any, Any]) -> Routes:
    """A shipment is named twice, for its pickup and its delivery. A type with several
    vehicles may have a list of routes.
    """
    directory = directory_of(problem)
    types = Finder("vehicle type", directory.vehicle_types)
    finders = [*map(Finder, ("depot", "client", "pickup"), directory)]
    routes, kinds = [], []
    for vehicle, value in plan.items():
        if not isinstance(vehicle, str | int | np.integer):
            raise TypeError(
                f"The plan has {vehicle!r:.60} in place of a vehicle's name."
            )
        names = as_list(value, "a dict of lists of names")
        is_nested = names and all(isinstance(one, list | tuple) for one in names)
        for route in names if is_nested else [names]:
            kinds.append(types.index(vehicle, "The plan"))
            routes.append(_named_visits(finders, route, vehicle))
    return plan_of(problem, routes, kinds)


def _named_visits(finders: list[Finder], names: list[Any], vehicle: Any) -> list[Visit]:
    visits, picked_up = [], set()
    for name in names:
        if not isinstance(name, str):
            raise TypeError(
                f"The route of {vehicle!r} has {name!r:.60} in place of a stop's name."
            )
        found = [
            (role, index)
            for role, finder in zip(("depot", "client", "pickup"), finders)
            for index in finder.all_called(name)
        ]
        # A client without a name goes by its location's, which may be a depot's too.
        found = [one for one in found if one[0] != "depot"] or found
        if len(found) != 1:
            raise ValueError(
                f"The route of {vehicle!r} has the stop {name!r}, but "
                f"{len(found) or 'none'} of the problem's have that name."
            )
        visits.append(("delivery", found[0][1]) if name in picked_up else found[0])
        if found[0][0] == "pickup":
            picked_up.add(name)
    return visits
