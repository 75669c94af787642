"""PyVRP's own search with none of ours, for comparisons."""

from typing import Any

import pyvrp

from pyvrp_cwg.adapter.deadline import Stop
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.results import best_on
from pyvrp_cwg.adapter.search import TheirSearch
from pyvrp_cwg.adapter.seeds import initial_population, initial_solution
from pyvrp_cwg.adapter.series import GENETIC


def solve_unseeded(data: Any, stop: Stop, seed: int) -> Any:
    return pyvrp.solve(data, stop, seed, collect_stats=False)


def starts_for(data: Any, **options: Any) -> list[Any]:
    """Returns as many of our solutions as this PyVRP starts from, best first."""
    if GENETIC:
        return initial_population(data, **options)
    return [initial_solution(data, **options)]


def solve_from(data: Any, stop: Stop, seed: int, starts: list[Any]) -> Any:
    if not GENETIC:
        options = {"collect_stats": False, "initial_solution": starts[0]}
        return pyvrp.solve(data, stop, seed, **options)
    # Its solve takes no start, so the same search is put together here.
    theirs = TheirSearch(data, to_problem(data), seed, pyvrp.SolveParams(), 1)
    search = theirs.local_search(with_own_lists=True)
    result = theirs.algorithm(starts, search).run(stop, False)
    if theirs.data is not data:
        result.best = best_on(data, to_problem(data), [result.best, starts[0]])
    return result
