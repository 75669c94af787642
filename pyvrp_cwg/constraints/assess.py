"""The exact cost and the violations of finished routes, as PyVRP counts them."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.model import Capacity, Constraints
from pyvrp_cwg.constraints.segments import (
    Segments,
    extend_front,
    new_segments,
    start_back,
    start_front,
    whole_overload,
    whole_timing,
)
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Metric,
    Times,
    distance,
    duration,
    leg_lengths,
)
from pyvrp_cwg.problem.routes import Routes

TOTALS = np.dtype(
    [(name, "i8") for name in ("distance", "duration", "overload", "warp", "too_far")],
    align=True,
)


class Assessment(NamedTuple):
    cost: int
    totals: np.ndarray  # TOTALS, by route
    complete: bool  # whether everything that is required is served
    num_forbidden: int  # edges of MAX_VALUE in use
    route_costs: np.ndarray  # as floats

    @property
    def violations(self) -> np.ndarray:
        return self.totals["overload"] + self.totals["warp"] + self.totals["too_far"]

    @property
    def flawed(self) -> np.ndarray:
        """By route: whether it breaks a limit, or has a forbidden edge."""
        return (self.violations > 0) | (self.totals["distance"] >= FORBIDDEN)

    @property
    def feasible_to_pyvrp(self) -> bool:
        """PyVRP takes a forbidden edge for a long one."""
        return self.complete and not self.violations.any()

    @property
    def feasible(self) -> bool:
        """Complete, within every limit, and without a forbidden edge."""
        return self.feasible_to_pyvrp and not self.num_forbidden

    @property
    def rank(self) -> tuple[bool, int, float, int]:
        """Lower is better. Each forbidden edge is worse than any other violation."""
        violation = self.violations.sum(dtype=float)
        return not self.complete, self.num_forbidden, violation, self.cost


def assess(
    problem: Problem, constraints: Capacity | Constraints, routes: Routes
) -> Assessment:
    totals = np.zeros(routes.num_routes, TOTALS)
    vehicles = problem.fleet.vehicles[routes.vehicle_types]
    arriving, returning = route_legs(problem, routes)
    starts = routes.offsets[:-1]
    totals["distance"] = np.add.reduceat(arriving, starts) + returning
    if isinstance(constraints, Capacity):
        loads = np.add.reduceat(constraints.demand[routes.stops], starts)
        totals["overload"] = np.maximum(loads - constraints.capacity, 0)
    else:
        _walk(constraints, problem.metric, routes, new_segments(2, constraints), totals)
    totals["too_far"] = np.maximum(totals["distance"] - vehicles["max_distance"], 0)

    overtime = np.maximum(totals["duration"] - vehicles["shift"], 0)
    charges = (
        (vehicles["fixed_cost"], np.ones_like(overtime)),
        (vehicles["distance_cost"], totals["distance"]),
        (vehicles["duration_cost"], totals["duration"]),
        (vehicles["overtime_cost"], overtime),
    )
    cost = sum(_exact_dot(*charge) for charge in charges)
    by_route = np.sum([rate.astype(float) * amount for rate, amount in charges], axis=0)

    unserved = np.ones(len(problem.stops), bool)
    unserved[: problem.num_depots] = unserved[routes.stops] = False
    left_out = problem.stops[unserved]
    cost += int(left_out["prize"].sum())
    complete = not left_out["required"].any()
    if problem.group_required.any():
        served_groups = problem.stops["group"][routes.stops]
        required_groups = np.flatnonzero(problem.group_required)
        complete &= bool(np.isin(required_groups, served_groups).all())

    forbidden = (arriving >= FORBIDDEN).sum() + (returning >= FORBIDDEN).sum()
    return Assessment(cost, totals, complete, int(forbidden), by_route)


def route_legs(
    problem: Problem, routes: Routes, metric: Metric | Times | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The length of the leg into each stop, and of each route's last leg."""
    vehicles = problem.fleet.vehicles[routes.vehicle_types]
    sites, metric = problem.sites[routes.stops], metric or problem.metric
    origins = np.roll(sites, 1)
    origins[routes.offsets[:-1]] = problem.sites[vehicles["start"]]
    profiles = np.repeat(vehicles["profile"], routes.sizes)
    lasts, ends = sites[routes.offsets[1:] - 1], problem.sites[vehicles["end"]]
    return (
        leg_lengths(metric, profiles, origins, sites),
        leg_lengths(metric, vehicles["profile"], lasts, ends),
    )


def _exact_dot(rates: np.ndarray, amounts: np.ndarray) -> int:
    if np.abs(rates.astype(float) * amounts).sum() < 2.0**62:
        return int((rates * amounts).sum())
    return sum(rate * amount for rate, amount in zip(rates.tolist(), amounts.tolist()))


@kernel
def _walk(
    constraints: Constraints,
    metric: Metric,
    routes: Routes,
    segments: Segments,
    totals: np.ndarray,
) -> None:
    front, back = 0, 1
    for route in range(len(totals)):
        vehicle_type = routes.vehicle_types[route]
        vehicle = constraints.vehicles[vehicle_type]
        start_front(constraints, segments, front, vehicle_type)
        start_back(constraints, segments, back, vehicle_type)
        here = constraints.stops[vehicle.start].site
        for position in range(routes.offsets[route], routes.offsets[route + 1]):
            stop = routes.stops[position]
            there = constraints.stops[stop].site
            leg = (
                distance(metric, vehicle.profile, here, there),
                duration(metric, vehicle.profile, here, there),
            )
            extend_front(constraints, segments, front, front, stop, leg, vehicle_type)
            here = there

        travel = duration(
            metric, vehicle.profile, here, constraints.stops[vehicle.end].site
        )
        timing = whole_timing(segments, front, travel, back)
        too_long = max(timing.duration - timing.warp - vehicle.max_duration, 0)
        totals[route].duration = timing.duration
        totals[route].warp = timing.warp + too_long
        totals[route].overload = whole_overload(
            constraints, segments, front, back, vehicle_type
        )
