"""A heap of ranks, with the first in the order of pairs on top.

Each entry has four children, which halves the cache misses of a binary heap.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine
from pyvrp_cwg.savings.pairs import precedes

ENTRY = np.dtype([("saving", "i8"), ("tie", "i8"), ("owner", "i8")], align=True)


@inline
def _precedes(saving: int, tie: int, entry: Record) -> bool:
    return precedes(saving, tie, entry.saving, entry.tie)


@inline
def _move(heap: np.ndarray, source: int, target: int) -> None:
    old, new = heap[np.uint64(source)], heap[np.uint64(target)]
    new.saving, new.tie, new.owner = old.saving, old.tie, old.owner


@routine
def rise(heap: np.ndarray, hole: int, saving: int, tie: int, owner: int) -> None:
    """Puts an entry in at a leaf. To push one, that leaf is the heap's size."""
    while hole and _precedes(saving, tie, heap[np.uint64((hole - 1) >> 2)]):
        _move(heap, (hole - 1) >> 2, hole)
        hole = (hole - 1) >> 2
    heap[hole].saving, heap[hole].tie, heap[hole].owner = saving, tie, owner


@inline
def _first_of(heap: np.ndarray, one: int, other: int) -> int:
    entry = heap[np.uint64(one)]
    is_first = _precedes(entry.saving, entry.tie, heap[np.uint64(other)])
    return other + (one - other) * is_first


@routine
def pop(heap: np.ndarray, size: int) -> None:
    """The hole sinks to a leaf first, which takes no branch that is hard to predict."""
    hole, child, last = 0, 1, size - 1
    while child < last:
        left = _first_of(heap, child, child + 1)
        right = _first_of(heap, min(child + 2, last), min(child + 3, last))
        child = _first_of(heap, left, right)
        _move(heap, child, hole)
        hole, child = child, 4 * child + 1
    rise(heap, hole, heap[last].saving, heap[last].tie, heap[last].owner)
