"""Points in cells of equal count, for work that only concerns those nearby."""

import numpy as np

_NEARBY_CELLS = 9  # as in a square grid


class Cells:
    def __init__(self, points: np.ndarray, most_members: int) -> None:
        """Halves the points across their longer side, again and again."""
        cells = [np.arange(len(points))]
        while len(cells[0]) > most_members:
            sides = [points[one, np.ptp(points[one], axis=0).argmax()] for one in cells]
            ranked = (
                cell[np.argsort(side, kind="stable")]
                for cell, side in zip(cells, sides)
            )
            cells = [half for cell in ranked for half in np.array_split(cell, 2)]
        self.members = cells
        self._middles = np.array([points[cell].mean(axis=0) for cell in cells])

    def around(self, index: int) -> np.ndarray:
        """The members of a cell, and then those of the nearest others."""
        apart = np.hypot(*(self._middles - self._middles[index]).T)
        apart[index] = -1
        nearest = np.argsort(apart, kind="stable")[:_NEARBY_CELLS]
        return np.concatenate([self.members[one] for one in nearest])
