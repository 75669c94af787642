"""What all searches on one problem share: its rules, neighbours and scales."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.constraints.rules import Capacity, as_deliveries, full_rules, rules_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Matrices,
    Metric,
    Plane,
    RestrictedPlane,
    leg_lengths,
    times_of,
)
from pyvrp_cwg.problem.neighbours import (
    nearest,
    nearest_on_plane,
    proximity_of,
)
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.space.settings import NEIGHBOURS, SCALES
from pyvrp_cwg.refine.space.totals import goes_by_totals

LARGEST_FULL_SCAN = 5000  # stops; beyond it, coordinates alone pick neighbours
MOST_MEMBERS = 8  # of a group, that one move tries
_MOST_PROFILES = 8  # that are read to judge what is near


class Scales(NamedTuple):
    by_stop: np.ndarray
    sort_keys: np.ndarray
    typical: float
    # What a unit of each is worth, as a cost.
    load_prices: np.ndarray
    time_price: float
    distance_rate: float
    least_rate: float


class SearchSpace:
    def __init__(self, problem: Problem, whole: "SearchSpace | None" = None) -> None:
        """A part of a ``whole`` is priced in the same way, and is checked already."""
        self.problem = problem = problem if whole else as_deliveries(problem)
        self.plain: bool
        self.rules = (
            full_rules(problem) if whole and not whole.plain else rules_of(problem)
        )
        self.plain = isinstance(self.rules, Capacity)
        if not (self.plain or whole) and isinstance(problem.geometry, Matrices):
            self.problem = replace(problem, geometry=_vetted(problem, problem.geometry))
        self._whole = whole
        self.size = len(problem.stops) - problem.num_depots

    @cached_property
    def by_totals(self) -> bool:
        whole = self._whole
        return whole.by_totals if whole else goes_by_totals(self.problem)

    @cached_property
    def num_visits(self) -> int:
        """The most stops that can be served together."""
        grouped = np.count_nonzero(self.problem.stops["group"] >= 0)
        return self.size - int(grouped) + len(self.problem.group_required)

    @cached_property
    def profiles(self) -> np.ndarray:
        return np.unique(self.problem.fleet.vehicles["profile"])[:_MOST_PROFILES]

    @property
    def has_groups(self) -> bool:
        """Whether some stops rule others out."""
        return self.num_visits < self.size

    @cached_property
    def rates(self) -> tuple[float, float]:
        """The mean cost of a unit of distance and of time."""
        vehicles = self.problem.fleet.vehicles
        rates = vehicles["distance_cost"].mean(), vehicles["duration_cost"].mean()
        return (1.0, 0.0) if self.plain or not any(rates) else rates

    @cached_property
    def required(self) -> np.ndarray:
        """By stop: whether it, or another of its group, must be served."""
        stops = self.problem.stops
        in_required_group = np.append(self.problem.group_required, False)[
            stops["group"]
        ]
        return stops["required"] | in_required_group

    @cached_property
    def has_optional_stops(self) -> bool:
        return not self.required[self.problem.num_depots :].all()

    @cached_property
    def prizes(self) -> np.ndarray:
        """A stop that is always served wins nothing."""
        return np.where(
            self.problem.stops["required"], 0.0, self.problem.stops["prize"]
        )

    @cached_property
    def neighbours(self) -> np.ndarray:
        problem = self.problem
        choosy = (
            problem.has_windows or problem.num_profiles > 1 or not self.required.all()
        )
        crowding = self.size / max(self.num_visits, 1)
        count = NEIGHBOURS.choosy_count if choosy else NEIGHBOURS.count
        # Only one member of a group is ever on a route.
        for_groups = int(NEIGHBOURS.count / 2 * min(crowding, MOST_MEMBERS))
        return self.nearest_stops(max(count, for_groups))

    def nearest_stops(self, count: int) -> np.ndarray:
        problem, geometry, first = (
            self.problem,
            self.problem.geometry,
            self.problem.num_depots,
        )
        plane = geometry.plane if isinstance(geometry, RestrictedPlane) else geometry
        if isinstance(plane, Plane) and (self.plain or self.size > LARGEST_FULL_SCAN):
            found = nearest_on_plane(plane, problem.sites[first:], count)
        else:
            rate = sum(self.rates)
            measure = proximity_of(problem, NEIGHBOURS.wait_weight * rate, rate)
            if (
                not measure.rates[:, 1:].any(axis=1).all()
            ):  # some vehicles drive for free
                measure.rates[:, 1] += 1
            found = nearest(problem.metric, measure, count, symmetric=not self.plain)
        neighbours = np.zeros((len(problem.stops), found.places.shape[1]), np.uint32)
        np.add(found.places, first, out=neighbours[first:], casting="unsafe")
        return neighbours

    def scales(self, routes: Routes) -> Scales:
        problem, metric = self.problem, self.problem.metric
        lengths = times = self._edges(metric, routes)
        if not self.plain:
            times = self._edges(times_of(metric), routes)
        costs = self.rates[0] * lengths + self.rates[1] * times
        typical = float(costs.mean()) or 1.0
        loads = (problem.delivery + problem.pickup).sum(axis=0, dtype=float)
        carriers = np.count_nonzero(problem.delivery + problem.pickup, axis=0)
        load_prices = typical * np.maximum(carriers, 1) / np.maximum(loads, 1)
        distance_rate = float(_coarse(typical / (lengths.mean() or 1.0)))
        for_time = SCALES.time_in_detour * (distance_rate - self.rates[0])
        least_rate = max(for_time, SCALES.least * distance_rate)
        least_rate += problem.fleet.vehicles["distance_cost"].min()
        return Scales(
            np.maximum(costs, SCALES.least * typical),
            self._sort_keys(),
            typical,
            _coarse(load_prices if len(load_prices) else np.ones(1)),
            float(_coarse(typical / (times.mean() or 1.0))),
            distance_rate,
            1.0 if self.plain else float(least_rate),
        )

    def _edges(self, metric: Metric, routes: Routes) -> np.ndarray:
        """For each stop, between the mean edge in use and that to a near neighbour."""
        problem, sites = self.problem, self.problem.sites
        local = np.zeros(len(sites))
        if width := self.neighbours.shape[1]:
            near = sites[self.neighbours[:, min(SCALES.near_rank, width - 1)]]
            local = np.abs(self._lengths(metric, sites, near))
        legs = np.abs(np.concatenate(route_legs(problem, routes, metric)))
        usable = legs[legs < FORBIDDEN] if len(legs) else local[local < FORBIDDEN]
        typical = float(usable.sum(dtype=float)) / max(len(usable), 1)
        local = np.where(local < FORBIDDEN, local, typical)
        return np.sqrt(typical * np.maximum(local, SCALES.least_local * typical))

    def _lengths(
        self, metric: Metric, origins: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        profiles = self.profiles
        return np.min(
            [leg_lengths(metric, one, origins, targets) for one in profiles], axis=0
        )

    def _sort_keys(self) -> np.ndarray:
        problem, sites = self.problem, self.problem.sites
        depot = sites[problem.fleet.vehicles["start"][0]]
        far = self._lengths(problem.metric, depot, sites)
        load = (problem.delivery + problem.pickup).sum(axis=1, dtype=float)
        keys = [load, load, load, far, far, -far]
        if problem.has_windows:
            early, late = problem.stops["early"], problem.stops["late"]
            keys = [load, far, far, -far, early - late, early - late, -early, late]
        if self.prizes.any():
            keys += [np.where(self.required, np.inf, self.prizes)] * 2
        return np.column_stack(keys).astype(np.float32)


def _coarse(prices: Any) -> np.ndarray:
    """With few binary digits, so that sums of violations are exact in any order."""
    digits, exponents = np.frexp(prices)
    return np.ldexp(np.round(digits * 16) / 16, exponents)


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
