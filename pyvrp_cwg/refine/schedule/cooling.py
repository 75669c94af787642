"""Takes one search through a stretch of the schedule, in pieces that can stop."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.annealing.settings import WEIGHTS
from pyvrp_cwg.refine.repair.feasibility import STRIDE, mend
from pyvrp_cwg.refine.repair.route_elimination import close_dear_routes
from pyvrp_cwg.refine.repair.settings import ELIMINATION
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.schedule.settings import TRIALS
from pyvrp_cwg.refine.schedule.trials import run_trial
from pyvrp_cwg.refine.state.step import HARD


class Outcome(NamedTuple):
    current: Routes  # to go on from
    best: Routes
    weight: float  # on violations, as it has adapted


def cool(
    search: Search,
    schedule: Schedule,
    stretch: tuple[float, float],
    weight: float,
    quota: Quota,
) -> Outcome:
    """Feasible routes may overload on the way, but are feasible again at the end."""
    (first, last), clock = stretch, quota.clock
    planned = schedule.work * search.space.size * (last - first)
    start, feasible = search.routes(), not search.num_violating

    def temperature(share: float) -> float:
        return schedule.temperature(first + (last - first) * min(share, 1))

    if feasible and first < ELIMINATION.until:
        closing = clock.share(0.5)
        close_dear_routes(search, planned, temperature(0), lambda: closing.expired)
    begun = search.work - min(search.work, planned / 4)
    search.weigh_violations(weight if feasible else HARD)
    piece = quota.piece(planned)
    on_trials, share, inflation = 0.0, 0.0, 1.0
    while share < 1:
        before, settling = search.work, share > 1 - WEIGHTS.settling
        reached = first + (last - first) * share
        if not settling:
            weight = _typical_weight(search, weight)
        if (factor := schedule.prize_factor(reached)) != inflation:
            search.inflate_prizes(inflation := factor)
            search.weigh_violations(weight if feasible else HARD)
        hot, cold = temperature(share), temperature(share + piece / planned)
        rise = WEIGHTS.settling_rise if settling else WEIGHTS.rise
        left = quota.limit(planned) - (before - begun)
        search.run(
            max(min(piece, left), 1),
            hot,
            cooling=cold / hot,
            fill_reward=schedule.fill_reward * (1 - reached) * feasible,
            may_violate=not feasible,
            weight_rise=rise * feasible,
            weight_fall=WEIGHTS.fall * (not settling),
        )
        if not settling and reached < TRIALS.until:
            due = schedule.trial_share * (search.work - begun) - on_trials
            on_trials += _run_trials(search, due, schedule.trial_share, cold, clock)
        clock.advance(search.work - before)
        share = quota.progress(search.work - begun, planned)

    if feasible and search.num_violating:
        mend(search, STRIDE + planned / 10, lambda: clock.overdue)
    best = search.best_routes()
    if feasible and search.num_violating:
        fallback = start if best is None else best
        return Outcome(fallback, fallback, 2 * weight)
    current = search.routes()
    return Outcome(current, current if best is None else best, weight)


def _run_trials(
    search: Search, due: float, share: float, temperature: float, clock: Clock
) -> int:
    """Until trials have had their share of all work. Returns the work done."""
    begun = search.work
    while len(search.trial_moves) and (search.work - begun) * (1 - share) < due:
        if clock.expired:
            break
        run_trial(search, min(temperature, TRIALS.heat))
    return search.work - begun


def _typical_weight(search: Search, default: float) -> float:
    routes = search.state.routes
    weights = routes["weight"][(routes["size"] > 0) & (routes["weight"] < HARD)]
    return float(np.exp(np.log(weights).mean())) if len(weights) else default
