"""How far rounding distances to whole numbers moves the cost of good routes.

Routes mostly join near neighbours, so the error is taken on a sample of those edges.
"""

import numpy as np

from pyvrp_cwg.problem.metric import Plane, rounded_lengths, unit_length

NOTABLE = 0.01  # of the cost
_SAMPLE, _EDGES = 128, 2  # points, and the nearest of each that count
_USUAL_ERROR = 0.45  # on one edge, at most, where many are taken together


def plane_error(plane: Plane, trips: np.ndarray, depot: int = 0) -> float:
    """A share of the cost. ``trips`` is the part of a vehicle that each point fills."""
    xs, ys = (axis * unit_length(plane) for axis in plane.coords.T)
    across, along = xs - xs[depot], ys - ys[depot]
    radii = np.sqrt(across * across + along * along)
    to_depot = 2 * max(float(np.dot(radii, trips)), float(radii.max()))
    if len(xs) < 2 or _USUAL_ERROR * len(xs) < NOTABLE * to_depot:
        return 0.0

    # Near neighbours are also near in the order along the longer axis.
    order = np.argsort(xs if np.ptp(xs) >= np.ptp(ys) else ys)
    xs, ys = plane.coords[:, 0].take(order), plane.coords[:, 1].take(order)
    for sample in _SAMPLE // 8, _SAMPLE:  # a first look settles most cases
        squares = _near_squares(xs, ys, sample)
        true = np.sqrt(squares) * unit_length(plane)
        error = _share(true, rounded_lengths(plane, squares), len(xs), to_depot)
        if error < NOTABLE / 2 and len(xs) > 8 * _SAMPLE:
            break
    return error


def _near_squares(xs: np.ndarray, ys: np.ndarray, sample: int) -> np.ndarray:
    size = len(xs)
    width = 16 + 3 * int(size**0.5) if size > 2 * _SAMPLE else size
    chosen = (np.arange(min(size, sample)) * 2 + 1) * size // (2 * min(size, sample))
    firsts = np.clip(chosen - width // 2, 0, size - width)
    near = firsts[:, None] + np.arange(width)
    dx, dy = xs[near] - xs[chosen, None], ys[near] - ys[chosen, None]
    squares = dx * dx + dy * dy
    squares[np.arange(len(chosen)), chosen - firsts] = np.inf
    return _least(squares)


def matrix_error(true: np.ndarray, rounded: np.ndarray) -> float:
    chosen = np.linspace(0, len(true) - 1, min(len(true), _SAMPLE)).astype(np.int64)
    nearest = np.argsort(true[chosen], axis=1, kind="stable")[:, : 1 + _EDGES]
    apart = nearest != chosen[:, None]
    if not apart.any():
        return 0.0
    edges = (
        np.take_along_axis(one[chosen], nearest, 1)[apart] for one in (true, rounded)
    )
    return _share(next(edges), next(edges), len(true), 0.0)


def _least(values: np.ndarray) -> np.ndarray:
    rows, found = np.arange(len(values)), []
    for _ in range(min(_EDGES, values.shape[1] - 1)):
        places = values.argmin(axis=1)
        found.append(values[rows, places])
        values[rows, places] = np.inf
    return np.array(found)


def _share(true: np.ndarray, rounded: np.ndarray, size: int, to_depot: float) -> float:
    near = size * float(np.abs(true).mean())
    cost = max(near, to_depot) + min(near, to_depot) / 2 * (size > 2 * _EDGES)
    return size * abs(float((true - rounded).mean())) / cost if cost else 0.0
