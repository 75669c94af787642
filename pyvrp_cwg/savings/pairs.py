"""Pairs of clients, and the order in which they are merged.

A pair is two integers: its saving, and a "tie" that packs |i - j|, min(i, j)
and its direction. Pairs go by descending saving, then ascending tie.
"""

from typing import NamedTuple

from pyvrp_cwg.jit import inline

LAST_TIE = (1 << 63) - 1
HIGHEST_SAVING = 1 << 62


class Rank(NamedTuple):
    """A place in the order of pairs."""

    saving: int
    tie: int = LAST_TIE


class Window(NamedTuple):
    """The pairs that come after one rank, up to and including another."""

    after: Rank
    through: Rank


# These three are plain functions, because every device compiles them.


def pack_tie(tail: int, head: int, bits: int) -> int:
    low = min(tail, head)
    return (((max(tail, head) - low) << bits | low) << 1) + (1 if tail > head else 0)


def unpack_tie(tie: int, bits: int) -> tuple[int, int]:
    low = (tie >> 1) & ((1 << bits) - 1)
    high = low + (tie >> (bits + 1))
    return (high, low) if tie & 1 else (low, high)


def in_window(window: Window, saving: int, tie: int) -> bool:
    (top, top_tie), (bottom, bottom_tie) = window
    return (saving > bottom or (saving == bottom and tie <= bottom_tie)) and (
        saving < top or (saving == top and tie > top_tie)
    )


@inline
def precedes(saving: int, tie: int, other_saving: int, other_tie: int) -> bool:
    """Compares two pairs without a branch, which could not be predicted in a heap."""
    return (saving > other_saving) | ((saving == other_saving) & (tie < other_tie))


pack = inline(pack_tie)
unpack = inline(unpack_tie)
within = inline(in_window)
