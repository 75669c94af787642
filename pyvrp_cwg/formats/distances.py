"""The distances of an instance file."""

import numpy as np

from pyvrp_cwg.formats.columns import LARGEST_EXACT, Columns
from pyvrp_cwg.formats.explicit import check_room, explicit
from pyvrp_cwg.formats.rounding import NAMED
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.coarseness import (
    NOTABLE,
    finer_scale,
    matrix_error,
    near_in_matrix,
)
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    BARRED,
    CEIL,
    FIRST_DEPOT,
    FLOOR,
    FORBIDDEN,
    HALF_EVEN,
    HALF_UP,
    LINEHAUL,
    PSEUDO_EUCLIDEAN,
    Matrices,
    Plane,
    RestrictedPlane,
    fill_block,
)

_PLANAR = {
    "EUC_2D": (HALF_UP, 1.0),
    "FLOOR_2D": (FLOOR, 1.0),
    "CEIL_2D": (CEIL, 1.0),
    "EXACT_2D": (HALF_EVEN, 1000.0),
    "ATT": (PSEUDO_EUCLIDEAN, 1.0),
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
    if not kind and document.own_rounding is None:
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
        return read_matrix(columns, "EDGE_WEIGHT")
    if coords is None:
        raise document.error(document.last_line, "there is no NODE_COORD_SECTION.")

    fractional = bool((coords % 1).any())
    if kind == "GEO" and (faulty := np.abs(coords) % 1 > 0.605).any():
        rounding.doubts.append(
            f"GEO reads {coords[faulty][0]:g} as degrees and minutes, but no degree "
            "has that many minutes. For decimal degrees, use Problem.from_coordinates "
            "with geographic=True."
        )

    # On fractional coordinates, PyVRP's formula rounds a few ties the other way.
    like_pyvrp = fractional and rounding.name and (for_pyvrp or len(coords) <= _SMALL)
    if kind == "GEO":
        check_room(columns, copies=4)
        true = _kilometres(coords) * rounding.scale
        lengths = np.trunc(true + 1)
        if fractional and rounding.is_own:
            _note_coarseness(columns, true, lengths)
        lengths *= (file_scale(columns) or 1) // rounding.scale
        return _whole(columns, lengths, "EDGE_WEIGHT")
    if rounding.function or (like_pyvrp and kind != "ATT"):
        check_room(columns, copies=4)
        return _whole(
            columns, _unrounded(kind, coords, file_scale(columns)), "EDGE_WEIGHT"
        )
    rule, scale = _PLANAR[kind][0], file_scale(columns) or _PLANAR[kind][1]
    if rounding.name is None:
        # Whole coordinates give no halves, and rounding to even is quicker.
        return Plane(
            coords,
            HALF_EVEN if rule == HALF_UP and not fractional else rule,
            float(scale),
        )
    mode, factor = NAMED[rounding.name]
    if kind == "EUC_2D":
        return Plane(coords, mode, float(scale * factor))
    return Plane(coords, rule, float(scale), factor)


def file_scale(columns: Columns) -> int | None:
    """LKH's factor on distances and times, or else one of our choice."""
    if columns.has("SCALE"):
        return columns.document.count("SCALE", 10**9)
    if (chosen := columns.rounding.scale) == 1:
        return None
    return chosen * (1000 if weight_type(columns) == "EXACT_2D" else 1)


def read_matrix(columns: Columns, name: str) -> np.ndarray:
    matrix = explicit(columns, name)
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        origin, target = np.argwhere(matrix < 0)[0].tolist()
        columns.rounding.doubts.append(
            f"{name}_SECTION has {matrix[origin, target]:g} from node "
            f"{columns.number_of(origin)} to node {columns.number_of(target)}, and "
            "routes will seek out such negative entries. If it means that there is no "
            f"road, write {FORBIDDEN}."
        )
    scale = columns.rounding.unit if name == "DURATION" else file_scale(columns) or 1
    matrix[matrix < FORBIDDEN] *= scale
    return _whole(columns, matrix, name)


def restrict(
    distances: Plane | np.ndarray, durations: np.ndarray | None, roles: np.ndarray
) -> Plane | RestrictedPlane | Matrices:
    """Forbids the edges that backhauls and site dependence rule out."""
    if isinstance(distances, Plane):
        if durations is None:
            open_to_all = len(roles) == 1 and not roles.any()
            return distances if open_to_all else RestrictedPlane(distances, roles)
        distances = dense(distances, 0, np.arange(len(durations)))
    lengths = _by_profile(distances, roles)
    return Matrices(
        lengths, lengths if durations is None else _by_profile(durations, roles)
    )


def _by_profile(distances: np.ndarray, roles: np.ndarray) -> tuple[np.ndarray, ...]:
    matrices = []
    for flags in roles:
        matrix = distances.copy() if len(roles) > 1 else distances
        barred, back = flags & BARRED != 0, flags & BACKHAUL != 0
        matrix[barred] = matrix[:, barred] = FORBIDDEN
        matrix[np.ix_(flags & FIRST_DEPOT != 0, back)] = FORBIDDEN
        matrix[np.ix_(back, flags & LINEHAUL != 0)] = FORBIDDEN
        np.fill_diagonal(matrix, 0)
        matrices.append(matrix)
    return tuple(matrices)


def dense(
    metric: Plane | RestrictedPlane, profile: int, sites: np.ndarray
) -> np.ndarray:
    matrix = np.empty((len(sites), len(sites)), np.int64)
    step = 1 + (1 << 22) // len(sites)

    def fill(start: int) -> None:
        rows = slice(start, start + step)
        fill_block(metric, profile, sites[rows], sites, matrix[rows])

    in_threads(fill, range(0, len(sites), step), num_threads())
    return matrix


def _whole(columns: Columns, matrix: np.ndarray, name: str) -> np.ndarray:
    np.fill_diagonal(matrix, 0)  # TSPLIB puts a large number there
    rounded, document = columns.rounding.apply(matrix), columns.document
    if np.abs(rounded).max() >= LARGEST_EXACT:
        source = document.sections.get(name)
        line = source.line if source else document.last_line
        raise document.error(line, "distances this large would overflow.")
    if columns.rounding.is_own and matrix_error(matrix, rounded) >= NOTABLE:
        columns.rounding.damaged.append(f"fractions in {name}")
    if name == "EDGE_WEIGHT" and weight_type(columns) != "GEO":
        _note_coarseness(columns, matrix, rounded)
    return rounded.astype(np.int64)


def _note_coarseness(columns: Columns, true: np.ndarray, rounded: np.ndarray) -> None:
    rounding = columns.rounding
    if (
        not rounding.function
        and matrix_error(true, rounded, rounding.factor) >= NOTABLE
    ):
        rounding.wanted = finer_scale(rounding.factor * near_in_matrix(true))


def _unrounded(kind: str, coords: np.ndarray, scale: int | None) -> np.ndarray:
    """What the file's rule gives, before any ``round_func``."""
    if kind == "ATT":
        return (
            dense(
                Plane(coords, PSEUDO_EUCLIDEAN, float(scale or 1)),
                0,
                np.arange(len(coords)),
            )
            * 1.0
        )
    from vrplib.parse.parse_distances import pairwise_euclidean

    with np.errstate(invalid="ignore"):  # the formula can dip below 0 at one spot
        lengths = np.nan_to_num(pairwise_euclidean(coords), copy=False)
    if kind == "EXACT_2D":
        return np.round((scale or 1000) * lengths)
    if scale:
        lengths *= scale
    return {"FLOOR_2D": np.floor, "CEIL_2D": np.ceil}.get(kind, np.asarray)(lengths)


def in_degrees(coords: np.ndarray) -> np.ndarray:
    """From TSPLIB's DDD.MM."""
    degrees = np.trunc(coords)
    return degrees + 5 * (coords - degrees) / 3


def _kilometres(coords: np.ndarray) -> np.ndarray:
    """As TSPLIB has them before rounding, with its value of pi."""
    latitude, longitude = (3.141592 * in_degrees(coords) / 180).T
    across = np.cos(np.subtract.outer(longitude, longitude))
    cosine = (1 + across) * np.cos(np.subtract.outer(latitude, latitude))
    cosine -= (1 - across) * np.cos(np.add.outer(latitude, latitude))
    kilometres = 6378.388 * np.arccos(np.clip(cosine / 2, -1, 1))
    np.fill_diagonal(kilometres, 0)
    return kilometres
