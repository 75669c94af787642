"""Says why routes are infeasible, in terms of the user's own model."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess, route_legs
from pyvrp_cwg.constraints.rules import rules_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes, routes_of

_MOST_SUSPECTS = 2000


def diagnose(problem: Problem, routes: Routes, verdict: Assessment) -> str:
    causes = [
        _missing_edges(problem, routes, verdict),
        _too_heavy(problem, routes),
        _fleet_too_small(problem, routes),
    ]
    if not verdict.feasible and not any(causes):
        causes = [_out_of_reach(problem, routes, verdict)]
    cause = " ".join(cause for cause in causes if cause)
    if verdict.feasible:
        return cause
    cause = cause or "The fleet may be too small for the limits; more effort may help."
    return f"No feasible start was found. {cause} {_remaining(verdict)}"


def _name(problem: Problem, stops: np.ndarray) -> str:
    stop, site = int(stops[0]), problem.sites[stops[0]]
    shipment = (stop - problem.num_depots - problem.num_clients) // 2
    name = f"client {stop - problem.num_depots} (location {site})"
    if shipment >= 0:
        name = f"shipment {shipment}"
    return name + (f", like {len(stops) - 1} more," if len(stops) > 1 else "")


def _missing_edges(problem: Problem, routes: Routes, verdict: Assessment) -> str:
    if not verdict.num_forbidden:
        return ""
    arriving, returning = route_legs(problem, routes)
    stops = np.concatenate([routes.stops, routes.stops[routes.offsets[1:] - 1]])
    stop = stops[np.concatenate([arriving, returning]) >= FORBIDDEN][0]
    return (
        f"Edges are missing or forbidden: the routes use {verdict.num_forbidden} of "
        f"length MAX_VALUE, one at location {problem.sites[stop]}. A Model has only "
        "the edges given to add_edge."
    )


def _too_heavy(problem: Problem, routes: Routes) -> str:
    stops = np.unique(routes.stops)
    loads = np.maximum(problem.delivery[stops], problem.pickup[stops])
    fits = np.zeros(len(stops), bool)
    for capacity in np.unique(problem.fleet.capacity, axis=0):
        fits |= (loads <= capacity).all(axis=1)
    if fits.all():
        return ""
    largest = problem.fleet.capacity.max(axis=0).tolist()
    return (
        f"The load {loads[~fits][0].tolist()} of {_name(problem, stops[~fits])} fits "
        f"no vehicle: the largest capacity is {largest}."
    )


def _fleet_too_small(problem: Problem, routes: Routes) -> str:
    fleet, stops = problem.fleet, problem.stops
    needed = stops["required"] & (stops["partner"] < 0)
    trips = 1.0 + fleet.vehicles["max_reloads"] * fleet.can_reload
    room = (fleet.vehicles["count"] * trips) @ fleet.capacity.astype(float)
    for loads in problem.delivery, problem.pickup:
        total = loads[needed].sum(axis=0)
        for dim in np.flatnonzero(total > room):
            return (
                f"Total demand {total[dim]} exceeds the fleet's capacity of "
                f"{room[dim]:.0f}" + (f" in dimension {dim}." if len(room) > 1 else ".")
            )
    return ""


def _out_of_reach(problem: Problem, routes: Routes, verdict: Assessment) -> str:
    """Tries the clients of the violating routes alone, on every type of vehicle."""
    stops = routes.select(np.flatnonzero(verdict.violations)).stops
    stops = stops[(stops >= problem.num_depots) & (problem.stops["partner"][stops] < 0)]
    stops = np.sort(stops)[:_MOST_SUSPECTS]
    late, far = np.ones((2, len(stops)), bool)
    rules = rules_of(problem)
    for vehicle_type in range(len(problem.fleet.vehicles)):
        alone = routes_of(stops[:, None].tolist(), [vehicle_type] * len(stops))
        totals = assess(problem, rules, alone).totals
        late &= totals["warp"] > 0
        far &= totals["too_far"] > 0

    if late.any():
        closes = problem.stops["late"][stops[late][0]]
        window = f" Its time window closes at {closes}." if closes < UNLIMITED else ""
        return f"No vehicle can serve {_name(problem, stops[late])} in time.{window}"
    if far.any():
        return f"The trip to {_name(problem, stops[far])} exceeds every distance limit."
    return ""


def _remaining(verdict: Assessment) -> str:
    names = {
        "overload": "excess load",
        "warp": "time warp",
        "too_far": "excess distance",
    }
    amounts = [
        f"{name} {sum(verdict.totals[field].tolist())}"
        for field, name in names.items()
        if verdict.totals[field].any()
    ]
    if not verdict.complete:
        amounts.append("a required group without clients")
    return f"The routes have {' and '.join(amounts)}."
