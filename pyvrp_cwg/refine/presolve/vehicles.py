"""Vehicle types that no good plan uses."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed, assess
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite
from pyvrp_cwg.refine.presolve.settings import PRESOLVE

_MOST_LEGS = 1 << 20  # in pricing every route for every type


@supports(traits.PYVRP_MODELS)
def drop_idle_types(problem: Problem, start: Assessed) -> Rewrite | None:
    num_types = len(problem.fleet.vehicles)
    if (
        num_types == 1
        or num_types * max(len(start.routes.stops), num_types) > _MOST_LEGS
    ):
        return None
    kept = np.flatnonzero(~(_priced_out(problem, start) | _outclassed(problem, start)))
    if len(kept) in (0, num_types):
        return None

    def carry(routes: Routes) -> Routes | None:
        if not np.isin(routes.vehicle_types, kept).all():
            return None
        return routes._replace(vehicle_types=kept.searchsorted(routes.vehicle_types))

    return Rewrite(
        replace(problem, fleet=problem.fleet.select(kept)),
        Kind.GUESS,
        lambda routes: routes._replace(vehicle_types=kept[routes.vehicle_types]),
        carry,
    )


def _sizes(problem: Problem) -> np.ndarray:
    """Says for each two types how many of the second carry as much as one of the
    first.
    """
    rooms = np.maximum(problem.fleet.capacity, 1).astype(float)
    return (rooms[:, None] / rooms).max(axis=2, initial=1)


def _priced_out(problem: Problem, start: Assessed) -> np.ndarray:
    """Types that cost far more than another on every route, even for their size."""
    routes, vehicles = start.routes, problem.fleet.vehicles
    everyone = routes.select(np.tile(np.arange(routes.num_routes), len(vehicles)))
    types = np.arange(len(vehicles)).repeat(routes.num_routes)
    assessment = assess(
        problem, general_constraints(problem), everyone._replace(vehicle_types=types)
    )
    barred = assessment.totals["distance"] >= FORBIDDEN
    costs = np.where(barred, np.nan, assessment.route_costs).reshape(len(vehicles), -1)
    sizes = _sizes(problem)
    outpriced = np.array(
        [
            (own > (factors[:, None] * np.abs(costs))).any(axis=0).all()
            for own, factors in zip(costs, PRESOLVE.margin**2 * sizes)
        ]
    )
    # A stop that is left out may pay for a dear vehicle, and a small one in use was
    # needed. Savings fill the largest, whatever it costs.
    uncollected = start.assessment.cost - start.assessment.route_costs.sum()
    cheapest = np.nan_to_num(costs).min(axis=1)
    used = np.bincount(routes.vehicle_types, minlength=len(vehicles)) > 0
    return outpriced & (cheapest > uncollected) & ~(used & (sizes.max(axis=1) <= 1))


def _outclassed(problem: Problem, start: Assessed) -> np.ndarray:
    """Types that another matches in every way, with vehicles to spare."""
    fleet, vehicles = problem.fleet, problem.fleet.vehicles
    costs = "fixed_cost", "distance_cost", "duration_cost", "overtime_cost", "early"
    limits = (
        "start_late",
        "late",
        "shift",
        "max_duration",
        "max_distance",
        "max_reloads",
    )
    merits = np.column_stack(
        [
            *(-vehicles[name] for name in costs),
            *(vehicles[name] for name in limits),
            *(fleet.capacity, -fleet.initial_load, fleet.reloads_at),
        ]
    )
    homes = np.column_stack([vehicles[name] for name in ("start", "end", "profile")])
    used = np.bincount(start.routes.vehicle_types, minlength=len(vehicles))
    spare, outclassed = vehicles["count"] - used, np.zeros(len(vehicles), bool)
    for index in np.flatnonzero(vehicles["fixed_cost"] >= 0):
        better = (merits >= merits[index]).all(axis=1) & (homes == homes[index]).all(
            axis=1
        )
        better[index] = False
        # One more than the start needs, as better plans may have more routes.
        for other in np.flatnonzero(better & ~outclassed & (spare > used[index] + 1))[
            :1
        ]:
            spare[other] -= used[index]
            outclassed[index] = True
    return outclassed
