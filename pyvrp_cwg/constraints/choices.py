"""Optional stops and groups. They price the stops that are left out, and no route."""

from collections.abc import Iterator

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Judged
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import job_name
from pyvrp_cwg.problem.routes import Routes


class Choices(Constraint):
    def violations(self, plan: Judged) -> Iterator[str]:
        problem, stops = plan.problem, plan.problem.stops
        left_out = jobs_left_out(problem, plan.routes)
        for job in left_out[stops["required"][left_out]].tolist():
            yield f"No route serves {job_name(problem, job)}, which is required."
        groups = stops["group"][~unserved_in(problem, plan.routes)]
        served = np.bincount(groups[groups >= 0], minlength=len(problem.group_required))
        for group in np.flatnonzero((served > 1) | (served < problem.group_required)):
            yield f"Group {group} has {served[group]} clients served, and not one."


def unserved_in(problem: Problem, routes: Routes) -> np.ndarray:
    """Says for each stop whether it is left out. A shipment goes by its delivery, as a
    vehicle may break down after the pickup.
    """
    unserved = np.ones(len(problem.stops), bool)
    unserved[: problem.num_depots] = unserved[routes.stops] = False
    if problem.num_shipments:
        first = problem.num_depots + problem.num_clients
        unserved[first::2] = unserved[first + 1 :: 2]
    return unserved


def jobs_left_out(problem: Problem, routes: Routes) -> np.ndarray:
    """Clients and pickups that are not served, and whose group is not."""
    unserved, stops = unserved_in(problem, routes), problem.stops
    groups = stops["group"]
    is_covered = (groups >= 0) & np.isin(groups, groups[~unserved])
    is_delivery = stops["partner"] == np.arange(len(stops)) - 1
    return np.flatnonzero(unserved & ~is_covered & ~is_delivery)


def price_unserved(problem: Problem, routes: Routes) -> tuple[int, bool]:
    """The prizes that the routes lose, and whether they serve all that is required."""
    unserved = np.flatnonzero(unserved_in(problem, routes))
    if not (len(unserved) or len(problem.group_required)):
        return 0, True
    is_complete = not problem.stops["required"][unserved].any()
    if problem.group_required.any():
        served_groups = problem.stops["group"][routes.stops]
        required_groups = np.flatnonzero(problem.group_required)
        is_complete &= bool(np.isin(required_groups, served_groups).all())
    return int(problem.stops["prize"][unserved].sum()), is_complete


def renumber_groups(problem: Problem, stops: np.ndarray) -> np.ndarray:
    """Renumbers the groups in a slice of the stops, and returns whether each is
    required.
    """
    if not len(problem.group_required):
        return problem.group_required
    grouped = stops["group"] >= 0
    groups, stops["group"][grouped] = np.unique(
        stops["group"][grouped], return_inverse=True
    )
    return problem.group_required[groups]
