"""What all searches on one problem share: rules, neighbours and length scales."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.constraints.rules import Capacity, rules_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Matrices,
    Plane,
    RestrictedPlane,
    leg_lengths,
)
from pyvrp_cwg.problem.neighbours import nearest, nearest_on_plane, proximity_of
from pyvrp_cwg.problem.routes import Routes

_LARGEST_FULL_SCAN = 5000  # stops; beyond it, coordinates alone pick neighbours


class SearchSpace:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.rules = problem, rules_of(problem)
        self.plain = isinstance(self.rules, Capacity)
        if not self.plain and isinstance(problem.geometry, Matrices):
            self.problem = replace(problem, geometry=_vetted(problem, problem.geometry))
        vehicles = problem.fleet.vehicles
        rates = vehicles["distance_cost"].astype(float) + vehicles["duration_cost"]
        self.unit_cost = 1.0 if self.plain else float(rates.mean()) or 1.0

    @cached_property
    def neighbours(self) -> np.ndarray:
        problem, geometry = self.problem, self.problem.geometry
        count, first = 32, problem.num_depots
        if problem.has_windows or problem.num_profiles > 1:
            count = 64  # most of the nearest cannot take a given stop
        plane = geometry.plane if isinstance(geometry, RestrictedPlane) else geometry
        large = len(problem.stops) > _LARGEST_FULL_SCAN
        if isinstance(plane, Plane) and (self.plain or large):
            found = nearest_on_plane(plane, problem.sites[first:], count)
        else:
            measure = proximity_of(problem, 0.2 * self.unit_cost, self.unit_cost)
            found = nearest(problem.metric, measure, count)
        neighbours = np.zeros((len(problem.stops), found.places.shape[1]), np.uint32)
        np.add(found.places, first, out=neighbours[first:], casting="unsafe")
        return neighbours

    def traits(self, routes: Routes) -> np.ndarray:
        """Each stop's length scale, then keys that order the pool, highest first."""
        problem, sites = self.problem, self.problem.sites
        vehicle = problem.fleet.vehicles[0]

        def lengths(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
            return leg_lengths(problem.metric, vehicle["profile"], origins, targets)

        legs = np.concatenate(route_legs(problem, routes))
        usable = legs[legs < FORBIDDEN]
        typical = int(usable.sum()) / max(len(usable), 1)
        scale = np.full(len(sites), typical)
        if width := self.neighbours.shape[1]:
            local = lengths(sites, sites[self.neighbours[:, min(8, width - 1)]])
            local = np.where(local < FORBIDDEN, local, typical)
            scale = np.sqrt(np.abs(typical * np.maximum(local, 0.05 * typical)))

        far = lengths(sites, sites[vehicle["end"]])
        load = (problem.delivery + problem.pickup).sum(axis=1, dtype=float)
        keys = [load, load, load, far, far, -far]
        if problem.has_windows:
            early, late = problem.stops["early"], problem.stops["late"]
            keys = [load, far, far, -far, early - late, early - late, -early, late]
        if problem.stops["prize"].any():
            keys += [problem.stops["prize"]] * 2
        return np.column_stack([scale * self.unit_cost, *keys]).astype(np.float32)


def _vetted(problem: Problem, matrices: Matrices) -> Matrices:
    """Checks magnitudes, and lets one matrix stand for two that are equal."""
    limit, durations = largest_safe(len(problem.stops)), []
    for lengths, times in zip(matrices.distances, matrices.durations):
        equal = True
        for start in range(0, len(lengths), 64):
            blocks = lengths[start : start + 64], times[start : start + 64]
            equal = equal and np.array_equal(*blocks)
            for name, block in zip(("Distances", "Durations"), blocks[: 2 - equal]):
                check_magnitude(name, max(int(block.max()), -int(block.min())), limit)
        durations.append(lengths if equal else times)
    return Matrices(matrices.distances, tuple(durations))
