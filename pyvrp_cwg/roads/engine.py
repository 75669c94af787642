"""What all routing engines share: kept answers, and checks of new ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from threading import Event
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.checks import check_amount, check_count
from pyvrp_cwg.roads.answers import Answers, keys_of

_NOISE = 25  # metres or seconds below 0, which rounding gives between neighbours


class Points(NamedTuple):
    locations: np.ndarray  # their indices in the model
    degrees: np.ndarray  # longitudes and latitudes

    def select(self, chosen: np.ndarray | list[int]) -> "Points":
        return Points(self.locations[chosen], self.degrees[chosen])


def in_halves(
    ask: Callable[[Points, Points], np.ndarray], origins: Points, targets: Points
) -> np.ndarray:
    """Asks for a table in two requests, with the longer side cut across the map."""
    sides = [origins, targets]
    longer = int(len(targets.degrees) > len(origins.degrees))
    whole = sides[longer]
    order = np.argsort(whole.degrees[:, np.ptp(whole.degrees, axis=0).argmax()])
    halves = []
    for half in np.array_split(order, 2):
        sides[longer] = whole.select(half)
        halves.append(ask(*sides))
    return np.concatenate(halves, 1 + longer).take(np.argsort(order), 1 + longer)


class Engine(ABC):
    def __init__(
        self,
        url: str,
        max_points: int,
        max_snap: float,
        concurrency: int,
        timeout: float,
        retries: int,
    ) -> None:
        try:
            from pyvrp_cwg.roads.server import Server
        except ImportError:
            raise ImportError(
                f"{self.name} needs the package requests. Run: pip install requests"
            ) from None
        check_count("max_points", max_points, 1)
        check_count("concurrency", concurrency, 1, 256)
        check_count("retries", retries, 0)
        for name, value in ("max_snap", max_snap), ("timeout", timeout):
            if value != float("inf") or name == "timeout":
                check_amount(name, value)
        if not timeout:
            raise ValueError("timeout must be above 0.")
        self.max_points, self.concurrency = max_points, concurrency
        self._max_snap, self._answers = max_snap, Answers()
        self._server = Server(self.name, url, concurrency, timeout, retries)

    @property
    def name(self) -> str:
        return type(self).__name__

    def table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        """Returns whole metres and seconds, with NaN for no route. It tries no more
        once ``stop`` is set.
        """
        keys = keys_of(origins.degrees), keys_of(targets.degrees)
        tables = self._answers.table(*keys)
        # A new point lacks a row and a column, which make two small requests.
        for whole_rows in True, False:
            lacking = tables[0] < 0
            rows = lacking.all(axis=1) if whole_rows else lacking.any(axis=1)
            if rows.any():
                columns = lacking[rows].any(axis=0)
                found = self._checked(
                    origins.select(rows), targets.select(columns), stop
                )
                self._answers.keep(keys[0][rows], keys[1][columns], found)
                tables[np.ix_([0, 1], rows, columns)] = found
        return tables

    def _checked(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        tables = self._table(origins, targets, stop)
        if (faulty := tables < -_NOISE).any():
            kind, row, column = np.argwhere(faulty)[0]
            raise ValueError(
                f"{self.name} gave {tables[kind, row, column]:,.1f} "
                f"{('metres', 'seconds')[kind]} from location "
                f"{origins.locations[row]} to {targets.locations[column]}. That is a "
                "fault in the engine or its map."
            )
        return np.rint(np.maximum(tables, 0))

    @abstractmethod
    def _table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        """Returns metres and seconds as the engine gave them."""

    def _check_snaps(self, points: Points, metres: np.ndarray) -> None:
        """``metres`` is the way from each point to its road, or infinite if unknown."""
        if not (metres > self._max_snap).any():
            return
        far = int(metres.argmax())
        longitude, latitude = points.degrees[far]
        way = (
            f"{metres[far]:,.0f} m from the nearest"
            if metres[far] < np.inf
            else "far from any"
        )
        raise ValueError(
            f"Location {points.locations[far]} (x={longitude:.6f}, y={latitude:.6f}) "
            f"is {way} road that {self.name} knows, and max_snap is "
            f"{self._max_snap:,.0f} m. Check that it is on the server's map, and that "
            "x is its longitude and y its latitude."
        )
