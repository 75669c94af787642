"""The distances of an instance file."""

import math

import numpy as np
from vrplib.parse.parse_distances import pairwise_euclidean

from pyvrp_cwg.formats.columns import LARGEST_EXACT, Columns
from pyvrp_cwg.formats.rounding import NAMED
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.machine.threads import in_threads
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    BARRED,
    CEIL,
    FIRST_DEPOT,
    FLOOR,
    FORBIDDEN,
    HALF_EVEN,
    LINEHAUL,
    PSEUDO_EUCLIDEAN,
    Matrices,
    Plane,
    RestrictedPlane,
    fill_block,
)

MATRIX_ADVICE = (
    "`pyvrp-cwg seed` and `construct(Problem.from_file(...))` need no matrix for "
    "points in the plane."
)
_PLANAR = {
    "EUC_2D": (HALF_EVEN, 1.0),
    "FLOOR_2D": (FLOOR, 1.0),
    "CEIL_2D": (CEIL, 1.0),
    "EXACT_2D": (HALF_EVEN, 1000.0),
    "ATT": (PSEUDO_EUCLIDEAN, 1.0),
}
# Whether a layout runs like the rows of a lower triangle, and has the diagonal.
_TRIANGLES = {
    f"{side}_{diagonal}{order}": ((side == "LOWER") == (order == "ROW"), bool(diagonal))
    for side in ("LOWER", "UPPER")
    for diagonal in ("", "DIAG_")
    for order in ("ROW", "COL")
}
_SMALL = 3000  # locations, whose matrix costs next to nothing


def weight_type(columns: Columns) -> str:
    document = columns.document
    if (
        "EDGE_WEIGHT" in document.sections
        or document.word("EDGE_WEIGHT_TYPE") == "EXPLICIT"
    ):
        return "EXPLICIT"
    kind = document.word("EDGE_WEIGHT_TYPE")
    if not kind and "CUSTOMER" not in document.sections:
        raise document.error(document.last_line, "there is no EDGE_WEIGHT_TYPE header.")
    if kind and kind not in (known := (*_PLANAR, "GEO", "EXPLICIT")):
        cause = f"EDGE_WEIGHT_TYPE {kind[:40]} is not one of {', '.join(known)}."
        raise columns.error("EDGE_WEIGHT_TYPE", 0, cause)
    return kind or "EUC_2D"


def read_distances(
    columns: Columns, coords: np.ndarray | None, for_pyvrp: bool
) -> Plane | np.ndarray:
    """A plane wherever one gives the right distances, and otherwise a matrix."""
    kind, rounding, document = weight_type(columns), columns.rounding, columns.document
    if kind == "EXPLICIT":
        return _whole(columns, _explicit(columns))
    if coords is None:
        raise document.error(document.last_line, "there is no NODE_COORD_SECTION.")

    fractional = bool((coords % 1).any())
    if rounding.is_own and fractional and kind not in ("GEO", "EXACT_2D"):
        spacing = math.hypot(*np.ptp(coords, axis=0)) / math.sqrt(len(coords))
        if 0 < spacing < 2:
            rounding.damaged.append("distances between points this close together")

    # On fractional coordinates, PyVRP's formula rounds a few ties the other way.
    like_pyvrp = fractional and rounding.name and (for_pyvrp or len(coords) <= _SMALL)
    if kind == "GEO" or rounding.function or (like_pyvrp and kind != "ATT"):
        _check_room(columns, copies=4)
        return _whole(columns, _unrounded(kind, coords))
    if rounding.name is None:
        return Plane(coords, *_PLANAR[kind])
    mode, scale = NAMED[rounding.name]
    if kind == "EUC_2D":
        return Plane(coords, mode, float(scale))
    return Plane(coords, *_PLANAR[kind], scale)


def restrict(
    distances: Plane | np.ndarray, roles: np.ndarray
) -> Plane | RestrictedPlane | Matrices:
    """Forbids the edges that backhauls and site dependence rule out."""
    if isinstance(distances, Plane):
        open_to_all = len(roles) == 1 and not roles.any()
        return distances if open_to_all else RestrictedPlane(distances, roles)

    matrices = []
    for flags in roles:
        matrix = distances.copy() if len(roles) > 1 else distances
        barred, back = flags & BARRED != 0, flags & BACKHAUL != 0
        matrix[barred] = matrix[:, barred] = FORBIDDEN
        matrix[np.ix_(flags & FIRST_DEPOT != 0, back)] = FORBIDDEN
        matrix[np.ix_(back, flags & LINEHAUL != 0)] = FORBIDDEN
        np.fill_diagonal(matrix, 0)
        matrices.append(matrix)
    return Matrices(tuple(matrices), tuple(matrices))


def dense(
    metric: Plane | RestrictedPlane, profile: int, sites: np.ndarray
) -> np.ndarray:
    matrix = np.empty((len(sites), len(sites)), np.int64)
    step = 1 + (1 << 22) // len(sites)

    def fill(start: int) -> None:
        rows = slice(start, start + step)
        fill_block(metric, profile, sites[rows], sites, matrix[rows])

    in_threads(fill, range(0, len(sites), step))
    return matrix


def _check_room(columns: Columns, copies: int) -> None:
    what = f"{columns.document.path}: the matrix for {columns.size:,} locations"
    require_memory(8 * copies * columns.size**2, what, MATRIX_ADVICE)


def _whole(columns: Columns, matrix: np.ndarray) -> np.ndarray:
    np.fill_diagonal(matrix, 0)  # TSPLIB puts a large number there
    rounded, document = columns.rounding.apply(matrix), columns.document
    if np.abs(rounded).max() >= LARGEST_EXACT:
        source = document.sections.get("EDGE_WEIGHT")
        line = source.line if source else document.last_line
        raise document.error(line, "distances this large would overflow.")
    if columns.rounding.is_own and np.abs(rounded - matrix).sum() > 0.01 * matrix.sum():
        columns.rounding.damaged.append("fractions in EDGE_WEIGHT")
    return rounded.astype(np.int64)


def _unrounded(kind: str, coords: np.ndarray) -> np.ndarray:
    """What the file's rule gives, before any ``round_func``."""
    if kind == "GEO":
        return _geographical(coords)
    if kind == "ATT":
        return dense(Plane(coords, *_PLANAR[kind]), 0, np.arange(len(coords))) * 1.0
    with np.errstate(invalid="ignore"):  # the formula can dip below 0 at one spot
        lengths = np.nan_to_num(pairwise_euclidean(coords), copy=False)
    if kind == "EXACT_2D":
        return np.round(1000 * lengths)
    return {"FLOOR_2D": np.floor, "CEIL_2D": np.ceil}.get(kind, np.asarray)(lengths)


def _geographical(coords: np.ndarray) -> np.ndarray:
    """TSPLIB's kilometres between points in DDD.MM, with its value of pi."""
    degrees = np.trunc(coords)
    latitude, longitude = (3.141592 * (degrees + 5 * (coords - degrees) / 3) / 180).T
    across = np.cos(np.subtract.outer(longitude, longitude))
    cosine = (1 + across) * np.cos(np.subtract.outer(latitude, latitude))
    cosine -= (1 - across) * np.cos(np.add.outer(latitude, latitude))
    return np.trunc(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)


def _explicit(columns: Columns) -> np.ndarray:
    document, size = columns.document, columns.size
    layout = document.word("EDGE_WEIGHT_FORMAT")
    if "EDGE_WEIGHT" not in document.sections:
        raise document.error(document.last_line, "there is no EDGE_WEIGHT_SECTION.")
    entry = document.sections["EDGE_WEIGHT"]
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise document.error(
            document.headers.get("EDGE_WEIGHT_FORMAT", entry).line,
            "EDGE_WEIGHT_FORMAT must be FULL_MATRIX or one of "
            f"{', '.join(_TRIANGLES)}.",
        )

    values = document.stream(entry)
    lower, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = (
        size * (size - 1) // 2 + size * diagonal if layout in _TRIANGLES else size**2
    )
    if len(values) != needed:
        raise document.error(
            entry.line_of(len(values)),
            f"EDGE_WEIGHT_SECTION has {len(values):,} numbers, but a {layout} of "
            f"DIMENSION {size} has {needed:,}.",
        )
    _check_room(columns, copies=4)
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    matrix, triangle = np.zeros((size, size)), np.tri(size, k=diagonal - 1, dtype=bool)
    matrix[triangle if lower else triangle.T] = values
    return matrix + matrix.T
