"""How a user refers to stops and vehicle types: by an index or by a name."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyvrp_cwg.problem.arrays import Problem

# A role, and an index among the depots, the clients or the shipments.
Visit = tuple[str, int]


class Numbering(NamedTuple):
    num_depots: int
    num_clients: int
    num_shipments: int

    def visit(self, stop: int) -> Visit:
        client = stop - self.num_depots
        if client < self.num_clients:
            return ("depot", stop) if client < 0 else ("client", client)
        shipment, is_delivery = divmod(client - self.num_clients, 2)
        return "delivery" if is_delivery else "pickup", shipment

    def stop(self, visit: Visit) -> int | None:
        role, index = visit
        first, count, step = 0, self.num_depots, 1
        if role == "client":
            first, count = self.num_depots, self.num_clients
        elif role != "depot":
            first = self.num_depots + self.num_clients + (role == "delivery")
            count, step = self.num_shipments, 2
        return first + step * index if 0 <= index < count else None


def numbering_of(problem: Problem) -> Numbering:
    return Numbering(problem.num_depots, problem.num_clients, problem.num_shipments)


class Directory(NamedTuple):
    """The names of each kind of thing, in the order of its indices."""

    depots: Sequence[str]
    clients: Sequence[str]
    shipments: Sequence[str]
    vehicle_types: Sequence[str]


def directory_of(problem: Problem) -> Directory:
    stops, types = problem.names.lists
    stops = stops or [""] * len(problem.stops)
    first, last = problem.num_depots, problem.num_depots + problem.num_clients
    types = types or [""] * len(problem.fleet.vehicles)
    return Directory(stops[:first], stops[first:last], stops[last::2], types)


class Finder:
    """Looks things of one kind up by name, or takes their index."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind, self._names = kind, names
        self._indices: dict[str, list[int]] = {}

    def all_called(self, name: str) -> list[int]:
        if not self._indices:
            for index, own in enumerate(self._names):
                self._indices.setdefault(own, []).append(index)
        return self._indices.get(name, []) if name else []

    def index(self, key: Any, owner: str) -> int:
        """``owner`` is what has the key, for an error."""
        count = len(self._names)
        if not isinstance(key, str):
            if 0 <= key < count:
                return int(key)
            fault = f"the problem has only {count}"
        elif len(found := self.all_called(key)) == 1:
            return found[0]
        else:
            fault = f"{len(found) or 'none'} of the problem's have that name"
        raise ValueError(f"{owner} has {self._kind} {key!r}, but {fault}.")
