"""Starts a genetic algorithm of your own from our population. Needs PyVRP 0.12."""

from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg

try:
    from pyvrp.crossover import selective_route_exchange
    from pyvrp.diversity import broken_pairs_distance
    from pyvrp.search import NODE_OPERATORS, LocalSearch, compute_neighbours
except ImportError:
    raise SystemExit(
        "This PyVRP has no genetic search, as 0.12 is the last that does. In a clone "
        "of pyvrp_cwg, and in a new environment, run: pip install '.[hgs]'"
    ) from None

data = cwg.read(Path(__file__).with_name("city.vrp"))
seeds = cwg.initial_population(data)

rng = pyvrp.RandomNumberGenerator(seed=0)
search = LocalSearch(data, rng, compute_neighbours(data))
for operator in NODE_OPERATORS:
    if operator.supports(data):
        search.add_node_operator(operator(data))

algorithm = pyvrp.GeneticAlgorithm(
    data,
    pyvrp.PenaltyManager.init_from(data),
    rng,
    pyvrp.Population(broken_pairs_distance),
    search,
    selective_route_exchange,
    initial_solutions=seeds,
)
result = algorithm.run(MaxRuntime(1))
costs = [seed.distance() for seed in seeds]
print(f"The seeds cost {costs}, and PyVRP ends at {result.cost()}.")
