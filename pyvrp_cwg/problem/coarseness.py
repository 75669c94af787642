"""How far rounding distances to whole numbers moves the cost of good routes.

Routes mostly join near neighbours, so the error is taken on a sample of those edges.
"""

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN, Plane, rounded_lengths, unit_length

NOTABLE = 0.01  # of the cost
_LONGEST = 1e10  # for an edge at a scale of our choice, well below a forbidden one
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
    is_whole = not (plane.coords % 1).any()  # such a grid's ties are the user's own
    for sample in _SAMPLE // 8, _SAMPLE:  # a first look settles most cases
        squares = _near_squares(xs, ys, sample)
        true = np.sqrt(squares) * unit_length(plane)
        error = _share(
            true, rounded_lengths(plane, squares), len(xs), to_depot, is_whole
        )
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


def matrix_error(true: np.ndarray, rounded: np.ndarray, factor: float = 1) -> float:
    """``factor`` is what was multiplied by before rounding."""
    chosen = np.linspace(0, len(true) - 1, min(len(true), _SAMPLE)).astype(np.int64)
    nearest = np.argsort(true[chosen], axis=1, kind="stable")[:, : 1 + _EDGES]
    apart = nearest != chosen[:, None]
    if not apart.any():
        return 0.0
    edges = (
        np.take_along_axis(one[chosen], nearest, 1)[apart] for one in (true, rounded)
    )
    return _share(factor * next(edges), next(edges), len(true), 0.0)


def _least(values: np.ndarray) -> np.ndarray:
    rows, found = np.arange(len(values)), []
    for _ in range(min(_EDGES, values.shape[1] - 1)):
        places = values.argmin(axis=1)
        found.append(values[rows, places])
        values[rows, places] = np.inf
    return np.array(found)


def _share(
    true: np.ndarray,
    rounded: np.ndarray,
    size: int,
    to_depot: float,
    is_whole: bool = False,
) -> float:
    """Errors that cancel still mislead, as a search seeks out what was rounded down."""
    if not (usual := float(np.abs(true).mean())):
        return 0.0
    errors, near = true - rounded, size * usual
    cost = max(near, to_depot) + min(near, to_depot) / 2 * (size > 2 * _EDGES)
    bias, sought = (
        abs(float(errors.mean())),
        float(errors.var()) / usual * (not is_whole),
    )
    return size * (bias + min(sought, float(np.abs(errors).mean()))) / cost


def finer_scale(lengths: np.ndarray) -> int:
    """The power of ten at which the usual one of these lengths has three digits."""
    lengths = lengths[lengths > 0]
    usual = float(np.median(lengths)) if len(lengths) else 1.0
    room = np.log10(_LONGEST / lengths.max(initial=usual))
    return 10 ** int(np.clip(min(np.ceil(2 - np.log10(usual)), room), 1, 15))


def near_on_plane(plane: Plane) -> np.ndarray:
    """The lengths from some points to their neighbours, and across all of them."""
    coords = np.unique(plane.coords, axis=0)
    spans = np.ptp(coords, axis=0)
    xs, ys = coords[np.argsort(coords[:, spans.argmax()])].T
    squares = np.append(_near_squares(xs, ys, _SAMPLE), spans @ spans)
    return np.sqrt(squares) * unit_length(plane)


def near_in_matrix(true: np.ndarray) -> np.ndarray:
    rows = true[:: -(-len(true) // _SAMPLE)]
    nearest = _least(np.where(rows > 0, rows, np.inf))
    return np.append(nearest[nearest < np.inf], rows[rows < FORBIDDEN].max())
