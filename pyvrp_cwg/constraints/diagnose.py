"""Says why routes are infeasible, in terms of the user's own model."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess, route_legs
from pyvrp_cwg.constraints.obstacles import Obstacle, obstacle
from pyvrp_cwg.constraints.rules import rules_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes

_MOST_TRIED = 20_000  # pairs of a job and a vehicle type
_MOST_NAMED = 4  # stops of a clash, or reasons
_LONGEST_SHRUNK = 300  # stops on a route in which a clash is looked for
_LIMITS = {"overload": "excess load", "warp": "time warp", "too_far": "excess distance"}


def diagnose(problem: Problem, routes: Routes, verdict: Assessment) -> str:
    flawed = (verdict.violations > 0) | (verdict.totals["distance"] >= FORBIDDEN)
    suspects = routes.select(np.flatnonzero(flawed)).stops
    causes = [_unservable(problem, suspects), _too_much_load(problem)]
    edges = _missing_edges(problem, routes, verdict)
    if verdict.feasible:  # users filter warnings by their first words
        return " ".join(filter(None, [edges, *causes]))
    causes.append(edges)
    if not any(causes):
        causes = [_clash(problem, routes, verdict), _use_of_fleet(problem, routes)]
    return " ".join(
        filter(None, ["No feasible start was found.", *causes, _remaining(verdict)])
    )


def diagnose_without_kernels(problem: Problem, routes: Routes) -> str:
    """For infeasible routes on matrices. It looks for no clash."""
    causes = [_unservable(problem, routes.stops), _too_much_load(problem)]
    if not any(causes):
        causes = [_use_of_fleet(problem, routes)]
    return " ".join(filter(None, ["No feasible routes were found.", *causes]))


def diagnose_without_distances(
    problem: Problem, routes: Routes, verdict: Assessment
) -> str:
    """For routes on roads, of which only the verdict is at hand."""
    if verdict.sound:
        return ""
    causes = [_too_much_load(problem) or _use_of_fleet(problem, routes)]
    flawed = np.flatnonzero(verdict.violations)
    if verdict.num_forbidden:
        causes = [f"The roads have no route for {verdict.num_forbidden} of the legs."]
        flawed = np.flatnonzero(verdict.totals["distance"] >= FORBIDDEN)
    elif not verdict.feasible:
        causes.append(_remaining(verdict))
    if len(flawed):
        sites = problem.sites[routes.select(flawed[:1]).stops].tolist()
        causes.append(f"One such route visits the locations {sites}.")
    return " ".join(["No feasible start was found.", *causes])


def _name(problem: Problem, stop: int) -> str:
    shipment = (stop - problem.num_depots - problem.num_clients) // 2
    if shipment >= 0:
        return f"shipment {shipment}"
    return f"client {stop - problem.num_depots} (location {problem.sites[stop]})"


def _jobs_among(problem: Problem, stops: np.ndarray) -> list[int]:
    """A shipment goes by its pickup."""
    stops = stops[stops >= problem.num_depots]
    partners = problem.stops["partner"][stops]
    return np.unique(
        np.where(partners >= 0, np.minimum(stops, partners), stops)
    ).tolist()


def _unservable(problem: Problem, suspects: np.ndarray) -> str:
    """The required jobs that every vehicle type meets some obstacle to."""
    types, groups = range(len(problem.fleet.vehicles)), problem.stops["group"]

    def is_blocked(job: int) -> bool:
        if groups[job] < 0:
            members, required = [job], problem.stops["required"][job]
        else:
            members = np.flatnonzero(groups == groups[job]).tolist()
            required = problem.group_required[groups[job]]
        return required and all(
            obstacle(problem, one, kind) for one in members for kind in types
        )

    jobs = _jobs_among(problem, suspects)[: 1 + _MOST_TRIED // len(types)]
    if not (blocked := [*filter(is_blocked, jobs)]):
        return ""
    by_obstacle: dict[Obstacle, list[int]] = {}
    for kind in types:
        if found := obstacle(problem, blocked[0], kind):
            by_obstacle.setdefault(found, []).append(kind)
    reasons = [
        f"With vehicle type {kinds[0]}{_and_more(len(kinds))}, {found.reason}."
        for found, kinds in by_obstacle.items()
    ]
    name, limits = _name(problem, blocked[0]), {one.limit for one in by_obstacle}
    verdict = f"No vehicle can serve {name}{' in time' * (limits == {'time'})}."
    if limits == {"load"}:
        verdict = f"The load of {name} fits no vehicle."
    others = f"The same holds for {len(blocked) - 1} more." * (len(blocked) > 1)
    return " ".join([verdict, *reasons[:_MOST_NAMED], others]).strip()


def _and_more(count: int) -> str:
    return f" and {count - 1} more" * (count > 1)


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


def _too_much_load(problem: Problem) -> str:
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


def _clash(problem: Problem, routes: Routes, verdict: Assessment) -> str:
    """Takes jobs off a route that breaks a limit, for as long as it still does."""
    broken = np.flatnonzero(verdict.violations)
    if not len(broken) or routes.sizes[broken].min() > _LONGEST_SHRUNK:
        return ""
    route = routes.select(broken[[routes.sizes[broken].argmin()]])
    rules, partners = rules_of(problem), problem.stops["partner"]
    for job in _jobs_among(problem, route.stops):
        rest = route.keeping((route.stops != job) & (route.stops != partners[job]))
        found = assess(problem, rules, rest)
        if found.violations.any() and not found.num_forbidden:
            route = rest
    jobs, totals = (
        _jobs_among(problem, route.stops),
        assess(problem, rules, route).totals,
    )
    if not 0 < len(jobs) <= _MOST_NAMED:
        return ""
    names = " and ".join(_name(problem, job) for job in jobs)
    limits = " and ".join(
        name for field, name in _LIMITS.items() if totals[field].any()
    )
    cause = "a clash between" if len(jobs) > 1 else "a fault at"
    return (
        f"There is {cause} {names}: with no other stop, vehicle type "
        f"{route.vehicle_types[0]} has {limits}."
    )


def _use_of_fleet(problem: Problem, routes: Routes) -> str:
    counts = problem.fleet.vehicles["count"]
    spare = counts - np.bincount(routes.vehicle_types, minlength=len(counts))
    if not spare.any():
        return "Every vehicle is in use: the fleet may be too small, or the effort."
    used_up = np.flatnonzero(spare == 0).tolist()
    but = f", but none of type {', '.join(map(str, used_up[:_MOST_NAMED]))}" * bool(
        used_up
    )
    return f"There are vehicles to spare{but}. More effort may help."


def _remaining(verdict: Assessment) -> str:
    amounts = [
        f"{name} {sum(verdict.totals[field].tolist())}"
        for field, name in _LIMITS.items()
        if verdict.totals[field].any()
    ]
    if not verdict.complete:
        amounts.append("a required group without clients")
    return f"The routes have {' and '.join(amounts)}."
