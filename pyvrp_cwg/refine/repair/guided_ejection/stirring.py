"""Random moves that keep the routes feasible, and favour those that save time."""

import math

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.repair.guided_ejection.timetable import (
    WAITING,
    Timetable,
    adopt,
    begin,
    cheapest_places,
    copy_visits,
    draft_without,
    finish,
    insert,
    job_of,
)
from pyvrp_cwg.refine.state.state import below, uniform


@inline
def _place_of(table: Timetable, route: int, stop: int) -> int:
    place = 1
    while table.visits[route, place].stop != stop:
        place += 1
    return place


@inline
def _is_laden(table: Timetable, route: int, place: int) -> bool:
    """Whether a shipment is on board after a place. It may weigh nothing."""
    if table.visits[route, place].load > 0:
        return True
    on_board = 0
    for earlier in range(1, place + 1):
        stop = table.visits[route, earlier].stop
        on_board += 1 if table.jobs[stop].partner > stop else -1
    return on_board > 0


@inline
def _swap_tails(table: Timetable, one: int, other: int, allowance: int) -> None:
    """Swaps the tails of two routes, so that the other stop follows this one."""
    visits, rows, draft = table.visits, table.rows, table.num_routes
    routes = signed(table.jobs[one].route), signed(table.jobs[other].route)
    cuts = _place_of(table, routes[0], one), _place_of(table, routes[1], other) - 1
    for side in range(2):
        last = visits[routes[side], cuts[side]]
        first = visits[routes[1 - side], cuts[1 - side] + 1]
        leg = table.times[last.stop, first.stop]
        allowance -= leg - last.leg
        size = cuts[side] + rows[routes[1 - side]].end - cuts[1 - side]
        if last.leaves + leg > first.due or size >= visits.shape[1]:
            return
        if table.jobs[one].partner >= 0 and _is_laden(table, routes[side], cuts[side]):
            return
    if allowance < 0:
        return
    for side in range(2):
        own, tail = routes[side], routes[1 - side]
        begin(table, draft + side, own)
        copy_visits(table, draft + side, own, 1, cuts[side] + 1)
        copy_visits(table, draft + side, tail, cuts[1 - side] + 1, rows[tail].end)
        if not finish(table, draft + side, own):
            return
    for side in range(2):
        adopt(table, routes[side], draft + side)


@inline
def _gain_at_most(table: Timetable, route: int, job: int) -> int:
    """The legs to and from its stops."""
    gain, partner = 0, table.jobs[job].partner
    for place in range(1, table.rows[route].end):
        visit = table.visits[route, place]
        if visit.stop == job or visit.stop == partner:
            gain += table.visits[route, place - 1].leg + visit.leg
    return gain


@inline
def _relocate(table: Timetable, job: int, target: int, allowance: int) -> None:
    rows, draft, source = table.rows, table.num_routes, signed(table.jobs[job].route)
    detour, first, second = 0, 0, 0
    if source != target:
        ceiling = allowance + _gain_at_most(table, source, job)
        detour, first, second = cheapest_places(table, target, job, ceiling)
    if first < 0 or not draft_without(table, draft, source, job):
        return
    allowance += rows[source].driving - rows[draft].driving
    if source == target:
        _, first, second = cheapest_places(table, draft, job, allowance)
        if first >= 0:
            insert(table, source, draft, job, first, second)
    elif detour < allowance:
        adopt(table, source, draft)
        draft_without(table, draft, target, job)
        insert(table, target, draft, job, first, second)


@inline
def _swap(table: Timetable, one: int, other: int, allowance: int) -> None:
    rows, draft = table.rows, table.num_routes
    own, far = signed(table.jobs[one].route), signed(table.jobs[other].route)
    if not draft_without(table, draft, far, other):
        return
    allowance += rows[far].driving - rows[draft].driving
    ceiling = allowance + _gain_at_most(table, own, one)
    detour, first, second = cheapest_places(table, draft, one, ceiling)
    if first < 0 or not draft_without(table, draft + 1, own, one):
        return
    allowance += rows[own].driving - rows[draft + 1].driving - detour
    _, third, fourth = cheapest_places(table, draft + 1, other, allowance)
    if third >= 0:
        insert(table, far, draft, one, first, second)
        insert(table, own, draft + 1, other, third, fourth)


@routine
def stir(table: Timetable, around: int, temperature: float) -> None:
    """Tries one move, anywhere or near a stop."""
    first, reach = table.first_client, table.tuned[0].guided.neighbours
    reach = min(reach, table.neighbours.shape[1])
    stop = first + below(table, len(table.jobs) - first)
    if below(table, 2):
        stop = signed(table.neighbours[around, below(table, table.neighbours.shape[1])])
    near = signed(table.neighbours[stop, below(table, reach)])
    own, far = table.jobs[stop].route, table.jobs[near].route
    table.books[0].steps += 8
    if own == WAITING or far == WAITING:
        return
    allowance, kind = int(-temperature * math.log(uniform(table))), below(table, 4)
    if own == far or kind < 2:
        _relocate(table, job_of(table, stop), far, allowance)
    elif kind == 2:
        _swap(table, job_of(table, stop), job_of(table, near), allowance)
    else:
        _swap_tails(table, stop, near, allowance)
