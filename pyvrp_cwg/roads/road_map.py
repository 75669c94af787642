"""Tables for parts of a problem on real roads. Of a large one, most is not asked for.

Locations lie in *cells*, and each cell has a *hub*. Entries are asked for between
nearby cells, between hubs, and to and from depots. Any other is an *estimate*: the
way through the hubs of its two cells, which the direct way seldom exceeds.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.cells import Cells
from pyvrp_cwg.problem.metric import FORBIDDEN, Plane
from pyvrp_cwg.roads.service import Roads

_CELL = 64  # locations, at most
_BYTES_PER_ENTRY = 48  # with the copies that a search makes


class PartTables(NamedTuple):
    sites: np.ndarray  # in ascending order
    entries: np.ndarray  # distances and times
    is_estimate: np.ndarray | None


class RoadMap:
    def __init__(self, roads: Roads, problem: Problem, most_sites: int) -> None:
        """Tables of up to ``most_sites`` have no estimates."""
        assert isinstance(problem.geometry, Plane)
        self._roads, self._most_sites = roads, most_sites
        self._coords, self._sites = problem.geometry.coords, np.unique(problem.sites)
        self._depots = problem.sites[: problem.num_depots]

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._coords[self._sites], _CELL)

    def tables(self, sites: np.ndarray) -> PartTables:
        if (size := len(sites)) <= self._most_sites:
            return PartTables(sites, self._roads.between(sites, sites), None)
        require_memory(
            _BYTES_PER_ENTRY * size**2,
            f"A table of roads for {size:,} locations",
            "It has whole routes, so make those shorter.",
        )
        places = np.full(len(self._coords), -1)
        places[sites] = np.arange(size)
        places, blocks = places[self._sites], []
        for index, cell in enumerate(self._cells.members):
            if len(own := _present(places[cell])):
                blocks.append((own, _present(places[self._cells.around(index)])))

        shape = size, size
        tables = PartTables(
            sites, np.empty((2, *shape), np.int64), np.ones(shape, bool)
        )
        self._estimate(tables, blocks)
        depots, everyone = sites.searchsorted(np.unique(self._depots)), np.arange(size)
        for rows, columns in (depots, everyone), (everyone, depots):
            self._ask(tables, rows, columns)
        return tables

    def confirm(
        self, tables: PartTables, origins: np.ndarray, targets: np.ndarray
    ) -> None:
        """Replaces the estimates of these legs by the truth."""
        if tables.is_estimate is not None:
            legs = np.flatnonzero(tables.is_estimate[origins, targets])
            rows, columns = origins[legs], targets[legs]
            truth = self._roads.along(tables.sites[rows], tables.sites[columns])
            tables.entries[:, rows, columns] = truth
            tables.is_estimate[rows, columns] = False

    def _estimate(
        self, tables: PartTables, blocks: list[tuple[np.ndarray, np.ndarray]]
    ) -> None:
        """A block has the locations in a cell, and those around it, which begin so."""
        sites, entries = tables.sites, tables.entries
        middles = [_middle(self._coords[sites[own]]) for own, _ in blocks]
        hubs = sites[[own[middle] for (own, _), middle in zip(blocks, middles)]]
        between_hubs = self._roads.between(hubs, hubs)
        near = [self._roads.between(sites[own], sites[rest]) for own, rest in blocks]
        cell_of, from_hub = (
            np.empty(len(sites), int),
            np.empty((2, len(sites)), np.int64),
        )
        for cell, (own, _) in enumerate(blocks):
            cell_of[own] = cell
            from_hub[:, own] = near[cell][:, middles[cell], : len(own)]
        for cell, (own, around) in enumerate(blocks):
            to_hub = near[cell][:, :, middles[cell], None]
            onward = between_hubs[:, cell, cell_of] + from_hub
            entries[:, own] = np.minimum(to_hub + onward[:, None], FORBIDDEN)
            _write(tables, own, around, near[cell])

    def _ask(self, tables: PartTables, rows: np.ndarray, columns: np.ndarray) -> None:
        sites = tables.sites
        _write(tables, rows, columns, self._roads.between(sites[rows], sites[columns]))


def _present(places: np.ndarray) -> np.ndarray:
    return places[places >= 0]


def _middle(points: np.ndarray) -> int:
    return int(np.hypot(*(points - points.mean(axis=0)).T).argmin())


def _write(
    tables: PartTables, rows: np.ndarray, columns: np.ndarray, answer: np.ndarray
) -> None:
    assert tables.is_estimate is not None
    tables.entries[:, rows[:, None], columns] = answer
    tables.is_estimate[rows[:, None], columns] = False
