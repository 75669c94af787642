"""Takes one search through a stretch of the schedule, in pieces that can stop."""

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import STRIDE, mend
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.schedule.pacing import piece_of, short_piece_of
from pyvrp_cwg.refine.schedule.penalties import Penalties
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.schedule.settings import PENALTIES, TRIALS
from pyvrp_cwg.refine.schedule.subsidies import Subsidies
from pyvrp_cwg.refine.schedule.trials import run_trial
from pyvrp_cwg.refine.state.step import FIRM, HARD


def cool(
    search: Search, schedule: Schedule, stretch: tuple[float, float], run: Run
) -> tuple[Routes, Routes]:
    """Returns the routes that it ends on, and the best. Feasible routes stay so."""
    (first, last), clock = stretch, run.clock
    planned = schedule.work * search.space.size * (last - first)
    start, feasible = search.routes(), not search.num_violating

    def temperature(share: float) -> float:
        return schedule.temperature(first + (last - first) * min(share, 1))

    begun = search.work
    search.weigh_violations(FIRM if feasible else HARD)
    subsidies, penalties, step = Subsidies(search, schedule), None, {}
    if feasible and len(start.stops) and last <= schedule.penalised:
        penalties = Penalties(search, stretch)
        step, run = penalties.step, run.share(1, 1 - PENALTIES.for_mending)
    piece, on_trials, share = piece_of(planned, run), 0, 0.0
    if penalties or schedule.per_stop or has(search.space.problem, Trait.WORKLOADS):
        piece = min(piece, short_piece_of(planned / (last - first)))
    span = (last - first) * piece / planned
    while share < 1:
        before, reached = search.work, first + (last - first) * share
        subsidies.update(reached, span)
        search.temper(reached + span / 2, schedule.work)
        if penalties:
            penalties.update(reached, span)
        hot, cold = temperature(share), temperature(share + piece / planned)
        left = run.limit(planned) - (before - begun)
        work = max(min(piece, left), 1)
        unpruned = int(work * schedule.unpruned)
        search.anneal(
            work - unpruned, hot, cooling=cold / hot, may_violate=not feasible, **step
        )
        if unpruned:
            moves = search.exhaustive_moves
            search.anneal(unpruned, cold, moves, may_violate=not feasible, exhaustive=1)
        if run.progress(search.work - begun, planned) < 1:
            annealed = search.work - begun - on_trials
            due = annealed * TRIALS.share / (1 - TRIALS.share) - on_trials
            on_trials += _run_trials(search, due, cold, clock)
        clock.advance(search.work - before)
        share = run.progress(search.work - begun, planned)
        span = max(first + (last - first) * share - reached, 0)

    if penalties and search.num_violating:
        search.weigh_violations(MENDING.weight)
        mend(search, PENALTIES.for_mending * planned, lambda: clock.overdue)
    elif feasible and search.num_violating:  # a vast prize can outweigh a violation
        mend(search, STRIDE, lambda: clock.overdue)
    best = search.best_routes()
    if feasible and search.num_violating:
        fallback = start if best is None else best
        return fallback, fallback
    current = search.routes()
    return current, current if best is None else best


def _run_trials(search: Search, due: float, temperature: float, clock: Clock) -> int:
    """Returns the work done."""
    begun = search.work
    while len(search.trial_moves) and search.work - begun < due and not clock.expired:
        run_trial(search, min(temperature, TRIALS.heat))
    return search.work - begun
