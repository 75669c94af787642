"""What each move costs and gains. The search counts only if it is given tallies."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from pyvrp_cwg.refine.annealing import search
from pyvrp_cwg.refine.moves.catalogue import MOVES
from pyvrp_cwg.refine.state.allocation import new_state
from pyvrp_cwg.refine.state.state import TALLY


@contextmanager
def counting_moves():
    """Fills the table, by move and field, on leaving. Gains are in scales."""

    def with_tallies(space, step, *others):
        collected.append((np.zeros(len(MOVES), TALLY), step))
        return new_state(space, step, *others)._replace(tallies=collected[-1][0])

    collected, table = [], {}
    with patch.object(search, "new_state", with_tallies):
        yield table
    for index, move in enumerate(MOVES):
        table[move.name] = {
            field: sum(
                float(tallies[index][field])
                / (step["typical"] if field in ("gain", "loss") else 1)
                for tallies, step in collected
            )
            for field in TALLY.names or ()
        }
