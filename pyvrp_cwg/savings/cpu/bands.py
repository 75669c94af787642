"""The CPU's steps, and a loop that takes small bands through them without Python.

What a band covers is decided in ``frontier.py``, and merging is in ``merge.py``, as
for any device.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import by_type, cycles, inline, kernel, routine
from pyvrp_cwg.savings.cpu import rows, tiles
from pyvrp_cwg.savings.cpu.rows import Rows
from pyvrp_cwg.savings.cpu.sorting import COUNTERS, sort_keys
from pyvrp_cwg.savings.cpu.tiles import Tiles
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import (
    Frontier,
    close_band,
    is_finished,
    open_band,
    window_of,
)
from pyvrp_cwg.savings.merge import Limits, Merging, merge_along
from pyvrp_cwg.savings.pairs import Window, unpack

Scanner = Tiles | Rows
SMALL_BAND = 1 << 15  # pairs; NumPy sorts more of them faster
_BANDS_PER_CALL = 64  # keeps a call short, for Ctrl-C and the clock

# Counts, and the cycles of each phase.
ACCOUNT = np.dtype(
    [
        (name, "i8")
        for name in (
            "pairs_scanned",
            "pairs_removed",
            "lapr_rounds",
            "savings",
            "sort",
            "merge",
        )
    ],
    align=True,
)

_plan = by_type("plan", {Tiles: tiles.plan, Rows: rows.plan})
_scan = by_type("scan", {Tiles: tiles.scan, Rows: rows.scan})
_narrow = by_type("narrow", {Tiles: tiles.narrow, Rows: lambda rows, size, floor: None})


class SmallBand(NamedTuple):
    savings: np.ndarray
    ties: np.ndarray
    scratch: np.ndarray
    account: np.ndarray  # one ACCOUNT


def new_small_band() -> SmallBand:
    savings, ties, scratch = np.empty((3, SMALL_BAND + COUNTERS), np.int64)
    return SmallBand(
        savings[:SMALL_BAND], ties[:SMALL_BAND], scratch, np.zeros(1, ACCOUNT)
    )


@kernel
def plan(
    scanner: Scanner,
    terms: SavingsTerms,
    ends: np.ndarray,
    live: np.ndarray,
    floor: int,
) -> int:
    return _plan(scanner, terms, ends, live, len(live), floor)


@kernel
def scan(
    scanner: Scanner,
    terms: SavingsTerms,
    jobs: tuple[int, int],
    window: Window,
    band: tuple[np.ndarray, np.ndarray],
    count: int,
    narrowed: bool,
) -> tuple[int, int, bool]:
    if narrowed:
        _narrow(scanner, jobs[1], window.through.saving)
    return _scan(scanner, terms, jobs, window, band[0], band[1], count)


@routine
def _keep_live(
    merging: Merging, band: np.ndarray, first: int, last: int, kept: int
) -> int:
    for index in range(first, last):
        tie = band[kept] = band[index]
        tail, head = unpack(tie, merging.bits)
        kept += (merging.ends[tail].live != 0) & (merging.ends[head].live != 0)
    return kept


@kernel
def keep_live(
    merging: Merging, band: np.ndarray, first: int, last: int, kept: int
) -> int:
    return _keep_live(merging, band, first, last, kept)


@inline
def _sort(band: SmallBand, count: int, bits: int) -> bool:
    """Returns False if the savings lie too far apart to share a word with their
    ties.
    """
    tie_bits, highest, lowest = 2 * bits + 1, band.savings[0], band.savings[0]
    for index in range(count):
        highest = max(highest, band.savings[index])
        lowest = min(lowest, band.savings[index])
    if count and (highest - lowest) >> (62 - min(tie_bits, 62)):
        return False
    for index in range(count):
        band.ties[index] |= (highest - band.savings[index]) << tie_bits
    sort_keys(band.ties, count, 0, band.scratch)
    for index in range(count):
        band.ties[index] &= (1 << tie_bits) - 1
    return True


def is_crowded(live: int, waste: int, crowd: tuple[int, int]) -> bool:
    """A crowd has more than so many live clients, and at least so much waste."""
    return live > crowd[0] and waste >= crowd[1]


_is_crowded = inline(is_crowded)


@kernel
def take_small_bands(
    limits: Limits,
    terms: SavingsTerms,
    merging: Merging,
    frontier: Frontier,
    scanner: Scanner,
    band: SmallBand,
    crowd: tuple[int, int],
) -> None:
    """Returns with a band open, if that is too large for here or there is a crowd."""
    cursor, tally, account = frontier.cursor[0], merging.tally[0], band.account[0]
    for _ in range(_BANDS_PER_CALL):
        if is_finished(frontier, merging):
            return
        began = cycles()
        open_band(frontier, merging)
        if _is_crowded(cursor.live, cursor.waste, crowd):
            return
        window, job, count, overflowed = window_of(frontier), 0, 0, False
        floor = window.through.saving
        jobs = _plan(scanner, terms, merging.ends, frontier.live, cursor.live, floor)
        while job < jobs and not overflowed:
            job, count, overflowed = _scan(
                scanner, terms, (job, jobs), window, band.savings, band.ties, count
            )
        generated = cycles()
        account.savings += generated - began
        if (
            overflowed
            or count > cursor.band_size
            or not _sort(band, count, merging.bits)
        ):
            return
        close_band(frontier, window.through, count)
        ordered, first = cycles(), 0
        while first < count and tally.routes > cursor.goal:
            stop = merge_along(
                limits, terms.metric, merging, band.ties, (first, count), cursor.goal
            )
            account.pairs_scanned += stop - first
            first = stop
            if tally.tabu >= merging.tabu_size and stop < count:
                kept = _keep_live(merging, band.ties, stop, count, 0)
                account.pairs_removed += count - stop - kept
                account.lapr_rounds += 1
                first, count, tally.tabu = 0, kept, 0
        account.sort += ordered - generated
        account.merge += cycles() - ordered
