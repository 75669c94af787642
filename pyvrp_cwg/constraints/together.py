"""The rule ``Together``: clients that share a route."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pyvrp_cwg.constraints.rule import Key, Reader, Rule, as_keys
from pyvrp_cwg.constraints.ties import Ties
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import Finder, directory_of
from pyvrp_cwg.problem.naming import job_name


@dataclass(frozen=True)
class Together(Rule):
    """These clients share a route, or are all left out.

    Parameters
    ----------
    clients
        Names, or indices that count from 0 as in ``data.clients()``. Rules that have a
        client in common put all their clients on one route.
    in_order
        Whether they must be served in this order. Other stops may come between them.
    """

    clients: Any
    in_order: bool = False

    def __post_init__(self) -> None:
        if self.in_order not in (True, False):
            raise ValueError(f"in_order must be True or False, not {self.in_order!r}.")
        if self.in_order and isinstance(self.clients, set | frozenset):
            raise TypeError("A set has no order, so in_order needs a list of clients.")
        object.__setattr__(self, "clients", keys := as_keys("clients", self.clients))
        if not keys:
            raise ValueError("Together needs some clients.")
        _check_distinct(keys, map(repr, keys))

    @classmethod
    def _bind(cls, rules: Sequence[Self], problem: Problem, read: Reader) -> Ties:
        names, lists = directory_of(problem), []
        clients = Finder("client", names.clients)
        shipments = Finder("shipment", names.shipments)

        def stop_of(key: Key) -> int:
            name = key if isinstance(key, str) else ""
            if shipments.all_called(name) and not clients.all_called(name):
                raise ValueError(
                    f"Together takes no shipments, and {name!r} is one. Its pickup "
                    "and its delivery share a route already."
                )
            return problem.num_depots + clients.index(key, "Together")

        for rule in rules:
            stops = [*map(stop_of, rule.clients)]
            if len(set(stops)) < len(stops):
                _check_distinct(stops, (job_name(problem, one) for one in stops))
            lists.append((stops, rule.in_order))
        return Ties.of("Together", problem, lists)


def _check_distinct(keys: Sequence[Any], names: Iterable[str]) -> None:
    seen = set()
    for key, name in zip(keys, names):
        if key in seen:
            raise ValueError(f"Together has {name} twice among its clients.")
        seen.add(key)
