"""Fits the moves to a problem."""

from functools import lru_cache
from typing import Any

import numpy as np

from pyvrp_cwg.refine.insertion.settings import EJECTION, INSERTION
from pyvrp_cwg.refine.moves import remove_strings
from pyvrp_cwg.refine.moves.catalogue import move_table, table_of
from pyvrp_cwg.refine.moves.move import ProblemKind, kind_of
from pyvrp_cwg.refine.moves.settings import ANCHORS, STRINGS
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.state import Moves
from pyvrp_cwg.refine.state.step import STEP
from pyvrp_cwg.refine.tuning import Tuned


def step_for(space: SearchSpace) -> Any:
    """The set-up adds what depends on the scales."""
    step, ships = np.zeros((), STEP), space.problem.num_shipments > 0
    sparse, has_windows = space.has_optional_stops, space.problem.has_windows
    step["extra_draws"] = (
        ANCHORS.quick_extra_draws if space.is_quick else ANCHORS.extra_draws
    )
    step["long_leg"] = INSERTION.sparse_long_leg if sparse else INSERTION.long_leg
    # Without windows, it seldom fits a far route better than the near ones.
    step["most_routes"] = INSERTION.most_routes if has_windows else INSERTION.routes
    step["overload_weight"], step["reversible"] = (
        EJECTION.overload_weight * (not ships),
        not ships,
    )
    step["exhaustive"] = space.size <= INSERTION.exhaustive_until
    step["mean_removed"], step["cooling"] = STRINGS.removed, 1
    return step


def moves_for(space: SearchSpace) -> tuple[tuple[Moves, Moves, Moves], float]:
    """The usual moves, those of trials and the exhaustive ones; and the iterations for
    each string removal.
    """
    kind = kind_of(space.problem, space.size <= INSERTION.exhaustive_until)
    return _moves_for(kind, space.plain, Tuned.num_changes)


@lru_cache(256)
def _moves_for(
    kind: ProblemKind, plain: bool, _: int
) -> tuple[tuple[Moves, Moves, Moves], float]:
    usual, for_trials = (
        move_table(kind, plain),
        move_table(kind, plain, for_trials=True),
    )
    tables = (
        Moves(usual),
        Moves(for_trials),
        Moves(move_table(kind._replace(tiny=True), plain)),
    )
    return tables, float(1 / (usual == table_of(remove_strings.MOVE)).mean())
