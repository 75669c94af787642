"""What is still to come. Each owner has a list of pairs, and then an *alarm*: the
saving at which it must look for more. The heap holds each owner's first of these.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, signed
from pyvrp_cwg.savings.cpu.crowd.heap import ENTRY, rise

_SPARE_PAIRS = 1 << 21  # that all lists may hold, beyond one for each client

# Lists are linked, and 0 ends one. `refusals` counts pairs that failed the full check.
PAIR = np.dtype([("saving", "i8"), ("tie", "i8"), ("next", "i8")], align=True)
OWNER = np.dtype([("alarm", "i8"), ("pairs", "u4"), ("refusals", "u4")], align=True)
COUNTS = np.dtype(
    [(name, "i8") for name in ("heap", "held", "ever_used", "first_free")], align=True
)


class Agenda(NamedTuple):
    heap: np.ndarray  # ENTRY
    pairs: np.ndarray  # PAIR
    owners: np.ndarray  # OWNER, by stop
    counts: np.ndarray  # one COUNTS


def new_agenda(num_clients: int, num_stops: int) -> Agenda:
    return Agenda(
        np.empty(num_clients, ENTRY),
        np.empty(num_clients + _SPARE_PAIRS, PAIR),
        np.zeros(num_stops, OWNER),
        np.zeros(1, COUNTS),
    )


@inline
def push(agenda: Agenda, saving: int, tie: int, client: int) -> None:
    counts = agenda.counts[0]
    rise(agenda.heap, counts.heap, saving, tie, client)
    counts.heap += 1


@inline
def room_for_pairs(agenda: Agenda) -> int:
    """1 at least, as an owner's first pair goes in the heap."""
    return len(agenda.pairs) - agenda.counts[0].held


@inline
def hold(agenda: Agenda, owner: Record, saving: int, tie: int) -> None:
    """Puts a pair at the front of an owner's list."""
    counts = agenda.counts[0]
    index = counts.first_free
    if index:
        counts.first_free = agenda.pairs[index].next
    else:
        index = counts.ever_used = counts.ever_used + 1
    pair = agenda.pairs[index]
    pair.saving, pair.tie, pair.next, owner.pairs = saving, tie, owner.pairs, index
    counts.held += 1


@inline
def release(agenda: Agenda, owner: Record) -> Record:
    """Takes it off again. It can be read until the next one is held."""
    counts, index = agenda.counts[0], signed(owner.pairs)
    pair = agenda.pairs[index]
    owner.pairs, pair.next, counts.first_free = pair.next, counts.first_free, index
    counts.held -= 1
    return pair
