"""PyVRP's own search, put together as ``pyvrp.solve`` does."""

from dataclasses import replace
from typing import Any

import pyvrp
import pyvrp.search

from pyvrp_cwg.adapter.neighbourhood import neighbour_lists
from pyvrp_cwg.adapter.penalties import penalty_manager, with_shorter_long_edges
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES, explained
from pyvrp_cwg.problem.arrays import Problem

_MANY_VEHICLES = 10_000


class TheirSearch:
    def __init__(
        self, data: Any, problem: Problem, seed: int, params: Any, threads: int
    ) -> None:
        self.params, self._problem, self._threads = params, problem, threads
        with explained():
            trimmed = _without_idle_vehicles(
                data, len(problem.stops) - problem.num_depots
            )
            # The user's, or a copy that is safe for PyVRP to search.
            self.data = with_shorter_long_edges(trimmed, problem, params.penalty)
            self._rng = pyvrp.RandomNumberGenerator(seed=seed)
            self._penalties = penalty_manager(
                self.data, problem, params.penalty, threads
            )
        self._local_search: Any = None

    def local_search(self, with_own_lists: bool = False) -> Any:
        """It is set up at the first call, on our neighbour lists or PyVRP's own."""
        if self._local_search is None:
            data, settings = self.data, self.params.neighbourhood
            with explained():
                if with_own_lists:
                    neighbours = pyvrp.search.compute_neighbours(data, settings)
                else:
                    neighbours = neighbour_lists(
                        data, self._problem, settings, self._threads
                    )
                self._local_search = _local_search(
                    data, self._rng, neighbours, self.params
                )
        return self._local_search

    def random_starts(self) -> list[Any]:
        """What PyVRP would start from."""
        count = self.params.population.min_pop_size if GENETIC else 1
        starts = [
            pyvrp.Solution.make_random(self.data, self._rng) for _ in range(count)
        ]
        if GENETIC:
            return starts
        search, evaluator = self.local_search(), self._penalties.max_cost_evaluator()
        if HAS_ACTIVITIES:
            return [search(starts[0], evaluator, exhaustive=True)]
        return [search.search(starts[0], evaluator)]

    def algorithm(self, starts: list[Any], search: Any, callbacks: Any = None) -> Any:
        """``search`` is the local search, or a function that is called in its place."""
        data, rng, params, penalties = (
            self.data,
            self._rng,
            self.params,
            self._penalties,
        )
        with explained():
            if not GENETIC:
                parts = (search,) if HAS_ACTIVITIES else (rng, search)
                ils = (
                    params.ils
                    if callbacks is None
                    else replace(params.ils, callbacks=callbacks)
                )
                return pyvrp.IteratedLocalSearch(
                    data, penalties, *parts, starts[0], ils
                )

            from pyvrp.crossover import ordered_crossover, selective_route_exchange
            from pyvrp.diversity import broken_pairs_distance

            population = pyvrp.Population(broken_pairs_distance, params.population)
            breed = (
                selective_route_exchange if data.num_vehicles > 1 else ordered_crossover
            )
            return pyvrp.GeneticAlgorithm(
                data, penalties, rng, population, search, breed, starts, params.genetic
            )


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
