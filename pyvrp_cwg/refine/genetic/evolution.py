"""Where one run would freeze with time to spare, several found a population."""

import math
from threading import Lock

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.genetic.population import breed
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.stages.pilots import generosities
from pyvrp_cwg.refine.stages.run import run_once

_MOST_FOUNDERS = 48


def num_founders(best: Incumbent, effort: float) -> int:
    """1 where a single run gains more than a population."""
    space, tuned = best.space, POPULATION
    least = max(
        tuned.effort, space.num_visits * best.mean_size / tuned.stops_per_effort
    )
    if effort < least or space.size > tuned.most_stops:
        return 1
    smallness = tuned.usual_stops / max(space.size, tuned.least_stops)
    return min(int(math.sqrt(effort * smallness)), _MOST_FOUNDERS)


def evolve(best: Incumbent, count: int, quota: Quota, rng: np.random.Generator) -> None:
    space, threads, most = best.space, num_threads(), POPULATION.most_founding
    share = most - (most - POPULATION.founding) / quota.threads
    share = most if space.has_groups else share
    count += -count % quota.threads
    seeds = rng.integers(1 << 63, size=count).tolist()
    founding = quota.share(share, share)
    _ = space.neighbours  # found once, on all threads

    start, lock = (best.routes, best.verdict), Lock()

    def pass_on(routes: Routes, verdict: Assessment) -> None:
        with lock:
            best.offer(routes)

    def found(index: int) -> tuple[Incumbent, Routes]:
        own = Incumbent(space, *start, pass_on if quota.is_steady else None)
        own.generosity = generosities()[index % len(generosities())]
        time = founding.share(1 / count, 1 / math.ceil((count - index) / threads))
        rng = np.random.default_rng(seeds[index])
        return own, run_once(own, time, rng)

    founders = in_threads(found, range(count), quota.clock.cancel)
    for own, _ in founders:
        best.work += own.work
        best.offer(own.routes)
    members = [routes for _, routes in founders if best.assess(routes).sound]
    rest = quota.share(1 - share, 1)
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
