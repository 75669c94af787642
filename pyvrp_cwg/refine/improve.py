"""Spends a budget of iterations on making routes cheaper."""

import math

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine.parts import extract, split
from pyvrp_cwg.refine.search import Search
from pyvrp_cwg.refine.space import SearchSpace

# Temperatures are in units of the edge length round the stop being moved. Windows
# and groups leave deep local optima, which take more heat to escape.
_HOT, _HOT_AND_RUGGED, _COLD = 0.5, 2.5, 0.03


def improve(
    space: SearchSpace,
    routes: Routes,
    effort: float,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Routes, int]:
    """Returns the routes, and the number of iterations done."""
    problem = space.problem
    num_stops = len(problem.stops) - problem.num_depots
    if space.plain:
        return _in_rounds(problem, routes, effort, rng, clock)

    search = Search(space, routes, _seed(rng))
    iterations = math.ceil(effort * 50 * num_stops / search.step_cost)
    rugged = problem.has_windows or len(problem.group_required) > 0
    hot = _HOT_AND_RUGGED if rugged and not problem.fleet.can_reload.any() else _HOT
    with clock.showing(iterations):
        search.cool(iterations, hot, _COLD, clock.share(1))
    return search.routes(), search.iterations


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 63))


def _in_rounds(
    problem: Problem,
    routes: Routes,
    effort: float,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Routes, int]:
    """Each round splits the routes anew, and is cooler than the last."""
    rounds = min(math.ceil(4 * math.sqrt(effort)), 16)
    mean_size = len(routes.stops) / routes.num_routes  # long routes improve slowly
    per_client = effort * (85 + min(mean_size, 100) / 2) / rounds
    total = 0
    with clock.showing(round(rounds * per_client * len(routes.stops))):
        for turn in range(rounds):
            if clock.expired:
                break
            temperatures = (
                _HOT * (_COLD / _HOT) ** (turn / rounds),
                _HOT * (_COLD / _HOT) ** ((turn + 1) / rounds),
            )
            share = clock.share(1 / (rounds - turn))
            routes, done = _round(problem, routes, per_client, temperatures, rng, share)
            total += done
    return routes, total


def _round(
    problem: Problem,
    routes: Routes,
    per_client: float,
    temperatures: tuple[float, float],
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Routes, int]:
    groups = split(problem, routes, rng)
    seeds = [_seed(rng) for _ in groups]
    spare, threads = problem.fleet.size - routes.num_routes, num_threads()

    def refine(index: int) -> tuple[Routes, int]:
        chosen = routes.select(groups[index])
        if clock.expired:
            return chosen, 0
        own_clock = clock.share(1 / math.ceil((len(groups) - index) / threads))
        own_spare = min((spare + index) // len(groups), len(chosen.stops))
        part, local, originals = extract(problem, chosen, own_spare)
        search = Search(SearchSpace(part), local, seeds[index])
        search.cool(math.ceil(per_client * len(local.stops)), *temperatures, own_clock)
        local = search.routes()
        return local._replace(stops=originals[local.stops]), search.iterations

    results = in_threads(refine, range(len(groups)), clock.cancel)
    return concatenate([part for part, _ in results]), sum(done for _, done in results)
