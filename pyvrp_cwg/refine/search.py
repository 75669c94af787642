"""One search over one problem, driven in pieces short enough to interrupt."""

import numpy as np

from pyvrp_cwg.constraints.rules import Capacity, Rules
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.anneal import HARD, anneal
from pyvrp_cwg.refine.loading import empty_state, load, routes_in
from pyvrp_cwg.refine.locality import localised
from pyvrp_cwg.refine.model import Model, detailed
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.refine.state import State

_STEPS_PER_CALL = 1 << 14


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


def _model(problem: Problem, rules: Capacity | Rules, state: State) -> Model:
    if isinstance(rules, Capacity):
        return rules
    return detailed(problem, rules, len(state.nodes))


class Search:
    def __init__(
        self, space: SearchSpace, routes: Routes, seed: int, num_waiting: int = 0
    ) -> None:
        problem, rules = space.problem, space.rules
        if isinstance(rules, Rules):
            problem = localised(problem, routes, space.neighbours)
            rules = rules._replace(stops=problem.stops)
        self._problem = problem  # keeps the matrices alive
        self._metric = problem.metric
        slots = min(problem.fleet.size, 2 * routes.num_routes + num_waiting + 16)
        self._state = state = empty_state(
            problem, slots, space.neighbours, space.traits(routes)
        )
        self._model = _model(problem, rules, state)
        load(self._model, self._metric, state, routes)
        self.weigh_violations(HARD)

        self._tally = tally = state.tally[0]
        mean_size = len(problem.stops) // max(routes.num_routes, 1)
        self.step_cost = 1.0 if space.plain else _step_cost(problem, mean_size)
        tally["random"] = seed
        tally["mean_removed"] = 10
        tally["longest_string"] = min(max(mean_size, 2), 10)
        tally["near_positions"] = 12 if space.plain else 40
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

    def weigh_violations(self, weight: float) -> None:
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
