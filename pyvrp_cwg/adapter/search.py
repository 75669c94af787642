"""PyVRP's own search, put together as ``pyvrp.solve`` does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pyvrp
import pyvrp.search

from pyvrp_cwg.adapter.deadline import Stop
from pyvrp_cwg.adapter.neighbourhood import neighbour_lists
from pyvrp_cwg.adapter.penalties import penalty_manager, with_shorter_long_edges
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES, explained
from pyvrp_cwg.problem.arrays import Problem

_MANY_VEHICLES = 10_000


@dataclass
class TheirSearch:
    data: Any  # the user's, or a copy that is safe for PyVRP to search
    rng: Any
    search: Any
    penalties: Any
    params: Any
    ils: Any = None  # in place of those in `params`

    def random_starts(self) -> list[Any]:
        """What PyVRP would start from."""
        count = self.params.population.min_pop_size if GENETIC else 1
        starts = [pyvrp.Solution.make_random(self.data, self.rng) for _ in range(count)]
        if GENETIC:
            return starts
        evaluator = self.penalties.max_cost_evaluator()
        if HAS_ACTIVITIES:
            return [self.search(starts[0], evaluator, exhaustive=True)]
        return [self.search.search(starts[0], evaluator)]

    def run(
        self, starts: list[Any], stop: Stop, collect_stats: bool, display: bool
    ) -> Any:
        with explained():
            algorithm = self.algorithm(starts)
        return algorithm.run(stop, collect_stats, display, self.params.display_interval)

    def run_unseen(self, start: Any, stop: Stop) -> Any:
        """Without the user's callbacks, which follow one run alone."""
        ils = self.params.ils
        if hasattr(ils, "callbacks"):
            ils = replace(ils, callbacks=type(ils)().callbacks)
        return replace(self, ils=ils).run([start], stop, False, False).best

    def algorithm(self, starts: list[Any]) -> Any:
        data, rng, search, params = self.data, self.rng, self.search, self.params
        if not GENETIC:
            parts = (search,) if HAS_ACTIVITIES else (rng, search)
            return pyvrp.IteratedLocalSearch(
                data, self.penalties, *parts, starts[0], self.ils or params.ils
            )

        from pyvrp.crossover import ordered_crossover, selective_route_exchange
        from pyvrp.diversity import broken_pairs_distance

        population = pyvrp.Population(broken_pairs_distance, params.population)
        breed = selective_route_exchange if data.num_vehicles > 1 else ordered_crossover
        return pyvrp.GeneticAlgorithm(
            data, self.penalties, rng, population, search, breed, starts, params.genetic
        )


class DeferredSearch:
    """PyVRP's local search, for a deadline so near that setting it up may not pay."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = cache(make)
        self.is_idle = False  # then it returns each solution as it is

    def __getattr__(self, name: str) -> Any:
        return getattr(self._make(), name)

    def __call__(self, solution: Any, *args: Any, **options: Any) -> Any:
        if self.is_idle:
            return solution
        return self._make()(solution, *args, **options)


def set_up(
    data: Any, problem: Problem, seed: int, params: Any, cold: bool, deferred: bool
) -> TheirSearch:
    """If ``cold``, without any of our kernels."""

    def local_search() -> Any:
        with explained():
            if cold:
                neighbours = pyvrp.search.compute_neighbours(
                    searched, params.neighbourhood
                )
            else:
                neighbours = neighbour_lists(searched, problem, params.neighbourhood)
            return _local_search(searched, rng, neighbours, params)

    with explained():
        trimmed = _without_idle_vehicles(data, len(problem.stops) - problem.num_depots)
        searched = with_shorter_long_edges(trimmed, problem, params.penalty)
        rng = pyvrp.RandomNumberGenerator(seed=seed)
        penalties = penalty_manager(searched, problem, params.penalty)
    search = DeferredSearch(local_search) if deferred else local_search()
    return TheirSearch(searched, rng, search, penalties, params)


def _local_search(data: Any, rng: Any, neighbours: Any, params: Any) -> Any:
    extras = [] if GENETIC else [pyvrp.search.PerturbationManager(params.perturbation)]
    search = pyvrp.search.LocalSearch(data, rng, neighbours, *extras)
    if HAS_ACTIVITIES:
        kinds = [(search.add_operator, params.operators)]
    else:
        kinds = [
            (search.add_node_operator, params.node_ops),
            (search.add_route_operator, params.route_ops),
        ]
    for add, operators in kinds:
        for operator in operators:
            if operator.supports(data):
                add(operator(data))
    return search


def _without_idle_vehicles(data: Any, num_stops: int) -> Any:
    """PyVRP's search takes memory for each vehicle, used or not."""
    if data.num_vehicles <= _MANY_VEHICLES + num_stops * data.num_vehicle_types:
        return data
    most = max(num_stops, 2)
    types = [
        one.replace(num_available=min(one.num_available, most))
        for one in data.vehicle_types()
    ]
    return data.replace(vehicle_types=types)
