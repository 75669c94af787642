"""Chooses among PyVRP's solutions."""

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
