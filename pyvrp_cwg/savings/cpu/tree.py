"""A k-d tree of clients in polar coordinates round the depot, for ``waking.py``."""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Plane, rounding_error, unit_length
from pyvrp_cwg.savings.cpu.resources import NEVER, NUM_RESOURCES, Reserves
from pyvrp_cwg.savings.depots import SavingsTerms

_LEAF = 32  # clients, at most
_DEEPEST = 64

POINT = np.dtype(
    [
        *((name, "f8") for name in ("radius", "angle", "ux", "uy")),
        ("client", "u4"),
        # As last seen. The load is NEVER once the client is dead.
        ("mate", "u4"),
        ("live", "i8"),
        ("load", "i8"),
    ],
    align=True,
)
# Radii and angles, the directions of the two edges, and the least load of a live end.
CELL = np.dtype(
    [
        *(
            (name, "f8")
            for name in (
                "inner",
                "outer",
                "low",
                "high",
                "low_x",
                "low_y",
                "high_x",
                "high_y",
            )
        ),
        ("load", "i8"),
    ],
    align=True,
)


class Tree(NamedTuple):
    """Cell 1 is the root, and cell c has cells 2c and 2c + 1 in it."""

    points: np.ndarray  # POINT, leaf by leaf
    places: np.ndarray  # of each client among the points
    cells: np.ndarray  # CELL
    # By cell, then by point: the least used of each resource, and the most allowed.
    resources: np.ndarray
    reserves: Reserves
    leaf_size: int
    looks_outward: int  # whether a pair belongs to its client that is nearer the depot
    drift: float  # how far out, for each unit sideways, the best partner lies
    below: float  # how far rounding can shorten a distance, with a margin
    above: float
    stack: np.ndarray  # of cells, and of their bounds
    bounds: np.ndarray
    own: np.ndarray  # scratch, for the resources of two clients
    other: np.ndarray


def new_tree(
    terms: SavingsTerms,
    plane: Plane,
    clients: np.ndarray,
    reserves: Reserves,
    detailed: bool,
) -> Tree:
    depth = max(math.ceil(math.log2(len(clients) / _LEAF)), 0)
    leaf_size = -(-len(clients) // (1 << depth))
    xs, ys = (plane.coords[terms.sites[clients]] - plane.coords[terms.depot]).T
    radii, angles = np.hypot(xs, ys) * unit_length(plane), np.arctan2(ys, xs)
    shape = terms.link_weight / terms.depot_weight
    padded = np.arange(leaf_size << depth) % len(clients)
    slots = _sorted_into_leaves(radii[padded], angles[padded], depth)
    order = padded[slots]

    points = np.zeros(len(order), POINT)
    points["radius"], points["angle"] = radii[order], angles[order]
    points["ux"], points["uy"] = np.cos(points["angle"]), np.sin(points["angle"])
    points["client"], points["load"] = clients[order], NEVER * (slots >= len(clients))
    places = np.zeros(len(terms.sites), np.uint32)
    real = np.flatnonzero(slots < len(clients))
    places[points["client"][real]] = real

    cells = np.zeros(2 << depth, CELL)
    for name, field, extreme in (
        ("inner", "radius", np.minimum),
        ("outer", "radius", np.maximum),
        ("low", "angle", np.minimum),
        ("high", "angle", np.maximum),
    ):
        values = extreme.reduceat(points[field], np.arange(0, len(order), leaf_size))
        while len(values):
            cells[name][len(values) : 2 * len(values)] = values
            values = extreme(values[:-1:2], values[1::2])
    for edge in "low", "high":
        cells[f"{edge}_x"], cells[f"{edge}_y"] = (
            np.cos(cells[edge]),
            np.sin(cells[edge]),
        )
    resources = np.full(
        ((len(cells) + len(points)) * detailed, 2 * NUM_RESOURCES),
        UNLIMITED + (1 << 60),
    )
    resources[:, :NUM_RESOURCES] = -UNLIMITED

    margin = 0.1 * plane.factor + 1e-13 * radii.max()
    below, above = rounding_error(plane)
    own, other = np.zeros((2, 2 * NUM_RESOURCES), np.int64)
    return Tree(
        points,
        places,
        cells,
        resources.ravel(),
        reserves,
        leaf_size,
        shape >= 1,
        1 / math.sqrt(shape**2 - 1) if shape > 1 else math.inf,
        below + margin,
        above + margin,
        np.empty(_DEEPEST, np.int64),
        np.empty(_DEEPEST),
        own,
        other,
    )


def _sorted_into_leaves(
    radii: np.ndarray, angles: np.ndarray, depth: int
) -> np.ndarray:
    """Halves each cell across its longer side."""
    order = np.arange(len(radii))
    radii, angles = radii.astype(np.float32), angles.astype(np.float32)
    for level in range(depth):
        rings, turns = radii.reshape(1 << level, -1), angles.reshape(1 << level, -1)
        step = 1 + rings.shape[1] // 64  # a sample is enough to choose the cut
        some = rings[:, ::step]
        arcs = np.ptp(turns[:, ::step], axis=1) * some.max(axis=1)
        by_radius = np.ptp(some, axis=1) > arcs
        moves = np.argpartition(
            np.where(by_radius[:, None], rings, turns), rings.shape[1] // 2, axis=1
        )
        moves = (moves + rings.shape[1] * np.arange(len(rings))[:, None]).ravel()
        order, radii, angles = order[moves], radii[moves], angles[moves]
    return order
