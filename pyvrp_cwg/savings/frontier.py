"""Decides what each band covers: which clients are live, and which savings are due.

Clients wait in the order of a bound on their savings. A band admits some, and covers
the savings down to the bound of the first client that still waits.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine
from pyvrp_cwg.savings.merge import Merging
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING, LAST_TIE, Rank, Window

_FAIR_WORK = 16  # for each client admitted

# Every pair through (`done`, `done_tie`) has had its turn, and the open band goes down
# to `floor`. The pass ends at the saving `lowest`, or at `goal` routes. `waste` is
# the recent work, in clients surveyed and pairs generated, beyond a fair amount.
CURSOR = np.dtype(
    [
        (name, "i8")
        for name in (
            *("done", "done_tie", "floor", "is_open", "lowest", "goal"),
            *("admitted", "live", "intake", "least_intake", "generated", "band_size"),
            *("bands", "pairs_generated", "waste"),
        )
    ],
    align=True,
)


class Frontier(NamedTuple):
    queue: np.ndarray  # of clients, by falling bound
    bounds: np.ndarray  # in that order
    live: np.ndarray  # those admitted that have not died
    cursor: np.ndarray  # one CURSOR
    largest_band_size: int


def new_frontier(
    clients: np.ndarray,
    bounds: np.ndarray,
    least_intake: int,
    band_sizes: tuple[int, int],
) -> Frontier:
    order, cursor = _falling(bounds), np.zeros(1, CURSOR)
    cursor["done"] = cursor["floor"] = HIGHEST_SAVING
    cursor["done_tie"], cursor["least_intake"] = LAST_TIE, least_intake
    cursor["band_size"] = band_sizes[0]
    return Frontier(
        clients[order], bounds[order], np.empty_like(clients), cursor, band_sizes[1]
    )


def _falling(bounds: np.ndarray) -> np.ndarray:
    """Where they share a word with their index, they sort several times faster."""
    highest, bits = int(bounds.max()), len(bounds).bit_length()
    if (highest - int(bounds.min())).bit_length() + bits > 63:
        return np.argsort(-bounds)
    keys = (highest - bounds) << bits | np.arange(len(bounds))
    keys.sort()
    return keys & (1 << bits) - 1


@inline
def is_finished(frontier: Frontier, merging: Merging) -> bool:
    cursor = frontier.cursor[0]
    exhausted = cursor.done == cursor.lowest and cursor.done_tie == LAST_TIE
    return exhausted or merging.tally[0].routes <= cursor.goal


@inline
def _admit(frontier: Frontier) -> None:
    """A band surveys all live clients, so it should yield a few pairs for each.
    Many more would mostly be dead by their turn.
    """
    cursor, size = frontier.cursor[0], len(frontier.queue)
    if cursor.generated > 4 * cursor.live:
        cursor.intake = cursor.intake * 3 // 4
    elif cursor.generated < 2 * cursor.live:
        cursor.intake = min(cursor.intake * 4 // 3, cursor.live)
    cursor.intake = max(max(cursor.intake, cursor.least_intake), cursor.live // 64)

    place = cursor.admitted
    last = frontier.bounds[min(place + cursor.intake, size) - 1]
    while place < size and frontier.bounds[place] >= last:  # ties go together
        frontier.live[cursor.live] = frontier.queue[place]
        cursor.live, place = cursor.live + 1, place + 1
    fair = _FAIR_WORK * (place - cursor.admitted)
    cursor.admitted, cursor.waste = place, max(cursor.waste - fair, 0)
    cursor.floor = frontier.bounds[place] + 1 if place < size else -HIGHEST_SAVING


@routine
def open_band(frontier: Frontier, merging: Merging) -> None:
    cursor = frontier.cursor[0]
    if not cursor.is_open:
        if cursor.done == cursor.floor and cursor.done_tie == LAST_TIE:
            _admit(frontier)
        kept = 0
        for index in range(cursor.live):
            client = frontier.live[kept] = frontier.live[index]
            kept += merging.ends[client].live != 0
        cursor.live, cursor.is_open = kept, 1
        merging.tally[0].tabu = 0  # a new band has no pairs of the dead


@inline
def window_of(frontier: Frontier) -> Window:
    cursor = frontier.cursor[0]
    through = Rank(max(cursor.floor, cursor.lowest), LAST_TIE)
    return Window(Rank(cursor.done, cursor.done_tie), through)


@inline
def close_band(frontier: Frontier, through: Rank, count: int) -> None:
    cursor = frontier.cursor[0]
    cursor.done, cursor.done_tie = through
    cursor.generated, cursor.is_open = count, 0
    cursor.waste += cursor.live + count
    cursor.bands, cursor.pairs_generated = (
        cursor.bands + 1,
        cursor.pairs_generated + count,
    )
    if through.tie != LAST_TIE:  # cut short: larger bands need fewer passes
        cursor.band_size = min(4 * cursor.band_size, frontier.largest_band_size)


@kernel
def _next_window(frontier: Frontier, merging: Merging) -> tuple[bool, int, int, int]:
    if is_finished(frontier, merging):
        return False, 0, 0, 0
    open_band(frontier, merging)
    window = window_of(frontier)
    return True, window.after.saving, window.after.tie, window.through.saving


def next_window(frontier: Frontier, merging: Merging) -> Window | None:
    """Opens a band, for a device that Python drives. None once the pass is over."""
    goes_on, saving, tie, floor = _next_window(frontier, merging)
    return Window(Rank(saving, tie), Rank(floor)) if goes_on else None


@kernel
def note_band(frontier: Frontier, through: Rank, count: int) -> None:
    close_band(frontier, through, count)
