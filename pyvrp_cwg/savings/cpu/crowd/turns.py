"""Gives pairs their turns. The heap holds each owner's next pair, or its alarm: the
saving at which it must look for more.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, routine, signed
from pyvrp_cwg.savings.cpu.crowd.heap import ENTRY, pop, rise
from pyvrp_cwg.savings.cpu.crowd.lanes import Lanes, Limits, renew
from pyvrp_cwg.savings.cpu.crowd.partners import Search, find_pairs, new_search
from pyvrp_cwg.savings.cpu.crowd.rings import Rings
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier, is_finished
from pyvrp_cwg.savings.merge import HEAD, TAIL, Merger, Merging, try_merge
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING, LAST_TIE, Rank, unpack
from pyvrp_cwg.savings.stats import SavingsStats, timed

_FEWEST_PAIRS, _MOST_PAIRS = 4, 128  # that an owner asks for at once
_SPARE_PAIRS = 1 << 21  # that all lists may hold, beyond one for each client
_FORESIGHT = 3.0  # times as far ahead as an owner has been live
_TURNS_PER_CALL = 1 << 14  # keeps a call short, for Ctrl-C and the clock
_NEVER = -HIGHEST_SAVING - 1

# Lists of pairs are linked, and 0 ends one. Some pairs fail only the full check, and an
# owner with many such refusals asks for more at once.
PAIR = np.dtype([("saving", "i8"), ("tie", "i8"), ("next", "i8")], align=True)
OWNER = np.dtype([("alarm", "i8"), ("pairs", "u4"), ("refusals", "u4")], align=True)
STATE = np.dtype(
    [
        *((name, "i8") for name in ("admitted", "heap_size", "scanned", "removed")),
        *((name, "i8") for name in ("free_pair", "pairs_touched", "pairs_held")),
        ("least_saving", "i8"),  # that any pair can have
        ("depth", "f8"),  # of savings, in which a new client finds a few pairs
    ],
    align=True,
)


class Agenda(NamedTuple):
    heap: np.ndarray  # ENTRY
    pairs: np.ndarray  # PAIR
    owners: np.ndarray  # OWNER, by stop
    state: np.ndarray  # one STATE


class _Context(NamedTuple):
    terms: SavingsTerms
    merging: Merging
    frontier: Frontier
    lanes: Lanes
    search: Search
    agenda: Agenda


class Crowd:
    """Takes a pass over from the bands, at the rank that they have reached."""

    def __init__(self, terms: SavingsTerms, merger: Merger, frontier: Frontier) -> None:
        self._terms, self._merger, self._frontier = terms, merger, frontier
        self._rings, size = Rings(terms, merger, frontier.queue), len(frontier.queue)
        self._rings.take_over(
            int(frontier.cursor[0]["admitted"]), frontier.cursor[0]["done"]
        )
        self._search = new_search(_MOST_PAIRS)
        self._agenda = Agenda(
            np.empty(size, ENTRY),
            np.empty(size + _SPARE_PAIRS, PAIR),
            np.zeros(len(terms.sites), OWNER),
            np.zeros(1, STATE),
        )
        state, farthest = self._agenda.state[0], int(terms.to_depot.max())
        widest = 2 * farthest // terms.depot_weight + 3 * self._rings.lanes.plane.factor
        state["least_saving"] = max(-terms.link_weight * widest, -HIGHEST_SAVING)
        state["depth"] = farthest / size**0.5 + 1

    def advance(self, stats: SavingsStats) -> bool:
        """Takes some turns, and says whether there may be others."""
        rings, frontier, state = self._rings, self._frontier, self._agenda.state[0]
        with timed(stats, "savings"):
            if state["admitted"] == rings.num_laid < len(frontier.queue):
                rings.pack(frontier.bounds[rings.num_laid] + state["depth"])
                rings.add()
            context = _Context(
                self._terms,
                self._merger.state,
                frontier,
                rings.lanes,
                self._search,
                self._agenda,
            )
            state["scanned"] = state["removed"] = 0
            goes_on = _take_turns(self._merger.limits, context, rings.num_laid)
        stats.pairs_scanned += int(state["scanned"])
        stats.pairs_removed += int(state["removed"])
        return bool(goes_on)


@inline
def _push(agenda: Agenda, saving: int, tie: int, client: int) -> None:
    state = agenda.state[0]
    rise(agenda.heap, state.heap_size, saving, tie, client)
    state.heap_size += 1


@inline
def _hold(agenda: Agenda, owner: Record, saving: int, tie: int) -> None:
    """Puts a pair at the front of an owner's list."""
    state = agenda.state[0]
    if state.free_pair:
        index, state.free_pair = state.free_pair, agenda.pairs[state.free_pair].next
    else:
        index = state.pairs_touched = state.pairs_touched + 1
    pair = agenda.pairs[index]
    pair.saving, pair.tie, pair.next, owner.pairs = saving, tie, owner.pairs, index
    state.pairs_held += 1


@inline
def _release(agenda: Agenda, owner: Record) -> Record:
    state, index = agenda.state[0], signed(owner.pairs)
    pair = agenda.pairs[index]
    owner.pairs, pair.next, state.free_pair = pair.next, state.free_pair, index
    state.pairs_held -= 1
    return pair


@routine
def _look(limits: Limits, context: _Context, client: int) -> None:
    """Lists an owner's next pairs, and puts it in the heap unless it has no more."""
    terms, agenda, search = context.terms, context.agenda, context.search
    state, owner, query = agenda.state[0], agenda.owners[client], search.query[0]
    cursor, usual = context.frontier.cursor[0], 2 * terms.to_depot[client]
    age = usual - cursor.done
    floor = cursor.done - max(state.depth, _FORESIGHT * age)
    if age < 0:  # stop short of the ends now merging, which will be gone by then
        floor += age * 0.45 * min(1 + terms.link_weight / terms.depot_weight, 2)
    query.floor = max(int(max(floor, -1.5 * HIGHEST_SAVING)) - 1, cursor.lowest)
    room = len(agenda.pairs) - state.pairs_held
    query.wanted = min(min(_FEWEST_PAIRS + owner.refusals, _MOST_PAIRS), room)
    after, end = Rank(cursor.done, cursor.done_tie), context.merging.ends[client]
    if not find_pairs(limits, terms, context.lanes, search, end, client, after):
        return

    is_cut = query.count == query.wanted
    if abs(age) * _FORESIGHT < state.depth:
        state.depth = max(state.depth * (0.998 if is_cut else 1.002), 1.0)
    owner.alarm = query.floor + is_cut
    if owner.alarm <= state.least_saving:
        owner.alarm = _NEVER
    cursor.pairs_generated += query.count
    for index in range(query.count - 1, 0, -1):
        _hold(agenda, owner, search.savings[index], search.ties[index])
    if query.count:
        _push(agenda, search.savings[0], search.ties[0], client)
    elif owner.alarm != _NEVER:
        _push(agenda, owner.alarm, LAST_TIE, client)


@inline
def _is_open(merging: Merging, tie: int) -> bool:
    low, high = unpack(tie, merging.bits)
    one, other = merging.ends[low], merging.ends[high]
    onward = (one.live & TAIL != 0) & (other.live & HEAD != 0)
    back = (one.live & HEAD != 0) & (other.live & TAIL != 0)
    fits = one.load + other.load <= merging.capacity
    return (onward | back) & fits & (one.mate != high)


@inline
def _merge(limits: Limits, context: _Context, tie: int) -> bool:
    terms, merging = context.terms, context.merging
    tail, head = unpack(tie, merging.bits)
    mates = signed(merging.ends[tail].mate), signed(merging.ends[head].mate)
    for _ in range(2):
        if try_merge(limits, terms.metric, merging, tail, head):
            for client in tail, head:
                renew(limits, terms, merging.ends, context.lanes, client)
            for client in mates:
                if client != tail and client != head:
                    renew(limits, terms, merging.ends, context.lanes, client)
            return True
        tail, head = head, tail
    return False


@inline
def _take_turn(limits: Limits, context: _Context) -> int:
    """Returns the owner if it must look for more pairs now, and otherwise 0."""
    agenda, merging, cursor = (
        context.agenda,
        context.merging,
        context.frontier.cursor[0],
    )
    state, top = agenda.state[0], agenda.heap[0]
    cursor.done, cursor.done_tie, client = top.saving, top.tie, top.owner
    pop(agenda.heap, state.heap_size)
    state.heap_size -= 1
    owner = agenda.owners[client]
    if cursor.done_tie == LAST_TIE:
        return client
    state.scanned += 1
    if _is_open(merging, cursor.done_tie):
        owner.refusals += not _merge(limits, context, cursor.done_tie)
    while owner.pairs:
        pair = _release(agenda, owner)
        if _is_open(merging, pair.tie):
            _push(agenda, pair.saving, pair.tie, client)
            return 0
        state.removed += 1
    if owner.alarm > cursor.done:
        return client
    if merging.ends[client].live and owner.alarm != _NEVER:
        _push(agenda, owner.alarm, LAST_TIE, client)
    return 0


@kernel
def _take_turns(limits: Limits, context: _Context, num_laid: int) -> bool:
    frontier, agenda = context.frontier, context.agenda
    cursor, state = frontier.cursor[0], agenda.state[0]
    for _ in range(_TURNS_PER_CALL):
        if is_finished(frontier, context.merging):
            return False
        top = agenda.heap[0].saving if state.heap_size else _NEVER
        place = state.admitted
        if place < len(frontier.queue) and frontier.bounds[place] >= top:
            if place == num_laid:
                break
            client, state.admitted = frontier.queue[place], place + 1
            if max(frontier.bounds[place] + 1, cursor.lowest) < cursor.done:
                cursor.done = max(frontier.bounds[place] + 1, cursor.lowest)
                cursor.done_tie = LAST_TIE
        elif top >= cursor.lowest:
            client = _take_turn(limits, context)
        else:
            cursor.done, cursor.done_tie = cursor.lowest, LAST_TIE
            return False
        if client and context.merging.ends[client].live:
            _look(limits, context, client)
    return True
