"""What one call reads of the roads: the legs of plans, and the tables of parts.

Of a part's table, only the tiles of landmarks and those between nearby cells are asked
for. Any other entry is an *estimate*: the way through the landmark nearest to its
origin, which the direct way seldom exceeds.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.roads.asking import Asker
from pyvrp_cwg.roads.store import Roads

_NEARBY = 1500  # locations, whose cells count as near a cell
_BYTES_PER_ENTRY = 48  # with the copies that a search makes
_LEGS_KEPT = 4  # for each location


class PartTables(NamedTuple):
    sites: np.ndarray
    entries: np.ndarray  # distances and times
    is_estimate: np.ndarray


class RoadMap:
    def __init__(self, roads: Roads, asker: Asker, is_hurried: bool = False) -> None:
        """In a hurry, a plan is costed with the fewest requests, and not by tiles."""
        self.roads, self._asker, self._is_hurried = roads, asker, is_hurried
        self._legs: dict[tuple[int, int], np.ndarray] = {}

    def along(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Returns the distance and the time of each leg."""
        roads, found = self.roads, np.empty((2, len(origins)), np.int64)
        by_pair: dict[tuple[int, int], list[int]] = {}
        cells = zip(roads.cell_of[origins].tolist(), roads.cell_of[targets].tolist())
        for leg, pair in enumerate(cells):
            by_pair.setdefault(pair, []).append(leg)
        if self._is_hurried or roads.is_full:
            lacking = [by_pair.pop(pair) for pair in [*by_pair] if not roads.has(pair)]
            legs = np.array([leg for some in lacking for leg in some], np.int64)
            found[:, legs] = self._singly(origins[legs], targets[legs])
        for pair, tile in roads.tiles(by_pair, self._asker):
            legs = np.array(by_pair[pair])
            found[:, legs] = tile[
                :, roads.places[origins[legs]], roads.places[targets[legs]]
            ]
        return found

    def tables(
        self, sites: np.ndarray, clock: Clock | None = None
    ) -> PartTables | None:
        """Returns None if the clock expires first. The entries do not depend on what
        else has been asked for, and so neither do the routes.
        """
        roads, size, asker = self.roads, len(sites), self._asker
        require_memory(
            _BYTES_PER_ENTRY * size**2,
            f"A table of roads for {size:,} locations",
            "It has whole routes, so make those shorter.",
        )
        cells, marks = roads.cell_of[sites], roads.landmarks
        is_estimate = ~self._is_asked[cells[:, None], cells]
        entries = np.empty((2, size, size), np.int64)
        if is_estimate.any():
            into = np.empty((2, size, len(marks)), np.int64)
            out_of = np.empty((2, len(marks), size), np.int64)
            if not (
                roads.fill(into, sites, marks, asker, clock)
                and roads.fill(out_of, marks, sites, asker, clock)
            ):
                return None
            _estimate(entries, into, out_of)
        if not roads.fill(entries, sites, sites, asker, clock, self._is_asked):
            return None
        return PartTables(sites, entries, is_estimate)

    def confirm(
        self, tables: PartTables, origins: np.ndarray, targets: np.ndarray
    ) -> None:
        """Replaces the estimates of these legs by the truth."""
        legs = np.flatnonzero(tables.is_estimate[origins, targets])
        rows, columns = origins[legs], targets[legs]
        tables.entries[:, rows, columns] = self.along(
            tables.sites[rows], tables.sites[columns]
        )
        tables.is_estimate[rows, columns] = False

    @cached_property
    def _is_asked(self) -> np.ndarray:
        """Whether the tile between each two cells is part of a table."""
        roads, first = self.roads, self.roads.num_landmark_cells
        is_asked = np.ones((len(roads.cells),) * 2, bool)
        is_near = is_asked[first:, first:]
        middles = np.array(
            [roads.plane.coords[one].mean(axis=0) for one in roads.cells]
        )
        count = -(-_NEARBY // roads.service.max_points)
        for cell, middle in enumerate(middles[first:]):
            apart = np.hypot(*(middles[first:] - middle).T)
            apart[cell] = -1
            is_near[cell, np.argsort(apart, kind="stable")[count:]] = False
        return is_asked | is_asked.T

    def _singly(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Asks for as many legs at once as a request has origins. It keeps no more."""
        legs, size = (
            [*zip(origins.tolist(), targets.tolist())],
            self.roads.service.max_points,
        )
        if len(self._legs) > _LEGS_KEPT * len(self.roads.sites):
            self._legs = {leg: self._legs[leg] for leg in legs if leg in self._legs}
        lacking = [leg for leg in dict.fromkeys(legs) if leg not in self._legs]
        batches = [
            np.array(lacking[at : at + size]) for at in range(0, len(lacking), size)
        ]
        requests = [(np.unique(one[:, 0]), np.unique(one[:, 1])) for one in batches]
        for index, table in self._asker.answers(requests):
            rows, columns = map(np.searchsorted, requests[index], batches[index].T)
            keys = lacking[index * size : (index + 1) * size]
            self._legs.update(zip(keys, table[:, rows, columns].T))
        return np.reshape([self._legs[leg] for leg in legs], (-1, 2)).T


def _estimate(entries: np.ndarray, into: np.ndarray, out_of: np.ndarray) -> None:
    """``into`` and ``out_of`` are the tables into the landmarks and out of them."""
    nearest = into[0].argmin(axis=1)
    for table, first_legs, last_legs in zip(entries, into, out_of):
        last_legs.take(nearest, axis=0, out=table, mode="clip")
        table += first_legs[np.arange(len(table)), nearest, None]
    np.minimum(entries, FORBIDDEN, out=entries)
