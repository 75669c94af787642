"""Optional stops and groups. They price the stops that are left out, and no route."""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, unserved_stops


def price_unserved(problem: Problem, routes: Routes) -> tuple[int, bool]:
    """The prizes that the routes lose, and whether they serve all that is required."""
    left_out = problem.stops[unserved_stops(problem, routes)]
    is_complete = not left_out["required"].any()
    if problem.group_required.any():
        served_groups = problem.stops["group"][routes.stops]
        required_groups = np.flatnonzero(problem.group_required)
        is_complete &= bool(np.isin(required_groups, served_groups).all())
    return int(left_out["prize"].sum()), is_complete


def renumber_groups(problem: Problem, stops: np.ndarray) -> np.ndarray:
    """Renumbers the groups in a slice of the stops, and returns whether each is
    required.
    """
    grouped = stops["group"] >= 0
    groups, stops["group"][grouped] = np.unique(
        stops["group"][grouped], return_inverse=True
    )
    return problem.group_required[groups]
