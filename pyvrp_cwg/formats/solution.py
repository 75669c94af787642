"""VRPLIB solution files. Node k of the instance is k - 1 in them."""

import re
from itertools import accumulate, pairwise, starmap

import numpy as np

from pyvrp_cwg.exceptions import FormatError
from pyvrp_cwg.formats.files import read_text
from pyvrp_cwg.formats.instance import Instance
from pyvrp_cwg.formats.vehicles import Roster
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import UNTYPED, Routes, routes_of
from pyvrp_cwg.writing import Where, whole_file

_ROUTE = re.compile(r"\s*route[^:]*:(.*)", re.IGNORECASE)


def write_solution(path: Where, instance: Instance, routes: Routes, cost: int) -> None:
    with whole_file(path) as file:
        file.write(solution_text(instance.problem, routes, cost, instance.roster))


def solution_text(
    problem: Problem, routes: Routes, cost: int, roster: Roster | None = None
) -> str:
    """Route k is driven by vehicle k, so a mixed fleet leaves some routes empty.

    Without a file's roster, vehicles are counted type by type.
    """
    ends = [0, *accumulate(problem.fleet.vehicles["count"].tolist())]
    members = roster.members if roster else [*starmap(range, pairwise(ends))]
    unused = [iter(vehicles) for vehicles in members]
    by_vehicle = {
        next(unused[kind]): visits
        for kind, visits in zip(
            routes.vehicle_types.tolist(), routes.as_lists(problem.sites)
        )
    }
    lines = (
        " ".join([f"Route #{vehicle + 1}:", *map(str, by_vehicle.get(vehicle, []))])
        for vehicle in range(max(by_vehicle, default=-1) + 1)
    )
    return "\n".join([*lines, f"Cost {cost}\n"])


def read_routes(path: Where, instance: Instance, as_plan: bool = False) -> Routes:
    """A plan may have more routes than there are vehicles. Those get no type."""
    problem, members = instance.problem, instance.roster.members
    stop_at = dict(zip(problem.sites.tolist(), range(len(problem.sites))))
    routes, kinds, vehicle = [], [], -1
    for line, text in enumerate(read_text(path).split("\n"), 1):
        if not (match := _ROUTE.match(text)):
            continue
        vehicle, stops = vehicle + 1, []
        for word in match[1].split():
            node = int(word) if word.isdecimal() else -1
            if node not in stop_at:
                fault = (
                    "is served twice"
                    if 0 <= node < len(problem.sites)
                    else "is no node"
                )
                raise FormatError(f"{path}:{line}: {word[:40]!r} {fault}.")
            is_depot = stop_at[node] < problem.num_depots
            stops.append(stop_at[node] if is_depot else stop_at.pop(node))
        if not problem.fleet.can_reload.any():  # some authors list the depots too
            stops = [stop for stop in stops if stop >= problem.num_depots]
        if stops:
            owners = [kind for kind, group in enumerate(members) if vehicle in group]
            if not owners and len(members) > 1 and not as_plan:
                raise FormatError(
                    f"{path}:{line}: there are more routes than vehicles."
                )
            routes.append(stops)
            kinds.append(owners[0] if owners else UNTYPED if as_plan else 0)
    if vehicle < 0 and np.any(problem.stops["required"][problem.num_depots :]):
        raise FormatError(f"{path}:1: found no line like 'Route #1: 3 2 5'.")
    return routes_of(routes, kinds)
