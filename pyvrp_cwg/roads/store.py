"""The answers that a problem has had from its service, kept in tiles.

Locations lie in *cells*, each with as many as one request takes. A *tile* is the table
from one cell to another. Asking for whole tiles makes every request full, and asks for
no entry twice. The first cells hold the *landmarks*: the depots, and a random sample of
the other locations. The rest are compact areas.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.roads.asking import Asker
from pyvrp_cwg.roads.service import Service

Pair = tuple[int, int]  # of cells
_MOST_KEPT = 1 << 26  # entries, of up to 8 bytes where there is a route


class Roads:
    def __init__(self, service: Service, problem: Problem) -> None:
        assert isinstance(problem.geometry, Plane)
        self.service, self.plane, size = service, problem.geometry, service.max_points
        # How well the plane predicts the roads, up to 1, once it has been calibrated.
        self.fit: float | None = None
        self.sites = np.unique(problem.sites)
        depots = np.unique(problem.sites[: problem.num_depots])
        others = np.random.default_rng(0).permutation(np.setdiff1d(self.sites, depots))
        self.num_landmark_cells = -(
            -min(len(depots) + size // 2, len(self.sites)) // size
        )
        self.landmarks = np.append(depots, others)[: self.num_landmark_cells * size]
        self._tiles: dict[Pair, np.ndarray] = {}
        self._num_kept = 0
        self._make_cells()

    @property
    def is_full(self) -> bool:
        return self._num_kept >= _MOST_KEPT

    def has(self, pair: Pair) -> bool:
        return pair in self._tiles

    def tiles(
        self, pairs: Iterable[Pair], asker: Asker, clock: Clock | None = None
    ) -> Iterator[tuple[Pair, np.ndarray]]:
        """Yields these tiles, or as many as the clock has time for."""
        lacking = []
        for pair in pairs:
            if pair in self._tiles:
                yield pair, self._tiles[pair]
            else:
                lacking.append(pair)
        requests = [(self.cells[one], self.cells[other]) for one, other in lacking]
        for index, tile in asker.answers(requests, clock):
            # Rounds go in circles, so a full store does not drop the oldest.
            if not self.is_full:
                self._keep(lacking[index], tile)
            yield lacking[index], tile

    def fill(
        self,
        table: np.ndarray,
        origins: np.ndarray,
        targets: np.ndarray,
        asker: Asker,
        clock: Clock | None = None,
        wanted: np.ndarray | None = None,
    ) -> bool:
        """Writes the distances and times between locations, for the ``wanted`` pairs of
        cells. Says whether the time was enough. It is quickest with the targets in the
        order of their cells.
        """
        rows, columns = self._by_cell(origins), self._by_cell(targets)
        pairs = [
            (i, j) for i in rows for j in columns if wanted is None or wanted[i, j]
        ]
        count = 0
        for (one, other), tile in self.tiles(pairs, asker, clock):
            some, others = rows[one], columns[other]
            block = tile.take(self.places[origins[some]], axis=1)
            block = block.take(self.places[targets[others]], axis=2)
            if others[-1] - others[0] < len(others):  # a slice is many times quicker
                table[:, some, others[0] : others[-1] + 1] = block
            else:
                table[:, some[:, None], others] = block
            count += 1
        return count == len(pairs)

    def between(
        self, origins: np.ndarray, targets: np.ndarray, asker: Asker
    ) -> np.ndarray:
        table = np.empty((2, len(origins), len(targets)), np.int64)
        self.fill(table, origins, targets, asker)
        return table

    def move_to(self, plane: Plane, into: np.ndarray, out_of: np.ndarray) -> None:
        """Makes new cells on other coordinates. It keeps nothing but the tables from
        its ``sites`` into the landmarks, and out of them.
        """
        self.plane, self._tiles, self._num_kept = plane, {}, 0
        self._make_cells()
        size = self.service.max_points
        for mark in range(self.num_landmark_cells):
            marks = slice(mark * size, (mark + 1) * size)
            for cell, members in enumerate(self.cells):
                own = self.sites.searchsorted(members)
                self._keep((cell, mark), into[:, own, marks])
                self._keep((mark, cell), out_of[:, marks, own])

    def _keep(self, pair: Pair, tile: np.ndarray) -> None:
        self._num_kept += tile[0].size
        self._tiles[pair] = tile.astype(np.min_scalar_type(tile.max()))

    def _by_cell(self, sites: np.ndarray) -> dict[int, np.ndarray]:
        cells = self.cell_of[sites]
        order = np.argsort(cells, kind="stable")
        present, starts = np.unique(cells[order], return_index=True)
        return dict(zip(present.tolist(), np.split(order, starts[1:])))

    def _make_cells(self) -> None:
        size, coords = self.service.max_points, self.plane.coords
        rest = np.setdiff1d(self.sites, self.landmarks)
        self.cells = np.split(self.landmarks, range(size, len(self.landmarks), size))
        self.cells += _areas(coords, rest, -(-len(rest) // size))
        # By location: its cell, and its place in that.
        self.cell_of, self.places = np.zeros((2, len(coords)), np.int64)
        for cell, members in enumerate(self.cells):
            self.cell_of[members], self.places[members] = cell, np.arange(len(members))


def whole_table(
    roads: Roads, asker: Asker, size: int, unused: int, clock: Clock | None = None
) -> Matrices | None:
    """Returns the matrices of so many locations, or None if the clock expires first.

    Entries of a location without any stop are ``unused``.
    """
    sites = roads.sites
    table = np.empty((2, len(sites), len(sites)), np.int64)
    if not roads.fill(table, sites, sites, asker, clock):
        return None
    if size > len(sites):
        table, known = np.full((2, size, size), unused, np.int64), table
        table[:, sites[:, None], sites] = known
        table[:, range(size), range(size)] = 0
    return Matrices((table[0],), (table[1],))


def _areas(coords: np.ndarray, sites: np.ndarray, count: int) -> list[np.ndarray]:
    """Cuts locations across their longer side, again and again, into equal shares."""
    if count <= 1:
        return [sites] * count
    points = coords[sites]
    sites = sites[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    half = count // 2
    cut = len(sites) * half // count
    return _areas(coords, sites[:cut], half) + _areas(coords, sites[cut:], count - half)
