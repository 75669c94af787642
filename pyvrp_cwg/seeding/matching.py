"""Carries a plan from the problem that it was made for to another, by name or index."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.directory import Finder, Visit, directory_of, numbering_of
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.plans import as_list, plan_of


class KnownPlan:
    """A plan that remembers its problem."""

    _routes: Routes

    @property
    def _problem(self) -> Problem:
        raise NotImplementedError


class Matching(NamedTuple):
    """What each stop and vehicle type of one problem is in another, or ``NONE``."""

    stops: np.ndarray
    vehicle_types: np.ndarray
    stops_by_name: bool
    types_by_name: bool


def matching(old: Problem, new: Problem) -> Matching:
    was, now = directory_of(old), directory_of(new)
    by_name = _go_by_name(was[1:3], now[1:3])
    types_by_name = _go_by_name(was[3:], now[3:])
    ways = _go_by_name(was[:1], now[:1]), by_name, by_name, types_by_name
    depots, clients, shipments, types = map(_indices, was, now, ways)
    first, last = new.num_depots, new.num_depots + new.num_clients
    steps = (last + 2 * shipments[:, None] + (0, 1)).ravel()
    stops = np.concatenate([depots, first + clients, steps])
    stops[np.concatenate([depots, clients, shipments.repeat(2)]) == NONE] = NONE
    return Matching(stops, types, by_name, types_by_name)


def _go_by_name(old: Sequence[Sequence[str]], new: Sequence[Sequence[str]]) -> bool:
    are_unique = all(len({*names, ""}) > len(names) for names in (*old, *new))
    return are_unique and any(set(was) & set(now) for was, now in zip(old, new))


def _indices(old: Sequence[str], new: Sequence[str], by_name: bool) -> np.ndarray:
    if not by_name:
        return np.where(np.arange(len(old)) < len(new), np.arange(len(old)), NONE)
    index = {name: place for place, name in enumerate(new)}
    return np.array([index.get(name, NONE) for name in old], np.int64)


def plan_of_known(problem: Problem, known: KnownPlan) -> Routes:
    """A name that is gone is a cancelled order. An index that is gone is an error."""
    old, routes = known._problem, known._routes
    if old.names is problem.names:
        return routes
    match = matching(old, problem)
    found, numbering = match.stops.tolist(), numbering_of(problem)
    visits = [
        [
            numbering_of(old).visit(stop)
            if found[stop] == NONE
            else numbering.visit(found[stop])
            for stop in route
            if found[stop] != NONE or not match.stops_by_name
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
