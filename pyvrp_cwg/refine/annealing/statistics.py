"""What each move costs and gains. Nothing is counted unless someone asks."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from pyvrp_cwg.refine.moves.catalogue import MOVES
from pyvrp_cwg.refine.state.state import TALLY

_collected: ContextVar[list[tuple[np.ndarray, float]] | None] = ContextVar(
    "tallies", default=None
)


def new_tallies(scale: float) -> np.ndarray:
    """For one search. Empty, outside ``counting_moves``."""
    if (collected := _collected.get()) is None:
        return np.zeros(0, TALLY)
    collected.append((np.zeros(len(MOVES), TALLY), scale))
    return collected[-1][0]


@contextmanager
def counting_moves() -> Iterator[dict[str, dict[str, float]]]:
    """Fills the table, by move and field, on leaving. Gains are in scales."""
    collected: list[tuple[np.ndarray, float]] = []
    table: dict[str, dict[str, float]] = {}
    token = _collected.set(collected)
    try:
        yield table
    finally:
        _collected.reset(token)
    for index, move in enumerate(MOVES):
        table[move.name] = {
            field: sum(
                float(tallies[index][field])
                / (scale if field in ("gain", "loss") else 1)
                for tallies, scale in collected
            )
            for field in TALLY.names or ()
        }
