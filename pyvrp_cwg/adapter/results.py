"""Chooses among PyVRP's solutions, and joins its results."""

from typing import Any

from pyvrp_cwg.adapter.solutions import cost_of, from_solution, to_solution
from pyvrp_cwg.problem.arrays import Problem


def rank_of(solution: Any) -> tuple[bool, int]:
    return not solution.is_feasible(), cost_of(solution)


def best_on(data: Any, problem: Problem, solutions: list[Any]) -> Any:
    """Returns the best of some solutions to a copy of the data, as a solution to the
    data itself.
    """
    found = (from_solution(problem, one) for one in solutions)
    return min((to_solution(data, problem, one) for one in found), key=rank_of)


def joined(first: Any, last: Any) -> Any:
    """The last result, with the iterations and statistics of any first before its own.

    The first time in each counts from the start of the call.
    """
    if first is None:
        return last
    if last.stats.runtimes:
        last.stats.runtimes[0] -= sum(first.stats.runtimes)
    for name, earlier in vars(first.stats).items():
        if isinstance(earlier, list):
            getattr(last.stats, name)[:0] = earlier
    last.stats.num_iterations += first.stats.num_iterations
    last.num_iterations += first.num_iterations
    return last
