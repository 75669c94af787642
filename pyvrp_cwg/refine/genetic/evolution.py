"""Where one run would freeze with time to spare, several found a population."""

import math

import numpy as np

from pyvrp_cwg.refine.genetic.population import breed
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.stages.run import run_once
from pyvrp_cwg.refine.stages.runs import run_apart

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
    space, most = best.space, POPULATION.most_founding
    share = most - (most - POPULATION.founding) / quota.threads
    share = most if space.has_groups else share
    count += -count % quota.threads
    founders = run_apart(best, count, quota.share(share, share), rng)
    members = [one.last for one in founders if best.assess(one.last).feasible]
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
