"""Gives pairs their turns, and admits clients as the savings come down to them."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.savings.cpu.crowd.agenda import (
    Agenda,
    hold,
    new_agenda,
    push,
    release,
    room_for_pairs,
)
from pyvrp_cwg.savings.cpu.crowd.heap import pop
from pyvrp_cwg.savings.cpu.crowd.lanes import Lanes, Limits, renew
from pyvrp_cwg.savings.cpu.crowd.partners import Search, find_pairs, new_search
from pyvrp_cwg.savings.cpu.crowd.rings import Rings
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier, is_finished
from pyvrp_cwg.savings.merge import HEAD, TAIL, Merger, Merging, merge_pair
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING, LAST_TIE, Rank, unpack

_FEWEST_PAIRS, _MOST_PAIRS = 4, 128  # that an owner asks for; one more for a refusal
_DEEPEST = 6  # spaces between clients, that a new one looks ahead
_FORESIGHT = 3.0  # times as far ahead as an owner has been live
_TURNS_PER_CALL = 1 << 14  # keeps a call short, for Ctrl-C and the clock
_NEVER = -HIGHEST_SAVING - 1

# `depth` is the range of savings in which a new client finds just its few pairs.
PROGRESS = np.dtype(
    [
        *((name, "i8") for name in ("admitted", "scanned", "least_saving")),
        *((name, "f8") for name in ("depth", "most_depth")),
    ],
    align=True,
)


class _Context(NamedTuple):
    terms: SavingsTerms
    merging: Merging
    frontier: Frontier
    lanes: Lanes
    search: Search
    agenda: Agenda
    progress: np.ndarray  # one PROGRESS


class Crowd:
    """Takes a pass over from the bands, at the rank that they have reached."""

    def __init__(self, terms: SavingsTerms, merger: Merger, frontier: Frontier) -> None:
        size, cursor = len(frontier.queue), frontier.cursor[0]
        self._limits, self._rings = merger.limits, Rings(terms, merger, frontier.queue)
        self._rings.take_over(int(cursor["admitted"]), int(cursor["done"]))
        lanes, farthest = self._rings.lanes, int(terms.to_depot.max())
        longest = 2 * farthest // terms.depot_weight + 3 * lanes.plane.factor
        least, space = -terms.link_weight * longest, farthest / size**0.5 + 1
        self._context = _Context(
            terms,
            merger.state,
            frontier,
            lanes,
            new_search(_MOST_PAIRS),
            new_agenda(size, len(terms.sites)),
            np.array([(0, 0, least, space, _DEEPEST * space)], PROGRESS),
        )

    def advance(self) -> int:
        """Takes some turns, and returns the number of pairs that it read."""
        rings, frontier = self._rings, self._context.frontier
        progress = self._context.progress[0]
        if progress["admitted"] == rings.num_laid < len(frontier.queue):
            rings.pack_passed(frontier.bounds[rings.num_laid] + progress["depth"] / 2)
            rings.add()
        rings.pack_worn()
        progress["scanned"] = 0
        context = self._context._replace(lanes=rings.lanes)
        _take_turns(self._limits, context, rings.num_laid)
        return int(progress["scanned"])


@inline
def _horizon(context: _Context, age: int) -> int:
    """The saving down to which an owner looks. ``age`` is how far the savings have
    fallen below twice its leg.
    """
    terms, cursor = context.terms, context.frontier.cursor[0]
    ahead = max(context.progress[0].depth, _FORESIGHT * age)
    if age < 0:
        # Where links weigh little, clients come early. Such a one stops just short of
        # its pairs with the ends now merging, as those will be gone by then.
        ahead -= 0.45 * age * min(1 + terms.link_weight / terms.depot_weight, 2)
    return max(cursor.done - int(min(ahead, HIGHEST_SAVING / 2)) - 1, cursor.lowest)


@routine
def _look(limits: Limits, context: _Context, client: int) -> None:
    """Lists an owner's next pairs, and puts it in the heap unless it has no more."""
    terms, agenda, search = context.terms, context.agenda, context.search
    owner, query = agenda.owners[client], search.query[0]
    cursor, progress = context.frontier.cursor[0], context.progress[0]
    age, wanted = (
        2 * terms.to_depot[client] - cursor.done,
        _FEWEST_PAIRS + owner.refusals,
    )
    query.floor = _horizon(context, age)
    query.wanted = min(min(wanted, _MOST_PAIRS), room_for_pairs(agenda))
    after, end = Rank(cursor.done, cursor.done_tie), context.merging.ends[client]
    if not find_pairs(limits, terms, context.lanes, search, end, client, after):
        return

    is_cut = query.count == query.wanted  # so more pairs may tie with the last
    if _FORESIGHT * age < progress.depth:
        depth = progress.depth * (0.998 if is_cut else 1.002)
        progress.depth = min(max(depth, 1.0), progress.most_depth)
    owner.alarm = query.floor + is_cut
    if owner.alarm <= progress.least_saving:
        owner.alarm = _NEVER
    cursor.pairs_generated += query.count
    for index in range(query.count - 1, 0, -1):
        hold(agenda, owner, search.savings[index], search.ties[index])
    if query.count:
        push(agenda, search.savings[0], search.ties[0], client)
    elif owner.alarm != _NEVER:
        push(agenda, owner.alarm, LAST_TIE, client)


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
    if not merge_pair(limits, terms.metric, merging, tie):
        return False
    for client in tail, head:
        renew(limits, terms, merging.ends, context.lanes, client)
    for client in mates:
        if client != tail and client != head:
            renew(limits, terms, merging.ends, context.lanes, client)
    return True


@inline
def _take_turn(limits: Limits, context: _Context) -> int:
    """Returns the owner if it must look for more pairs now, and otherwise 0."""
    agenda, merging, cursor = (
        context.agenda,
        context.merging,
        context.frontier.cursor[0],
    )
    counts, top, progress = agenda.counts[0], agenda.heap[0], context.progress[0]
    cursor.done, cursor.done_tie, client = top.saving, top.tie, top.owner
    pop(agenda.heap, counts.heap)
    counts.heap -= 1
    if cursor.done_tie == LAST_TIE:
        return client

    owner = agenda.owners[client]
    progress.scanned += 1
    if _is_open(merging, cursor.done_tie):
        owner.refusals += not _merge(limits, context, cursor.done_tie)
    while owner.pairs:
        pair = release(agenda, owner)
        if _is_open(merging, pair.tie):
            push(agenda, pair.saving, pair.tie, client)
            return 0
        progress.scanned += 1
    if owner.alarm > cursor.done:
        return client
    if merging.ends[client].live and owner.alarm != _NEVER:
        push(agenda, owner.alarm, LAST_TIE, client)
    return 0


@kernel
def _take_turns(limits: Limits, context: _Context, num_laid: int) -> None:
    """Returns early for a client whose ring has yet to be laid."""
    frontier, agenda = context.frontier, context.agenda
    cursor, progress = frontier.cursor[0], context.progress[0]
    for _ in range(_TURNS_PER_CALL):
        if is_finished(frontier, context.merging):
            return
        top = agenda.heap[0].saving if agenda.counts[0].heap else _NEVER
        place, client = progress.admitted, 0
        if place < len(frontier.queue) and frontier.bounds[place] >= top:
            if place == num_laid:
                return
            client, progress.admitted = frontier.queue[place], place + 1
            done = max(frontier.bounds[place] + 1, cursor.lowest)
            if done < cursor.done:
                cursor.done, cursor.done_tie = done, LAST_TIE
        elif top >= cursor.lowest:
            client = _take_turn(limits, context)
        else:
            cursor.done, cursor.done_tie = cursor.lowest, LAST_TIE
        if client and context.merging.ends[client].live:
            _look(limits, context, client)
