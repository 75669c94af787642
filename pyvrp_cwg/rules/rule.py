"""What a rule is. It checks its arguments when made, and is then bound to a problem."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.problem.checks import MOST_LISTED, at_most

Key = int | str  # an index or a name


class Verdict(NamedTuple):
    cost: float
    violations: list[str]


class Bound:
    """The rules of one kind, with their stops and types found in the user's problem."""

    def applied(self, scope: Scope) -> Scope:
        """Returns the scope with the feature that makes the search keep the rule."""
        raise NotImplementedError

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        raise NotImplementedError


class Rule:
    """The base class of the rules."""


def as_keys(name: str, given: Any) -> tuple[Key, ...]:
    """Takes one thing or several. One of PyVRP's objects goes by its name."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    keys: list[Key] = []
    for item in [given] if is_one else at_most(name, given, MOST_LISTED):
        if isinstance(item, Integral) and not isinstance(item, bool):
            if int(item) < 0:
                raise ValueError(f"{name} has the index {item}, which is negative.")
            keys.append(int(item))
        elif isinstance(key := getattr(item, "name", item), str) and key:
            keys.append(str(key))
        else:
            raise TypeError(f"{name} must hold indices or names, not {item!r:.60}.")
    return tuple(keys)
