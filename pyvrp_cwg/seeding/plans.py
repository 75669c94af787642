"""A user's plan as routes of stops. It may be partial, infeasible or out of date."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import MOST_LISTED, at_most
from pyvrp_cwg.problem.directory import Visit, numbering_of
from pyvrp_cwg.problem.routes import UNTYPED, Routes, routes_of


def plan_of(
    problem: Problem,
    routes: Sequence[Sequence[Visit]],
    vehicle_types: Sequence[int | None],
    client_shift: int = 0,
) -> Routes:
    """Errors add ``client_shift`` to a client's index, as its caller does."""
    numbering, seen, found = numbering_of(problem), set(), []
    num_types = len(problem.fleet.vehicles)
    for place, (route, vehicle_type) in enumerate(zip(routes, vehicle_types)):
        if vehicle_type is not None and not 0 <= vehicle_type < num_types:
            raise ValueError(
                f"Route {place} of the start has vehicle type {vehicle_type}, but the "
                f"problem has only {num_types} type(s)."
            )
        stops = []
        for role, index in route:
            stop = numbering.stop((role, index))
            if stop is None or stop in seen:
                name = f"{role} {index + client_shift * (role == 'client')}"
                fault = (
                    "the problem does not have" if stop is None else "is visited twice"
                )
                raise ValueError(
                    f"Route {place} of the start has {name}, which {fault}."
                )
            stops.append(stop)
            if role != "depot":
                seen.add(stop)
        found.append(stops)
    return routes_of(found, [UNTYPED if one is None else one for one in vehicle_types])


def as_list(
    items: Any, what: str = "a Solution, a Construction or lists of routes"
) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | bytes | dict):
        raise TypeError(
            f"start must be {what}, but there is {items!r:.60} in their place."
        )
    return at_most("The plan", items, MOST_LISTED)


def as_index(number: Any) -> int:
    if not isinstance(number, Integral) or isinstance(number, bool):
        raise ValueError(f"The start has {number!r:.60} where a whole number belongs.")
    return int(number)
