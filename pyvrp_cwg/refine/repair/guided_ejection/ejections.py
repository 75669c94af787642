"""Finds the jobs to eject from a route, so that another job fits into it.

A depth-first search walks along the route, and keeps or ejects each job. It carries
three earliest departures: before the new job, with it on board, and after it.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine
from pyvrp_cwg.refine.repair.guided_ejection.timetable import (
    NEVER,
    Timetable,
    done_at,
    mark_ejected,
)

# Where the search stands, by the number of jobs ejected. `job` is the one that it
# ejected from there, and `chosen` its like in the best set so far. `freed` is the load
# that ejected jobs would have on board, and `open` counts their deliveries to come.
PATH = np.dtype(
    [
        (name, "i8")
        for name in (
            *("place", "here", "before", "laden", "after"),
            *("failures", "freed", "open", "job", "chosen"),
        )
    ]
)


@inline
def _arrivals(
    table: Timetable, path: Record, job: int, previous: Record, visit: Record
) -> tuple[int, int]:
    """Returns two times of arrival at the visit: with the new job on board, and with it
    done.
    """
    one, here, stop = table.jobs[job], path.here, visit.stop
    loaded = laden = after = NEVER
    if path.before <= one.late:
        loaded = done_at(one, path.before + table.times_into[job, here])
    if one.partner < 0:
        return NEVER, loaded + table.times[job, stop] if loaded < NEVER else NEVER
    other, partner = table.jobs[one.partner], one.partner
    if loaded < NEVER:
        laden = loaded + table.times[job, stop]
        loaded += table.times[job, partner]
    if path.laden < NEVER:
        loaded = min(loaded, path.laden + table.times_into[partner, here])
    if loaded <= other.late:
        after = done_at(other, loaded) + table.times[partner, stop]
    return laden, after


@inline
def _keep(table: Timetable, route: int, job: int, path: Record, may_eject: bool) -> int:
    """Moves on past a visit. Returns 1 if the job fits, and -1 if it never will."""
    head, one = table.rows[route], table.jobs[job]
    previous, visit = (
        table.visits[route, path.place - 1],
        table.visits[route, path.place],
    )
    leg = previous.leg
    if previous.stop != path.here:
        leg = table.times[path.here, visit.stop]
    # A client's load is on board at the end, and a shipment's only in between.
    excess = -head.capacity + one.change - path.freed
    excess += (
        table.visits[route, head.end - 1].load if one.partner < 0 else previous.load
    )
    laden = after = NEVER
    if excess > 0 and one.partner >= 0:
        path.laden = NEVER
    elif excess > 0 and not may_eject:
        return -1
    else:
        laden, after = _arrivals(table, path, job, previous, visit)
    laden, after = min(laden, path.laden + leg), min(after, path.after + leg)
    if after <= visit.due and (excess <= 0 or one.partner >= 0):
        return 1
    if path.place == head.end:
        return -1
    before, stop = path.before + leg, table.jobs[visit.stop]
    if not (may_eject or path.open):
        laden, after = laden if laden <= visit.due else NEVER, NEVER
    path.before, path.laden = done_at(stop, before), done_at(stop, laden)
    path.after, path.here = done_at(stop, after), visit.stop
    path.place += 1
    if path.laden > table.jobs[max(one.partner, job)].late:
        path.laden = NEVER
    if min(path.laden, path.after) < NEVER:
        return 0
    # Ejections are no use once waiting has made up for them.
    is_wasted = path.failures > 0 and path.before >= visit.leaves and not path.open
    is_wasted &= one.partner >= 0 or excess + path.freed <= 0
    return -1 if path.before > one.late or is_wasted else 0


@inline
def _skip(branch: Record, path: Record, job: Record) -> None:
    branch.place, branch.here = path.place + 1, path.here
    branch.before, branch.laden, branch.after = path.before, path.laden, path.after
    branch.failures, branch.freed = (
        path.failures + job.failures,
        path.freed + job.change,
    )
    branch.open = path.open + (job.partner >= 0)


@routine
def find_ejections(
    table: Timetable, route: int, job: int, most: int, least: int, until: int
) -> tuple[int, int]:
    """Looks for at ``most`` so many jobs to eject, with fewer than ``least`` failures
    together.

    Returns their failures and their number, or ``least`` and 0. It gives up when the
    steps reach ``until``.
    """
    paths, depth, count, books = table.paths, 0, 0, table.books[0]
    root, start = paths[0], table.visits[route, 0]
    root.place, root.here, root.before = 1, start.stop, start.leaves
    root.laden = root.after = NEVER
    root.failures = root.freed = root.open = 0
    has_branched = False
    while True:
        path, outcome = paths[depth], -1
        books.steps += 2
        stop = table.visits[route, path.place].stop
        one = table.jobs[stop]
        if one.ejected:
            path.freed, path.open = path.freed + one.change, path.open - 1
            path.place += 1
            continue
        may_eject = depth < most and path.failures + 1 < least
        is_job = path.place < table.rows[route].end and not 0 <= one.partner < stop
        is_cheap = path.failures + one.failures < least and books.steps < until
        if may_eject and is_job and is_cheap and not has_branched:
            path.job, depth = stop, depth + 1
            _skip(paths[depth], path, one)
            mark_ejected(table, stop, 1)
            continue
        has_branched = False
        if path.failures < least:
            outcome = _keep(table, route, job, path, may_eject)
        if outcome > 0 and depth:
            least, count = path.failures, depth
            for level in range(depth):
                paths[level].chosen = paths[level].job
        if outcome:
            if not depth:
                return least, count
            depth, has_branched = depth - 1, True
            mark_ejected(table, paths[depth].job, 0)
