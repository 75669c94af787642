"""One search over one problem, driven in pieces short enough to interrupt."""

import os
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyvrp_cwg.checks import check_magnitude, largest_safe
from pyvrp_cwg.clock import Clock
from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.constraints.rules import Capacity, full_rules, rules_of
from pyvrp_cwg.metric import FORBIDDEN, Fenced, Matrices, Plane, leg_lengths
from pyvrp_cwg.neighbours import nearest, nearest_on_plane, proximity_of
from pyvrp_cwg.problem import Problem
from pyvrp_cwg.refine.anneal import HARD, anneal
from pyvrp_cwg.refine.loading import empty_state, load, routes_in
from pyvrp_cwg.refine.locality import localised
from pyvrp_cwg.refine.model import detailed
from pyvrp_cwg.routes import Routes


def K(name, default):
    return type(default)(os.environ.get(name, default))


_LARGEST_FULL_SCAN = 5000  # stops; beyond it, coordinates alone pick neighbours
_STEPS_PER_CALL = 1 << 14


class Ground:
    """What searches on the same problem share."""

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
        plane = geometry.plane if isinstance(geometry, Fenced) else geometry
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


def _step_cost(problem: Problem, mean_size: int) -> float:
    """Roughly how long an iteration takes, so that effort means a like time."""
    cost = 1 + mean_size / 100
    if problem.has_windows:
        cost *= 1.3
    elif len(problem.fleet.vehicles) > 1:
        cost *= 1.5
    if problem.num_shipments or problem.fleet.can_reload.any():
        cost *= 1.7
    return cost


class Search:
    def __init__(
        self, ground: Ground, routes: Routes, seed: int, num_waiting: int = 0
    ) -> None:
        problem, rules = ground.problem, ground.rules
        if not ground.plain:
            problem = localised(problem, routes, ground.neighbours)
            rules = full_rules(problem)
        self._problem = problem  # keeps the matrices alive
        self._metric = problem.metric
        slots = min(problem.fleet.size, 2 * routes.num_routes + num_waiting + 16)
        self._state = state = empty_state(
            problem, slots, ground.neighbours, ground.traits(routes)
        )
        self._model = (
            rules
            if isinstance(rules, Capacity)
            else detailed(problem, rules, len(state.nodes))
        )
        load(self._model, self._metric, state, routes)
        state.routes["weight"] = HARD

        self._tally = tally = state.tally[0]
        mean_size = len(problem.stops) // max(routes.num_routes, 1)
        self.step_cost = 1.0 if ground.plain else _step_cost(problem, mean_size)
        tally["random"] = seed
        tally["mean_removed"] = 10
        tally["longest_string"] = min(max(mean_size, 2), 10)
        tally["near_spots"] = 12 if ground.plain else 40
        if not (problem.num_shipments or problem.fleet.can_reload.any()):
            tally["reconnect_share"] = 0.3
        self.iterations = 0

    @property
    def violation(self) -> float:
        return float(self._state.routes["violation"].sum())

    @property
    def num_violating(self) -> int:
        return int(self._tally["violating"])

    def routes(self) -> Routes:
        return routes_in(self._state)

    def insert(self, stops: np.ndarray) -> None:
        """Serves the required ones at any price, and the others where they pay."""
        for start in range(0, len(stops), 256):
            batch = stops[start : start + 256]
            self._state.pool[: len(batch)] = batch
            self._tally["pooled"] = len(batch)
            self._step(1)

    def weigh_violations(self, weight: float = HARD) -> None:
        self._state.routes["weight"] = weight

    def mend(self, iterations: int, temperature: float, weight_growth: float) -> None:
        """Works on the routes that break a limit, until none does."""
        self._tally["temperature"], self._tally["cooling"] = temperature, 1
        self._tally["weight_growth"] = weight_growth
        self._step(iterations)
        self._tally["weight_growth"] = 0

    def cool(self, iterations: int, hot: float, cold: float, clock: Clock) -> None:
        """Anneals, and cools faster if the clock would run out first."""
        done, stride = 0, int(_STEPS_PER_CALL / self.step_cost) + 1
        if clock.limited:
            stride = stride // 32 + 1
        self._tally["cooling"] = (cold / hot) ** (1 / max(iterations, 1))
        while done < iterations and not clock.expired:
            progress = max(done / iterations, clock.fraction_used)
            self._tally["temperature"] = hot * (cold / hot) ** progress
            count = self._step(min(stride, iterations - done))
            clock.advance(count)
            done += count

    def _step(self, iterations: int) -> int:
        done = anneal(self._model, self._metric, self._state, iterations)
        self.iterations += done
        return done
