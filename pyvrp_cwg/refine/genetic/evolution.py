"""Where one run would freeze with time to spare, several found a population."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.settings import WEIGHTS
from pyvrp_cwg.refine.genetic.population import breed
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import Schedule, is_rugged
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.stages.run import run_once
from pyvrp_cwg.refine.state.step import FIRM

# Founders take turns with these factors.
_HEATS, _INFLATIONS = (1, 2.5, 0.6), (1, 0, 0.4, 2)


def num_founders(best: Incumbent, effort: float) -> int:
    """1 where a single run gains more than a population."""
    space, tuned = best.space, POPULATION
    least = max(
        tuned.effort, space.num_visits * best.mean_size / tuned.stops_per_effort
    )
    least *= tuned.rugged_delay if is_rugged(space) else 1
    if effort < least or space.size > tuned.most_stops:
        return 1
    return min(int(math.sqrt(effort)), tuned.most_founders)


def evolve(best: Incumbent, count: int, quota: Quota, rng: np.random.Generator) -> None:
    space, threads, most = best.space, num_threads(), POPULATION.threaded_founding
    share = most - (most - POPULATION.founding) / quota.threads
    share = POPULATION.group_founding if space.has_groups else share
    count += -count % quota.threads
    seeds = rng.integers(1 << 63, size=count).tolist()
    founding, rest = quota.share(share, share), quota.scaled(1 - share)
    _ = space.neighbours  # found once, on all threads

    def found(index: int) -> tuple[Incumbent, Routes]:
        own = Incumbent(space, best.routes, best.verdict)
        time = founding.share(1 / count, 1 / math.ceil((count - index) / threads))
        rng = np.random.default_rng(seeds[index])
        return own, run_once(own, time, rng, partial(_varied, index))

    founders = in_threads(found, range(count), quota.clock.cancel)
    for own, _ in founders:
        best.work += own.work
        best.offer(own.routes)
    members = [routes for _, routes in founders if best.assess(routes).sound]
    if len(members) < 2:
        run_once(best, rest, rng)
        return

    part = extract_all(space, best.routes)
    best.work += breed(
        part.space,
        [part.renumbered(routes) for routes in members],
        best.schedule(rest).work * space.size,
        rng,
        rest,
        lambda routes: best.offer(part.restored(routes)),
    )


def _varied(founder: int, schedule: Schedule) -> Schedule:
    """No one schedule suits every problem, so further founders try others."""
    founder *= POPULATION.variety > 0
    weights = schedule.weight, WEIGHTS.soft + FIRM - schedule.weight
    inflation = schedule.inflation * _INFLATIONS[founder % len(_INFLATIONS)]
    schedule = schedule.heated(_HEATS[founder % len(_HEATS)])
    return replace(schedule, weight=weights[founder % 2], inflation=inflation)
