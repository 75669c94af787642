"""Empties the pool."""

from pyvrp_cwg.jit import inline, kernel, signed
from pyvrp_cwg.refine.repair.guided_ejection.ejections import find_ejections
from pyvrp_cwg.refine.repair.guided_ejection.stirring import stir
from pyvrp_cwg.refine.repair.guided_ejection.timetable import (
    NEVER,
    WAITING,
    Timetable,
    adopt,
    begin,
    cheapest_places,
    copy_visits,
    draft_without,
    finish,
    insert,
    mark_ejected,
)
from pyvrp_cwg.refine.state.state import below


@inline
def _insert_anywhere(table: Timetable, job: int) -> bool:
    least, best, first, second = NEVER, -1, 0, 0
    for route in range(table.num_routes):
        detour, one, other = cheapest_places(table, route, job, least)
        if one >= 0:
            least, best, first, second = detour, route, one, other
    if best >= 0:
        draft_without(table, table.num_routes, best, job)
        insert(table, best, table.num_routes, job, first, second)
    return best >= 0


@inline
def _insert_by_ejecting(table: Timetable, job: int) -> bool:
    """Ejects jobs to make room. Small sets are tried first, as their failures bound the
    search for larger ones.
    """
    books, tuned, draft = table.books[0], table.tuned[0].guided, table.num_routes
    least, best, count, route = NEVER, 0, 0, below(table, table.num_routes)
    until = NEVER
    for most in range(1, len(table.paths)):
        for _ in range(table.num_routes):
            route = route + 1 if route + 1 < table.num_routes else 0
            if least > most and books.steps < until:
                least, found = find_ejections(table, route, job, most, least, until)
                if found:
                    best, count = route, found
        until = min(until, books.steps + tuned.most_steps)

    for level in range(count):
        mark_ejected(table, table.paths[level].chosen, 1)
    first = second = -1
    if count and draft_without(table, draft, best, job):  # a shortcut can be slower
        _, first, second = cheapest_places(table, draft, job, NEVER)
    for level in range(count):
        ejected = table.paths[level].chosen
        mark_ejected(table, ejected, 0)
        if first >= 0:
            table.jobs[ejected].route = WAITING
            table.jobs[max(table.jobs[ejected].partner, ejected)].route = WAITING
            table.pool[books.waiting] = ejected
            books.waiting += 1
    if first >= 0:
        insert(table, best, draft, job, first, second)
    return first >= 0


@kernel
def empty_pool(table: Timetable, steps: int, temperature: float) -> None:
    """Works for about so many steps. With none, it times the rows that were filled."""
    books, draft = table.books[0], table.num_routes
    for route in range(0 if steps else table.num_routes):
        begin(table, draft, route)
        copy_visits(table, draft, route, 1, table.rows[route].end)
        finish(table, draft, route)
        adopt(table, route, draft)
    until = books.steps + steps
    while books.waiting and books.steps < until:
        books.waiting -= 1
        job, began = signed(table.pool[books.waiting]), books.steps
        if _insert_anywhere(table, job):
            continue
        table.jobs[job].failures += 1
        if not _insert_by_ejecting(table, job):  # so it goes to the back of the queue
            table.pool[books.waiting] = table.pool[0]
            table.pool[0] = job
            books.waiting += 1
        end = 2 * books.steps - began  # as long again
        while books.steps < end:
            stir(table, table.pool[books.waiting - 1], temperature)
