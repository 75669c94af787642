"""A radix sort, for the short lists inside compiled code."""

import numpy as np

from pyvrp_cwg.jit import routine, trailing_zeros

_DIGIT = 8  # bits
_FEW = 48  # keys, which insertion sorts sooner
COUNTERS = 1 << _DIGIT


@routine
def sort_keys(keys: np.ndarray, size: int, low_bit: int, scratch: np.ndarray) -> None:
    """Sorts keys of at least 0. The order of their bits below ``low_bit`` is left open.

    ``scratch`` has room for the keys and ``COUNTERS`` more.
    """
    varying = 0
    for index in range(size):
        varying |= keys[index] ^ keys[0]
    shift, source, target = low_bit, keys, scratch
    counters, in_scratch = len(scratch) - COUNTERS, False
    while size > _FEW and shift < 63 and varying >> shift:
        shift += trailing_zeros(varying >> shift)
        for digit in range(COUNTERS):
            scratch[counters + digit] = 0
        for index in range(size):
            scratch[counters + (source[index] >> shift & COUNTERS - 1)] += 1
        place = 0
        for digit in range(counters, counters + COUNTERS):
            place, scratch[digit] = place + scratch[digit], place
        for index in range(size):
            digit = counters + (source[index] >> shift & COUNTERS - 1)
            target[scratch[digit]] = source[index]
            scratch[digit] += 1
        shift, source, target, in_scratch = (
            shift + _DIGIT,
            target,
            source,
            not in_scratch,
        )
    for index in range(size * in_scratch):
        keys[index] = scratch[index]

    for index in range(size if size <= _FEW else 0):
        key, place = keys[index], index
        while place and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = key
