"""PyVRP's own search, set up without the wait and started from our seeds."""

from collections.abc import Callable
from typing import Any

import pyvrp
import pyvrp.search

from pyvrp_cwg.adapter.neighbourhood import neighbour_lists
from pyvrp_cwg.adapter.penalties import penalty_manager
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES, as_data, explained
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.seeding.construct import Settings, start_clock, warn_if_flawed
from pyvrp_cwg.seeding.population import build_population

Stop = Callable[[int], bool]


def solve(
    data: "pyvrp.ProblemData | pyvrp.Model",
    stop: Stop,
    seed: int = 0,
    collect_stats: bool = True,
    display: bool = False,
    params: "pyvrp.SolveParams | None" = None,
    initial_solution: "pyvrp.Solution | None" = None,
    *,
    effort: float = 1.0,
    device: str = "auto",
    time_limit: float | None = None,
) -> "pyvrp.Result":
    """``pyvrp.solve``, from a good start and with faster neighbour lists.

    The first seven arguments are those of ``pyvrp.solve``. The search is PyVRP's:
    iterated local search from 0.13, and hybrid genetic search on 0.12. Its result
    is never worse than the start.

    Parameters
    ----------
    initial_solution
        A start of your own, to use instead of ours.
    effort, device, time_limit
        As for :func:`~pyvrp_cwg.construct`. They govern the start alone, which
        ``stop`` does not count.
    """
    clock, settings = start_clock(time_limit, display), Settings(effort, seed, device)
    data = as_data(data)
    params = pyvrp.SolveParams() if params is None else params
    _check_arguments(stop, params, initial_solution)
    problem, starts = to_problem(data), [initial_solution]
    if initial_solution is None:
        space = SearchSpace(problem)
        members = build_population(
            space, settings, POPULATION_SIZE if GENETIC else 1, clock
        )
        warn_if_flawed(space, *members[0])
        starts = [to_solution(data, problem, routes) for routes, _ in members]

    with explained():
        rng = pyvrp.RandomNumberGenerator(seed=seed)
        if GENETIC and initial_solution is not None:  # one parent cannot breed
            missing = params.population.min_pop_size - len(starts)
            starts += [pyvrp.Solution.make_random(data, rng) for _ in range(missing)]
        algorithm = _algorithm(data, problem, rng, params, starts)
    return algorithm.run(stop, collect_stats, display, params.display_interval)


def solve_unseeded(data: Any, stop: Stop, seed: int) -> Any:
    return pyvrp.solve(data, stop, seed, collect_stats=False)


def _check_arguments(stop: Any, params: Any, initial_solution: Any) -> None:
    if not callable(stop):
        raise TypeError(
            f"stop must be a criterion such as MaxRuntime(10), not {stop!r}."
        )
    if not isinstance(params, pyvrp.SolveParams):
        raise TypeError(f"params must be a pyvrp.SolveParams, not {params!r}.")
    if not isinstance(initial_solution, pyvrp.Solution | None):
        kind = type(initial_solution).__name__
        raise TypeError(f"initial_solution must be a pyvrp.Solution, not a {kind}.")


def _algorithm(
    data: Any, problem: Problem, rng: Any, params: Any, starts: list[Any]
) -> Any:
    search = _local_search(data, problem, rng, params)
    penalties = penalty_manager(data, problem, params.penalty)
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


def _local_search(data: Any, problem: Problem, rng: Any, params: Any) -> Any:
    neighbours = neighbour_lists(data, problem, params.neighbourhood)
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
