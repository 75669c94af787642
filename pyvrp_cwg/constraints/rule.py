"""A *rule* is the public face of a constraint. It checks its arguments when made."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, Self

from pyvrp_cwg.constraints.constraint import Constraint
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import MOST_LISTED, at_most
from pyvrp_cwg.problem.routes import Routes

Key = int | str  # an index or a name
Reader = Callable[[Any], Routes]  # of whatever a user gives as a plan


class Rule:
    """The base class of the rules."""

    @classmethod
    def _bind(
        cls, rules: Sequence[Self], problem: Problem, read: Reader
    ) -> Constraint | None:
        """Makes one constraint of all the rules of this class, unless they are idle."""
        raise NotImplementedError

    def _rekeyed(self, change: Callable[[str, Key], Key | None]) -> "Rule | None":
        """The rule with other keys, or None if it no longer concerns anything.

        ``change`` takes the name of a field and a key, and gives None to drop that.
        """
        changed: dict[str, Any] = {}
        for name in "clients", "shipments", "vehicle_types":
            if old := getattr(self, name, None):
                new = tuple(
                    one for key in old if (one := change(name, key)) is not None
                )
                changed |= {name: new} if new != old else {}
        if not changed:
            return self
        own = vars(self) | changed
        has_orders = own.get("clients") or own.get("shipments")
        if not (has_orders if "clients" in own else own["vehicle_types"]):
            return None
        if own.get("vehicle_types") == ():
            raise ValueError(
                f"The problem lacks every vehicle type of the plan's rule "
                f"{self!r:.200}. Keep one, or pass keep_rules=False."
            )
        return type(self)(**own)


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
