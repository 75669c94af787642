"""A bit for each of some lanes, in a form that compiles to vector instructions."""

import numpy as np

from pyvrp_cwg.jit import inline, signed

WIDTH = 32  # lanes
_BITS = 1 << np.arange(WIDTH, dtype=np.uint32)  # quicker than a shift in each lane


@inline
def with_bit(mask: int, lane: int, is_set: np.bool_) -> int:
    return mask | signed(_BITS[np.uint64(lane)]) * signed(is_set)
