"""The values of a document by node and by vehicle, checked and rounded."""

from functools import cached_property

import numpy as np

from pyvrp_cwg.exceptions import FormatError
from pyvrp_cwg.formats.document import Document
from pyvrp_cwg.formats.rounding import Rounding
from pyvrp_cwg.problem.checks import UNLIMITED

_MOST_NODES = (1 << 31) - 1
LARGEST_EXACT = 1 << 53

# Sections that hold several kinds of value: their width, and each kind's columns.
_COMPOSITE = {
    "CUSTOMER": (
        7,
        {
            "NODE_COORD": [1, 2],
            "DEMAND": [3],
            "TIME_WINDOW": [4, 5],
            "SERVICE_TIME": [6],
        },
    ),
    "REQUEST": (
        9,
        {
            "NODE_COORD": [1, 2],
            "AMOUNT": [3],
            "TIME_WINDOW": [4, 5],
            "SERVICE_TIME": [6],
            "PARTNERS": [7, 8],
        },
    ),
    "SIMULTANEOUS": (
        7,
        {"TIME_WINDOW": [2, 3], "SERVICE_TIME": [4], "BACKHAUL": [5], "LINEHAUL": [6]},
    ),
    "PICKUP_AND_DELIVERY": (
        7,
        {"AMOUNT": [1], "TIME_WINDOW": [2, 3], "SERVICE_TIME": [4], "PARTNERS": [5, 6]},
    ),
}
_WIDTHS = {"NODE_COORD": 3, "DISPLAY_DATA": 3, "TIME_WINDOW": 3}
_LOADS = {"DEMAND", "LINEHAUL", "BACKHAUL", "CAPACITY", "AMOUNT"}
_COUNTS = {"VEHICLES_MAX_RELOADS", "VEHICLES_UNIT_DISTANCE_COST"}
_LIMITS = {
    *("CAPACITY", "TIME_WINDOW", "DISTANCE"),
    *("VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_RELOADS"),
}


class Columns:
    def __init__(self, document: Document, rounding: Rounding) -> None:
        self.document, self.rounding = document, rounding
        self._tables: dict[str, np.ndarray] = {}
        self._orders: dict[str, np.ndarray] = {}
        if "DIMENSION" in document.headers:
            self.size = document.count("DIMENSION", _MOST_NODES)
        elif tables := {"CUSTOMER", "REQUEST"} & document.sections.keys():
            self.size = len(self._table(tables.pop()))
        else:
            raise document.error(document.last_line, "there is no DIMENSION header.")

    @cached_property
    def first_node(self) -> int:
        """1, or 0 in a file that counts from 0."""
        for name in (
            "CUSTOMER",
            "REQUEST",
            "NODE_COORD",
            "DEMAND",
            "PICKUP_AND_DELIVERY",
        ):
            if name in self.document.sections:
                numbers = self._table(name)[:, 0]
                return 0 if numbers.min() == 0 and numbers.max() < self.size else 1
        return 1

    @cached_property
    def _places(self) -> dict[float, int]:
        """If the nodes' numbers have gaps, where each comes among the coordinates.

        Another section must bear the numbers out, or a slip would pass for a gap.
        """
        if not {"NODE_COORD", "DEMAND"} <= self.document.sections.keys():
            return {}
        numbers = self._table("NODE_COORD")[:, 0]
        if len(numbers) != self.size or numbers.max() < self.first_node + self.size:
            return {}
        places = {number: place for place, number in enumerate(numbers.tolist())}
        agree = places.keys() == set(self._table("DEMAND")[:, 0].tolist())
        return places if agree and len(places) == self.size else {}

    def names(self) -> list[str]:
        """By node. Without names, numbers that have gaps serve as such."""
        if not (names := self.document.node_names):
            return [f"{number:.15g}" for number in self._places]
        order = self._order("NODE_COORD", self._table("NODE_COORD")[:, 0], None)
        return [names[row] for row in order.tolist()]

    def number_of(self, node: int) -> int:
        """What the file calls it."""
        return int([*self._places][node]) if self._places else node + self.first_node

    def has(self, name: str) -> bool:
        return (
            self._source(name) in self.document.sections
            or name in self.document.headers
        )

    def error(self, name: str, index: int, cause: str) -> FormatError:
        """An error on the line that gives ``name`` for one node or vehicle."""
        source, document = self._source(name), self.document
        if source not in document.sections:
            return document.error(document.headers[name].line, cause)
        row = self._orders[source][index] if source in self._orders else index
        return document.error(document.sections[source].line_of(int(row)), cause)

    def require(self, name: str, holds: np.ndarray, cause: str) -> None:
        if not holds.all():
            raise self.error(name, int(np.argwhere(~holds)[0, 0]), cause)

    def raw(self, name: str, num_vehicles: int | None = None) -> np.ndarray:
        """A row for each node or vehicle; one row for all, if it is a header."""
        document, source = self.document, self._source(name)
        if source not in document.sections:
            values = document.stream(document.headers[name])
            if len(values) == 0 or (len(values) > 1 and name not in _LOADS):
                raise self.error(name, 0, f"{name} must be one number.")
            return values[None]

        table = self._table(source)
        order = self._order(source, table[:, 0], num_vehicles)
        return table[order][
            :, _COMPOSITE[source][1][name] if source != name else np.s_[1:]
        ]

    def whole(
        self, name: str, default: int, num_vehicles: int | None = None
    ) -> np.ndarray:
        """Returns what ``raw`` does, after rounding. Huge limits become UNLIMITED."""
        if not self.has(name):
            return np.full((1, 1), default)
        values = self.raw(name, num_vehicles)
        if name == "AMOUNT":
            values = np.abs(values)  # a delivery repeats its pickup's, negated
        signed = name == "VEHICLES_FIXED_COST"
        self.require(name, signed | (values >= 0), f"{name} must not be negative.")
        unlimited = values >= (LARGEST_EXACT if name in _LIMITS else np.inf)
        self.require(
            name, unlimited | (np.abs(values) < LARGEST_EXACT), f"{name} is too large."
        )
        values = np.where(unlimited, 0, values)
        if name in _COUNTS:
            self.require(name, values % 1 == 0, f"{name} must be a whole number.")
        else:
            values = self.rounding.quantities(name, values, is_load=name in _LOADS)
            self.require(
                name, signed | (values >= 0), f"round_func made {name} negative."
            )
        return np.where(
            unlimited, UNLIMITED, np.minimum(values, UNLIMITED).astype(np.int64)
        )

    def node_lists(
        self, name: str, num_vehicles: int | None = None
    ) -> list[tuple[int, ...]]:
        """Rows of any length that list nodes, counted from 0 here."""
        rows = self.document.lists(self.document.sections[name])
        if num_vehicles is not None:
            numbers = np.array([row[0] for row in rows])
            rows = [rows[index] for index in self._order(name, numbers, num_vehicles)]
        return [tuple(self.nodes(name, at, row[1:])) for at, row in enumerate(rows)]

    def nodes(self, name: str, index: int, numbers: list[float]) -> list[int]:
        if self._places:
            for number in set(numbers) - self._places.keys():
                raise self.error(name, index, f"there is no node {number:.15g}.")
            return [self._places[number] for number in numbers]
        for number in numbers:
            if number % 1 or not 0 <= number - self.first_node < self.size:
                cause = f"there is no node {number:.15g}: DIMENSION is {self.size}."
                raise self.error(name, index, cause)
        return [int(number) - self.first_node for number in numbers]

    def _source(self, name: str) -> str:
        for composite, (_, parts) in _COMPOSITE.items():
            if name in parts and composite in self.document.sections:
                return composite
        return name

    def _table(self, name: str) -> np.ndarray:
        if name not in self._tables:
            width = _COMPOSITE[name][0] if name in _COMPOSITE else _WIDTHS.get(name, 2)
            self._tables[name] = self.document.table(
                name, None if name in _LOADS else width
            )
        return self._tables[name]

    def _order(
        self, name: str, numbers: np.ndarray, num_vehicles: int | None
    ) -> np.ndarray:
        if name not in self._orders:
            first, size = self.first_node, self.size
            if num_vehicles is not None:
                first, size = int(0 not in numbers), num_vehicles
            elif self._places:
                numbers = first + np.array(
                    [
                        self.nodes(name, *row)[0]
                        for row in enumerate(numbers[:, None].tolist())
                    ]
                )
            self._orders[name] = self.document.row_order(name, numbers, first, size)
        return self._orders[name]
