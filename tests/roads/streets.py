"""A town of one-way streets and a river, with true shortest paths."""

import numpy as np

BLOCK = 300  # metres


class Town:
    """A square grid of crossings, at which locations lie. Call it as ``roads``."""

    def __init__(self, size, side=40, seed=0):
        rng = np.random.default_rng(seed)
        self.crossings = rng.permutation(side * side)[np.arange(size) % side**2]
        self.coords = BLOCK * np.column_stack(np.divmod(self.crossings, side)).astype(
            float
        )
        self.lengths, self.times = _quickest_paths(side, rng)
        self.asked, self.num_requests = np.zeros((size, size), np.uint8), 0
        self.largest = 0

    def __call__(self, origins, targets):
        self.asked[np.ix_(origins, targets)] += 1
        self.num_requests += 1
        self.largest = max(self.largest, len(origins), len(targets))
        return self.tables(origins, targets)

    def tables(self, origins=slice(None), targets=slice(None)):
        between = np.ix_(self.crossings[origins], self.crossings[targets])
        return self.lengths[between].astype(np.int64), self.times[between].astype(
            np.int64
        )


def _quickest_paths(side, rng):
    """Relaxes the streets in sweeps, for all origins at once, until nothing changes.

    A path is one number, with its time in the high digits and its length in the low.
    """
    closed, unit = 1 << 50, 1 << 20
    lines = np.arange(side)
    pace = np.where(lines % 8 == 0, 20, 45)  # seconds a block; avenues are quicker
    steps = {}
    for axis in 0, 1:
        for way in 1, -1:
            cost = (pace + rng.integers(0, 10, (side, side))) * unit + BLOCK
            is_one_way = (
                (lines % 8 != 0) & (lines % 2 == (way > 0)) & (lines < side - 1)
            )
            cost[:, is_one_way] = closed
            if axis == 0:  # the river, with a bridge on every other avenue
                cost[side // 2 - (way < 0), lines % 16 != 0] = closed
            steps[axis, way] = cost

    paths = np.full((side * side, side * side), closed)
    np.fill_diagonal(paths, 0)
    grid, before = paths.reshape(side, side, -1), None
    while before != (before := int(paths.sum(dtype=np.uint64))):
        for (axis, way), cost in steps.items():
            view = grid.swapaxes(0, axis)
            for line in lines[::way][1:]:
                reached = view[line - way] + cost[line][:, None]
                np.minimum(view[line], reached, out=view[line])
    assert paths.max() < closed
    return (paths.T % unit).astype(np.int32), (paths.T // unit).astype(np.int32)
