"""Feasible routes as rows of visits, each with its earliest and its latest time."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed

NEVER = 1 << 60
WAITING = -1  # the route of a job in the pool
NUM_DRAFTS = 2  # the last rows, in which changes are tried

# A client's load counts as on board from its stop to the end. `failures` is how often a
# job has fitted nowhere, plus one.
JOB = np.dtype(
    [(name, "i8") for name in ("early", "late", "service", "change")]
    + [(name, "i4") for name in ("partner", "route", "failures", "ejected")],
    align=True,
)
# `leg` is the time to the next stop, and `due` the latest arrival at this one.
VISIT = np.dtype([(name, "i8") for name in ("stop", "leg", "leaves", "due", "load")])
# `end` is the place of the end depot; the start depot's is 0.
ROW = np.dtype([(name, "i8") for name in ("end", "capacity", "driving")])
# `steps` counts work, in visits read.
BOOKS = np.dtype([(name, "i8") for name in ("waiting", "steps")])


class Timetable(NamedTuple):
    times: np.ndarray  # by origin and target
    times_into: np.ndarray  # by target and origin
    neighbours: np.ndarray
    jobs: np.ndarray  # JOB, by stop
    visits: np.ndarray  # VISIT, by row and place
    rows: np.ndarray  # ROW
    pool: np.ndarray
    books: np.ndarray  # one BOOKS
    random: np.ndarray  # one word
    paths: np.ndarray  # for the search for jobs to eject
    tuned: np.ndarray
    num_routes: int
    first_client: int


@inline
def done_at(job: Record, arrival: int) -> int:
    return max(arrival, job.early) + job.service if arrival <= job.late else NEVER


@inline
def job_of(table: Timetable, stop: int) -> int:
    partner = signed(table.jobs[stop].partner)
    return partner if 0 <= partner < stop else stop


@inline
def begin(table: Timetable, row: int, like: int) -> None:
    """Empties a row, and gives it another's vehicle."""
    table.visits[row, 0] = table.visits[like, 0]
    table.rows[row].capacity = table.rows[like].capacity
    table.rows[row].end = table.rows[row].driving = 0


@inline
def _extend(table: Timetable, row: int, stop: int, leg: int) -> None:
    head, job = table.rows[row], table.jobs[stop]
    last, visit = table.visits[row, head.end], table.visits[row, head.end + 1]
    last.leg, visit.stop, visit.load = leg, stop, last.load + job.change
    visit.leaves = done_at(job, last.leaves + leg)
    if visit.load > head.capacity:
        visit.leaves = NEVER
    head.end += 1
    head.driving += leg


@inline
def append(table: Timetable, row: int, stop: int) -> None:
    last = table.visits[row, table.rows[row].end].stop
    _extend(table, row, stop, table.times[last, stop])


@routine
def copy_visits(table: Timetable, row: int, source: int, first: int, end: int) -> None:
    """Appends those from ``first`` to before ``end``, but for ejected jobs."""
    table.books[0].steps += end - first
    for place in range(first, end):
        before, stop = table.visits[source, place - 1], table.visits[source, place].stop
        if table.jobs[stop].ejected:
            continue
        if table.visits[row, table.rows[row].end].stop == before.stop:
            _extend(table, row, stop, before.leg)  # which spares a cache miss
        else:
            append(table, row, stop)


@routine
def finish(table: Timetable, row: int, like: int) -> bool:
    """Adds the other row's end depot, and says whether the route is feasible."""
    head, visits = table.rows[row], table.visits
    last, depot = visits[row, head.end], visits[like, table.rows[like].end]
    last.leg = table.times_into[depot.stop, last.stop]
    head.end += 1
    head.driving += last.leg
    visits[row, head.end] = depot
    due = depot.due
    for place in range(head.end - 1, 0, -1):
        visit = visits[row, place]
        job = table.jobs[visit.stop]
        due = visit.due = max(min(due - visit.leg - job.service, job.late), -1)
    return last.leaves + last.leg <= depot.due


@inline
def mark_ejected(table: Timetable, job: int, ejected: int) -> None:
    table.jobs[job].ejected = ejected
    table.jobs[max(table.jobs[job].partner, job)].ejected = ejected


@routine
def draft_without(table: Timetable, draft: int, route: int, job: int) -> bool:
    """Leaves out this job, and any that are marked as ejected."""
    mark_ejected(table, job, 1)
    begin(table, draft, route)
    copy_visits(table, draft, route, 1, table.rows[route].end)
    mark_ejected(table, job, 0)
    return finish(table, draft, route)


@routine
def adopt(table: Timetable, route: int, draft: int) -> None:
    table.rows[route] = table.rows[draft]
    for place in range(table.rows[draft].end + 1):
        table.visits[route, place] = table.visits[draft, place]
        table.jobs[table.visits[route, place].stop].route = route


@routine
def insert(
    table: Timetable, route: int, draft: int, job: int, first: int, second: int
) -> None:
    """The route becomes the draft, with the job's stops after these places."""
    begin(table, route, draft)
    copy_visits(table, route, draft, 1, first + 1)
    append(table, route, job)
    copy_visits(table, route, draft, first + 1, second + 1)
    if table.jobs[job].partner >= 0:
        append(table, route, table.jobs[job].partner)
    copy_visits(table, route, draft, second + 1, table.rows[draft].end)
    finish(table, route, draft)
    for place in range(1, table.rows[route].end):
        table.jobs[table.visits[route, place].stop].route = route


@inline
def _first_in_time(table: Timetable, row: int, time: int) -> int:
    """The first place after which the next stop can wait until this time."""
    low, high = 0, table.rows[row].end
    while low < high:
        middle = (low + high) >> 1
        if table.visits[row, middle + 1].due < time:
            low = middle + 1
        else:
            high = middle
    return low


@routine
def cheapest_places(
    table: Timetable, row: int, job: int, ceiling: int
) -> tuple[int, int, int]:
    """The least detour below the ceiling, and the places that the job's stops follow.

    They are -1 if it does not fit.
    """
    visits, head, one = table.visits, table.rows[row], table.jobs[job]
    least, first, second = ceiling, -1, -1
    room, partner = head.capacity - one.change, signed(one.partner)
    table.books[0].steps += 4
    if head.end + 3 > visits.shape[1]:
        return least, first, second
    if partner < 0 and visits[row, head.end - 1].load > room:
        return least, first, second
    for place in range(_first_in_time(table, row, one.early + one.service), head.end):
        visit, following = visits[row, place], visits[row, place + 1]
        if visit.leaves > one.late:
            break
        table.books[0].steps += 1
        there = table.times_into[job, visit.stop]
        time = done_at(one, visit.leaves + there)
        if time > following.due or visit.load > room:
            continue
        back = table.times[job, following.stop]
        detour = there + back - visit.leg
        if time + back > following.due or detour >= least:
            continue
        if partner < 0:
            least, first, second = detour, place, place
            continue
        # The vehicle leaves `here` at `time`, and has driven `detour` more so far.
        other, here, detour, leg = table.jobs[partner], job, there - visit.leg, back
        for later in range(place, head.end):
            following = visits[row, later + 1]
            table.books[0].steps += 1
            if following.due >= other.early + other.service:
                there = table.times_into[partner, here]
                onward = table.times[partner, following.stop]
                cost = detour + there + onward - (leg if later > place else 0)
                if (
                    cost < least
                    and done_at(other, time + there) + onward <= following.due
                ):
                    least, first, second = cost, place, later
            detour += leg if later == place else 0
            time = done_at(table.jobs[following.stop], time + leg)
            here, leg = following.stop, following.leg
            if time > other.late or following.load > room:
                break
    return least, first, second
