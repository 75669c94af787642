"""The list of moves. A new move needs a file of its own, and a place in this list."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyvrp_cwg.jit import inline
from pyvrp_cwg.refine.moves import (
    change_vehicle,
    clear_area,
    close_route,
    exchange_segments,
    hand_over_block,
    move_reload,
    open_route,
    reinsert_movable,
    remove_strings,
    split_route,
    swap_edges,
    trade_optional,
)
from pyvrp_cwg.refine.moves.move import Move, ProblemKind
from pyvrp_cwg.refine.state.tables import versions

MOVES = (
    swap_edges.MOVE,
    exchange_segments.MOVE,
    remove_strings.MOVE,
    close_route.MOVE,
    open_route.MOVE,
    change_vehicle.MOVE,
    split_route.MOVE,
    move_reload.MOVE,
    hand_over_block.MOVE,
    reinsert_movable.MOVE,
    trade_optional.MOVE,
    clear_area.MOVE,
)
_TABLE_SIZE = 2048


def move_table(kind: ProblemKind, plain: bool, for_trials: bool = False) -> np.ndarray:
    """Indices of moves, each as often as its share. Empty if none applies."""
    shares = np.array(
        [
            (move.in_trials if for_trials else move.share)(kind)
            * (move.for_plain or not plain)
            for move in MOVES
        ]
    )
    counts = np.ceil(_TABLE_SIZE * shares / (shares.sum() or 1)).astype(np.int64)
    return np.arange(len(MOVES), dtype=np.uint8).repeat(counts)


def table_of(move: Move) -> np.ndarray:
    return np.array([MOVES.index(move)], np.uint8)


def _skip(pricing: Any, metric: Any, state: Any, anchor: int, allowance: float) -> None:
    """Stands for a move that does not apply."""


def _switch(moves: Sequence[Move]) -> Callable[..., Any]:
    """A routine that makes the move with a given index."""
    first = moves[0].apply
    if not moves[0].for_plain:
        first = versions("move", _skip, first, first if moves[0].for_totals else _skip)

    def last(
        index: int, pricing: Any, metric: Any, state: Any, anchor: int, allowance: float
    ) -> None:
        first(pricing, metric, state, anchor, allowance)

    if len(moves) == 1:
        return inline(last)
    others = _switch(moves[1:])

    def any_of(
        index: int, pricing: Any, metric: Any, state: Any, anchor: int, allowance: float
    ) -> None:
        if index == 0:
            first(pricing, metric, state, anchor, allowance)
        else:
            others(index - 1, pricing, metric, state, anchor, allowance)

    return inline(any_of)


make_move = _switch(MOVES)
