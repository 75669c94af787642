"""Matrices that a file spells out, in any of TSPLIB's layouts."""

import numpy as np

from pyvrp_cwg.formats.columns import Columns
from pyvrp_cwg.machine.memory import require_memory

MATRIX_ADVICE = (
    "`pyvrp-cwg seed` and `construct(Problem.from_file(...))` need no matrix for "
    "points in the plane."
)
# Whether a layout runs like the rows of a lower triangle, and has the diagonal.
_TRIANGLES = {
    f"{side}_{diagonal}{order}": ((side == "LOWER") == (order == "ROW"), bool(diagonal))
    for side in ("LOWER", "UPPER")
    for diagonal in ("", "DIAG_")
    for order in ("ROW", "COL")
}


def check_room(columns: Columns, copies: int) -> None:
    what = f"{columns.document.path}: the matrix for {columns.size:,} locations"
    require_memory(8 * copies * columns.size**2, what, MATRIX_ADVICE)


def explicit(columns: Columns, name: str) -> np.ndarray:
    document, size = columns.document, columns.size
    layout = document.word("EDGE_WEIGHT_FORMAT")
    if name == "DURATION" and layout in ("", "FUNCTION"):
        layout = "FULL_MATRIX"
    if name not in document.sections:
        raise document.error(document.last_line, f"there is no {name}_SECTION.")
    entry = document.sections[name]
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise document.error(
            document.headers.get("EDGE_WEIGHT_FORMAT", entry).line,
            "EDGE_WEIGHT_FORMAT must be FULL_MATRIX or one of "
            f"{', '.join(_TRIANGLES)}.",
        )

    lower, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = (
        size * (size - 1) // 2 + size * diagonal if layout in _TRIANGLES else size**2
    )
    values = document.stream(entry, needed + (1 << 20))
    if len(values) != needed:
        found = f"{len(values):,}" + " or more" * (len(values) > needed + (1 << 20))
        raise document.error(
            entry.line if len(values) > needed else entry.last_line,
            f"{name}_SECTION has {found} numbers, but a {layout} of "
            f"DIMENSION {size} has {needed:,}.",
        )
    check_room(columns, copies=4)
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    matrix, triangle = np.zeros((size, size)), np.tri(size, k=diagonal - 1, dtype=bool)
    matrix[triangle if lower else triangle.T] = values
    return matrix + matrix.T
