"""PyVRP's own search, put together as ``pyvrp.solve`` does."""

from typing import Any

import pyvrp
import pyvrp.search

from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES


def local_search(data: Any, rng: Any, neighbours: Any, params: Any) -> Any:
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


def own_starts(
    data: Any, rng: Any, search: Any, penalties: Any, params: Any
) -> list[Any]:
    """What PyVRP would start from."""
    count = params.population.min_pop_size if GENETIC else 1
    starts = [pyvrp.Solution.make_random(data, rng) for _ in range(count)]
    if HAS_ACTIVITIES:
        return [search(starts[0], penalties.max_cost_evaluator(), exhaustive=True)]
    return (
        starts
        if GENETIC
        else [search.search(starts[0], penalties.max_cost_evaluator())]
    )


def algorithm(
    data: Any, rng: Any, search: Any, penalties: Any, params: Any, starts: list[Any]
) -> Any:
    if HAS_ACTIVITIES:
        return pyvrp.IteratedLocalSearch(data, penalties, search, starts[0], params.ils)
    if not GENETIC:
        return pyvrp.IteratedLocalSearch(
            data, penalties, rng, search, starts[0], params.ils
        )

    from pyvrp.crossover import ordered_crossover, selective_route_exchange
    from pyvrp.diversity import broken_pairs_distance

    population = pyvrp.Population(broken_pairs_distance, params.population)
    breed = selective_route_exchange if data.num_vehicles > 1 else ordered_crossover
    return pyvrp.GeneticAlgorithm(
        data, penalties, rng, population, search, breed, starts, params.genetic
    )
