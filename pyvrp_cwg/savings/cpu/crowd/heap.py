"""A binary heap of ranks, with the first in the order of pairs on top."""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine

ENTRY = np.dtype([("saving", "i8"), ("tie", "i8"), ("owner", "i8")], align=True)


@inline
def _precedes(saving: int, tie: int, entry: Record) -> bool:
    return (saving > entry.saving) | ((saving == entry.saving) & (tie < entry.tie))


@inline
def _move(heap: np.ndarray, source: int, target: int) -> None:
    old, new = heap[np.uint64(source)], heap[np.uint64(target)]
    new.saving, new.tie, new.owner = old.saving, old.tie, old.owner


@routine
def rise(heap: np.ndarray, hole: int, saving: int, tie: int, owner: int) -> None:
    """Puts an entry in at a leaf. To push one, that leaf is the heap's size."""
    while hole and _precedes(saving, tie, heap[np.uint64((hole - 1) >> 1)]):
        _move(heap, (hole - 1) >> 1, hole)
        hole = (hole - 1) >> 1
    heap[hole].saving, heap[hole].tie, heap[hole].owner = saving, tie, owner


@routine
def pop(heap: np.ndarray, size: int) -> None:
    """The hole sinks to a leaf first, which takes no branch that is hard to predict."""
    hole, child, last = 0, 1, heap[size - 1]
    while child + 1 < size:
        right = heap[np.uint64(child + 1)]
        child += _precedes(right.saving, right.tie, heap[np.uint64(child)])
        _move(heap, child, hole)
        hole, child = child, 2 * child + 1
    rise(heap, hole, last.saving, last.tie, last.owner)
