"""Says why routes are infeasible, in terms of the user's own model."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess, route_legs
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.diagnosis.obstacles import Obstacle, load_obstacle, obstacle
from pyvrp_cwg.diagnosis.shortfall import shortfall
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.naming import job_name, quoted, type_name
from pyvrp_cwg.problem.routes import Routes, unserved_stops
from pyvrp_cwg.problem.units import as_excess

_MOST_TRIED = 20_000  # pairs of a job and a vehicle type
_MOST_NAMED = 4  # stops of a clash, or reasons
_MOST_EXPLAINED, _MOST_LISTED = 8, 20  # jobs, and further ones for each kind of cause
_LONGEST_SHRUNK = 300  # stops on a route in which a clash is looked for
_CAUSES = {
    "load": "load",
    "road": "missing or forbidden edges",
    "distance": "distance limits",
    "time": "time",
}


def diagnose(problem: Problem, routes: Routes, assessment: Assessment) -> str:
    suspects = routes.select(np.flatnonzero(assessment.flawed)).stops
    causes = [_unservable(problem, suspects), shortfall(problem)]
    edges = _missing_edges(problem, routes, assessment)
    if assessment.feasible_to_pyvrp:  # users filter warnings by their first words
        return " ".join(filter(None, [edges, *causes]))
    causes.append(edges)
    if not any(causes):
        causes = [_clash(problem, routes, assessment), _use_of_fleet(problem, routes)]
    return " ".join(
        filter(None, ["No feasible start was found.", *causes, _remaining(assessment)])
    )


def proven_cause(
    problem: Problem, routes: Routes, assessment: Assessment, on_roads: bool
) -> str:
    """What makes every plan infeasible, whatever the rules, or an empty string."""
    suspects = routes.select(np.flatnonzero(assessment.flawed)).stops
    suspects = np.append(suspects, unserved_stops(problem, routes))
    jobs = _unservable(problem, suspects, load_obstacle if on_roads else obstacle)
    return " ".join(filter(None, [jobs, shortfall(problem)]))


def diagnose_in_advance(problem: Problem) -> str:
    """Returns the cause if one sum proves that no plan is feasible, and otherwise an
    empty string.
    """
    if not (lack := shortfall(problem)):
        return ""
    causes = [_unservable(problem, np.arange(len(problem.stops))), lack]
    return " ".join(filter(None, ["No feasible start was found.", *causes]))


def diagnose_without_distances(
    problem: Problem, routes: Routes, assessment: Assessment
) -> str:
    """Diagnoses routes on roads, of which only the assessment is at hand."""
    if assessment.feasible:
        return ""
    causes = [shortfall(problem) or _use_of_fleet(problem, routes)]
    flawed = np.flatnonzero(assessment.violations)
    if assessment.num_forbidden:
        causes = [
            f"The roads have no route for {assessment.num_forbidden} of the legs."
        ]
        flawed = np.flatnonzero(assessment.totals["distance"] >= FORBIDDEN)
    elif not assessment.feasible_to_pyvrp:
        causes.append(_remaining(assessment))
    if len(flawed):
        stops = routes.select(flawed[:1]).stops
        names = [*filter(None, map(problem.names.of_stop, stops))]
        causes.append(
            f"One such route visits the locations {problem.sites[stops].tolist()}"
            + (f", for {names}." if names else ".")
        )
    return " ".join(["No feasible start was found.", *causes])


def _jobs_among(problem: Problem, stops: np.ndarray) -> list[int]:
    """A shipment goes by its pickup."""
    stops = stops[stops >= problem.num_depots]
    partners = problem.stops["partner"][stops]
    return np.unique(
        np.where(partners >= 0, np.minimum(stops, partners), stops)
    ).tolist()


def _unservable(
    problem: Problem, suspects: np.ndarray, find: Callable[..., object] = obstacle
) -> str:
    """The required jobs that every vehicle type meets some obstacle to."""
    types, groups = range(len(problem.fleet.vehicles)), problem.stops["group"]

    def is_blocked(job: int) -> bool:
        if groups[job] < 0:
            members, required = [job], problem.stops["required"][job]
        else:
            members = np.flatnonzero(groups == groups[job]).tolist()
            required = problem.group_required[groups[job]]
        return required and all(
            find(problem, one, kind) for one in members for kind in types
        )

    jobs = _jobs_among(problem, suspects)[: 1 + _MOST_TRIED // len(types)]
    blocked = [*filter(is_blocked, jobs)]
    sentences = [_explanation(problem, job) for job in blocked[:_MOST_EXPLAINED]]
    others: dict[str, list[str]] = {}
    for job in blocked[_MOST_EXPLAINED:]:
        limits = {_CAUSES[one.limit] for one in _obstacles(problem, job)}
        others.setdefault(" or ".join(sorted(limits)), []).append(
            job_name(problem, job)
        )
    for cause, names in others.items():
        listed = ", ".join(names[:_MOST_LISTED])
        more = _and_more(len(names) - _MOST_LISTED + 1)
        sentences.append(f"Because of {cause}, no vehicle can serve {listed}{more}.")
    return " ".join(sentences)


def _obstacles(problem: Problem, job: int) -> dict[Obstacle, list[int]]:
    """Returns each obstacle to a job, with the vehicle types that meet it."""
    by_obstacle: dict[Obstacle, list[int]] = {}
    for kind in range(len(problem.fleet.vehicles)):
        if found := obstacle(problem, job, kind):
            by_obstacle.setdefault(found, []).append(kind)
    return by_obstacle


def _explanation(problem: Problem, job: int) -> str:
    by_obstacle = _obstacles(problem, job)
    reasons = [
        f"With vehicle type {type_name(problem, kinds[0])}{_and_more(len(kinds))}, "
        f"{found.reason}."
        for found, kinds in by_obstacle.items()
    ]
    name, limits = job_name(problem, job), {one.limit for one in by_obstacle}
    summary = f"No vehicle can serve {name}{' in time' * (limits == {'time'})}."
    if limits == {"load"}:
        summary = f"The load of {name} fits no vehicle."
    return " ".join([summary, *reasons[:_MOST_NAMED]])


def _and_more(count: int) -> str:
    return f" and {count - 1} more" * (count > 1)


def _missing_edges(problem: Problem, routes: Routes, assessment: Assessment) -> str:
    if not assessment.num_forbidden:
        return ""
    arriving, returning = route_legs(problem, routes)
    stops = np.concatenate([routes.stops, routes.stops[routes.offsets[1:] - 1]])
    stop = stops[np.concatenate([arriving, returning]) >= FORBIDDEN][0]
    return (
        f"Edges are missing or forbidden: the routes use {assessment.num_forbidden} of "
        f"length MAX_VALUE, one at location {problem.sites[stop]}"
        f"{quoted(problem.names.of_stop(stop))}. A Model has only "
        "the edges given to add_edge."
    )


def _clash(problem: Problem, routes: Routes, assessment: Assessment) -> str:
    """Takes jobs off a route that breaks a limit, for as long as it still does."""
    broken = np.flatnonzero(assessment.violations)
    if not len(broken) or routes.sizes[broken].min() > _LONGEST_SHRUNK:
        return ""
    route = routes.select(broken[[routes.sizes[broken].argmin()]])
    constraints, partners = constraints_of(problem), problem.stops["partner"]
    for job in _jobs_among(problem, route.stops):
        rest = route.keeping((route.stops != job) & (route.stops != partners[job]))
        found = assess(problem, constraints, rest)
        if found.violations.any() and not found.num_forbidden:
            route = rest
    jobs, excesses = (
        _jobs_among(problem, route.stops),
        assess(problem, constraints, route).excesses,
    )
    if not 0 < len(jobs) <= _MOST_NAMED:
        return ""
    names = " and ".join(job_name(problem, job) for job in jobs)
    limits = " and ".join(_broken_limits(excesses))
    cause = "a clash between" if len(jobs) > 1 else "a fault at"
    return (
        f"There is {cause} {names}: with no other stop, vehicle type "
        f"{type_name(problem, route.vehicle_types[0])} has {limits}."
    )


def _use_of_fleet(problem: Problem, routes: Routes) -> str:
    counts = problem.fleet.vehicles["count"]
    spare = counts - np.bincount(routes.vehicle_types, minlength=len(counts))
    if not spare.any():
        return "Every vehicle is in use: the fleet may be too small, or the effort."
    used_up = [type_name(problem, one) for one in np.flatnonzero(spare == 0).tolist()]
    but = f", but none of type {', '.join(used_up[:_MOST_NAMED])}" * bool(used_up)
    return f"There are vehicles to spare{but}. More effort may help."


def _broken_limits(excesses: np.ndarray) -> list[str]:
    return [name for name in excesses.dtype.names or () if excesses[name].any()]


def _remaining(assessment: Assessment) -> str:
    excesses = assessment.excesses
    amounts = [
        f"{name} {as_excess(name, sum(excesses[name].tolist()))}"
        for name in _broken_limits(excesses)
    ]
    if not assessment.complete:
        amounts.append("a required group without clients")
    if assessment.plan_excess:
        amounts.append("workloads outside their band")
    return f"The routes have {' and '.join(amounts)}."
