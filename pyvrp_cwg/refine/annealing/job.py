"""The job: cools some routes through a stretch of a schedule, in compiled code.

A small problem is one job, and a round of a large one is many. A job goes in pieces,
each at one temperature, and can stop after any of them. So a deadline or Ctrl-C gets
through, and a GPU's launches are short. ``set_up`` must be called before each turn.
"""

import numpy as np

from pyvrp_cwg.jit import inline, kernel
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.annealing.anneal import (
    forget_summaries,
    iterate,
    keep_if_best,
    price_all,
    weigh_all,
)
from pyvrp_cwg.refine.annealing.heavy_first import (
    insert_light_stops,
    set_light_stops_aside,
)
from pyvrp_cwg.refine.annealing.penalties import adapt_weights, iterate_with_penalties
from pyvrp_cwg.refine.annealing.subsidies import subsidise
from pyvrp_cwg.refine.annealing.trials import run_trial
from pyvrp_cwg.refine.pricing.workloads import temper
from pyvrp_cwg.refine.state.arithmetic import power_of_e
from pyvrp_cwg.refine.state.loading import unroll
from pyvrp_cwg.refine.state.state import Moves, State
from pyvrp_cwg.refine.state.step import (
    BEGINNING,
    COOLING,
    DONE,
    FIRM,
    HARD,
    HEAVY_FIRST,
    IDLE,
    NOTHING,
    PRICES,
    REJOINING,
    SCALES,
)
from pyvrp_cwg.refine.state.tables import Pricing

_ADAPTATIONS, _LEAST_BETWEEN = 80, 50  # of prices in a schedule, and the work between
_MOST_FOR_HEAVY = 0.35  # of a stretch


@kernel
def anneal(
    pricing: Pricing, metric: Narrow, state: State, moves: Moves, count: int
) -> int:
    """Does a piece of the job, and so many more. Between jobs it makes so many of these
    moves, and returns how many it made.
    """
    job = state.job
    for _ in range(count + 1):
        if job.phase == DONE or job.needs < PRICES:
            break
        if job.needs == PRICES:
            forget_summaries(pricing)
            price_all(pricing, state)
            job.needs = NOTHING
        if job.phase == IDLE:
            return iterate(pricing, metric, state, moves, count)
        if job.phase == BEGINNING:
            _begin(pricing, metric, state)
        elif job.phase == REJOINING:
            insert_light_stops(pricing, metric, state)
            job.phase, job.needs, job.begun_at = COOLING, SCALES, job.share
        elif job.phase == HEAVY_FIRST:
            _cool_heavy_stops(pricing, metric, state)
        else:
            _cool(pricing, metric, state)
    return 0


@inline
def _begin(pricing: Pricing, metric: Narrow, state: State) -> None:
    job, progress, tuned = state.job, state.progress[0], state.tuned[0].penalties
    job.phase, job.is_feasible = COOLING, not progress.violating
    job.share = job.begun_at = job.due_at = job.done = job.on_trials = 0.0
    job.is_penalised &= job.is_feasible
    job.weight, progress.best_cost = tuned.first_weight, np.inf
    keep_if_best(pricing, state)
    weigh_all(
        state,
        job.weight if job.is_penalised else FIRM if job.is_feasible else HARD,
        1.0,
    )
    if (
        job.is_feasible
        and job.may_route_heavy_first
        and set_light_stops_aside(pricing, metric, state)
    ):
        job.phase, job.needs = HEAVY_FIRST, SCALES


@inline
def _work(
    pricing: Pricing, metric: Narrow, state: State, progress: float, work: float
) -> None:
    """Anneals at the temperature of this progress through the schedule."""
    job, step = state.job, state.step
    state.progress[0].temperature = job.hot * power_of_e(job.fall * progress)
    unpruned = int(work * job.unpruned * job.per_removal)
    iterations, step.may_violate = (
        1 + int(work * job.per_removal) - unpruned,
        not job.is_feasible,
    )
    if job.is_penalised:
        iterate_with_penalties(pricing, metric, state, iterations)
    else:
        iterate(pricing, metric, state, state.moves, iterations)
    if unpruned:
        exhaustive, step.exhaustive = step.exhaustive, 1
        iterate(pricing, metric, state, state.exhaustive_moves, unpruned)
        step.exhaustive = exhaustive
    step.may_violate = 0
    job.done, job.share = job.done + work, job.share + work * job.rate


@inline
def _cool_heavy_stops(pricing: Pricing, metric: Narrow, state: State) -> None:
    """They go from hot to cold in a share of the stretch, and are no plan to keep."""
    job, progress, best_cost = state.job, state.progress[0], state.progress[0].best_cost
    end = min(state.tuned[0].heavy.share / (job.last - job.first), _MOST_FOR_HEAVY)
    if job.share < end:
        progress.best_cost, work = -np.inf, job.piece * end
        _work(
            pricing,
            metric,
            state,
            min((job.share + work * job.rate / 2) / end, 1),
            work,
        )
        progress.best_cost = best_cost
    if job.share >= end:
        job.phase, job.needs = REJOINING, SCALES


@inline
def _cool(pricing: Pricing, metric: Narrow, state: State) -> None:
    job, tuned, progress = state.job, state.tuned[0].trials, state.progress[0]
    if job.share < 1:
        length = (job.last - job.first) / (1 - job.begun_at)  # of schedule, for a share
        reached = job.first + (job.share - job.begun_at) * length
        if job.share >= job.due_at:
            span = min(
                max(1 / _ADAPTATIONS, _LEAST_BETWEEN * job.rate * length),
                job.last - reached,
            )
            job.due_at = (
                max(job.due_at, job.share - job.piece * job.rate) + span / length
            )
            subsidise(pricing, state, reached, span)
            temper(pricing, reached + span / 2, job.work)
            if job.is_penalised:
                adapt_weights(state, span)
        work = min(job.piece, (1 - job.share) / job.rate + 1e-3)
        _work(pricing, metric, state, reached + work * job.rate * length / 2, work)
        progress.temperature = min(progress.temperature, tuned.heat)
    if job.share >= 1:
        if job.last == 1:
            subsidise(pricing, state, 1.0, 0.0)
        keep_if_best(pricing, state)
        job.phase, job.last_routes = DONE, unroll(state, state.last)
    while (
        job.share < 1
        and len(state.trial_moves.table)
        and job.on_trials < job.for_trials * job.done
    ):
        work = run_trial(pricing, metric, state)
        job.done, job.on_trials, job.share = (
            job.done + work,
            job.on_trials + work,
            job.share + work * job.rate,
        )
