"""Python's side of a job: it sets the stretch, watches the clock, and reads the end."""

import math
from collections.abc import Callable
from typing import NamedTuple

from pyvrp_cwg.machine.clock import now
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes, first_of
from pyvrp_cwg.refine.annealing import heavy_first
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.annealing.settings import PENALTIES
from pyvrp_cwg.refine.repair.feasibility import STRIDE, mend
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.state.step import BEGINNING, DONE, IDLE

_PIECES, _SHORTEST, _LONGEST = 32, 4, 200  # in a stretch, and the work in each
_LONGEST_TURN, _TURNS_LEFT = 0.03, 4  # seconds; and at least, in the time that is left
_MOST, _MOST_IF_TIMED = 8000, 400  # work in a turn


class Outcome(NamedTuple):
    current: Routes  # to go on from
    best: Routes
    rank: tuple[float, ...]  # among the copies of a part; lower is better
    work: int


def plan_job(search: Search, schedule: Schedule, stretch: tuple[float, float]) -> None:
    (first, last), job, space = stretch, search.state.job, search.space
    planned, rooms = (
        schedule.work * space.size * (last - first),
        space.problem.fleet.capacity,
    )
    job["phase"], job["first"], job["last"] = BEGINNING, first, last
    job["hot"], job["fall"] = schedule.hot, math.log(schedule.cold / schedule.hot)
    job["work"], job["unpruned"] = schedule.work, schedule.unpruned
    job["for_trials"] = schedule.for_trials
    job["per_stop"], job["per_route"] = schedule.per_stop, schedule.per_route
    job["piece"], job["rate"] = (
        min(max(planned / _PIECES, _SHORTEST), _LONGEST),
        1 / planned,
    )
    job["is_penalised"] = last <= schedule.penalised
    job["may_route_heavy_first"] = (
        schedule.is_afresh
        and first == 0
        and heavy_first.SUPPORTS.covers(space.problem)
        and space.has_all_entries
        and (len(rooms) == 1 or (rooms == rooms[0]).all())
    )


def cool(search: Search, run: Run, on_turn: Callable[[], object] = int) -> Outcome:
    """Does the job that has been planned. Feasible routes stay so."""
    job, clock = search.state.job, run.clock
    if job["is_penalised"]:
        clock = clock.share(1 - PENALTIES.for_mending)
    least_rate = 0.0 if run.is_budget else float(job["rate"])
    planned, pieces, began = 1 / float(job["rate"]), 0, now()
    most = _MOST_IF_TIMED if clock.limited else _MOST
    search.advance(0)
    while job["phase"] != DONE:
        on_turn()
        before, then = float(job["done"]), now()
        if run.poll() or clock.expired:
            job["share"] = 1
        search.advance(pieces)
        done, turn = float(job["done"]), min(_LONGEST_TURN, clock.left / _TURNS_LEFT)
        clock.advance(round(done) - round(before))
        fitting = (pieces + 1) * turn / max(now() - then, 1e-6)
        pieces = int(min(fitting, 8 * pieces + 8, most / float(job["piece"]) - 1))
        if clock.limited and done and job["share"] < 1:
            affordable = clock.left * done / (now() - began)
            job["rate"] = max((1 - job["share"]) / max(affordable, 1), least_rate)
    job["phase"], search.work = IDLE, search.work + round(float(job["done"]))
    if not (job["is_feasible"] and search.num_violating):
        return outcome_of(search)
    patience = STRIDE  # a vast prize can outweigh a violation
    if job["is_penalised"]:
        search.weigh_violations(MENDING.weight)
        patience = int(PENALTIES.for_mending * planned)
    mend(search, patience, lambda: run.clock.overdue)
    current = search.kept_routes() if search.num_violating else search.routes()
    best = search.best_routes() or current
    return Outcome(
        current, best, (search.violation, search.plan_excess, search.cost), search.work
    )


def outcome_of(search: Search) -> Outcome:
    """Of a job that has just ended, here or on a GPU."""
    job, flawed = search.state.job, search.num_violating
    current = first_of(search.state.last, int(job["last_routes"]))
    best = search.kept_routes() if search.progress["best_cost"] < math.inf else current
    rank = search.violation if flawed else 0.0, search.plan_excess, search.cost
    return Outcome(current, best, rank, round(float(job["done"])))
