"""A shortcut is quicker than the general path, but right only for some problems.

Each one declares the traits that it supports, and is taken only for problems that have
no other. The tests hold each to the general path on every pair of those traits.
"""

from collections.abc import Callable
from typing import Concatenate, Generic, ParamSpec, TypeVar

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.traits import Trait, has

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SHORTCUTS: dict[str, "Supports"] = {}


class Supports:
    def __init__(self, shortcut: str, traits: Trait) -> None:
        self.shortcut, self.traits = shortcut, traits
        self._others = [trait for trait in Trait if trait not in traits]
        SHORTCUTS[shortcut] = self

    def covers(self, problem: Problem) -> bool:
        known = problem.known_traits
        if self.shortcut not in known:
            known[self.shortcut] = not any(has(problem, one) for one in self._others)
        return known[self.shortcut]


class Shortcut(Generic[Arguments, Result]):
    """A function of a problem, which gives None for those that it does not support."""

    def __init__(
        self,
        function: Callable[Concatenate[Problem, Arguments], Result | None],
        traits: Trait,
    ) -> None:
        self._function, self.SUPPORTS = function, Supports(function.__name__, traits)

    def __call__(
        self, problem: Problem, *args: Arguments.args, **named: Arguments.kwargs
    ) -> Result | None:
        if not self.SUPPORTS.covers(problem):
            return None
        return self._function(problem, *args, **named)


def supports(
    traits: Trait,
) -> Callable[
    [Callable[Concatenate[Problem, Arguments], Result | None]],
    Shortcut[Arguments, Result],
]:
    return lambda function: Shortcut(function, traits)
