"""Short runs that find out how many routes pay, before a long one settles that."""

import math

import numpy as np

from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import is_subsidised
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.stages.run import run_once


def generosities() -> list[float]:
    return [1.0, 1 / SUBSIDIES.spread**2, SUBSIDIES.spread]


def run_pilots(best: Incumbent, quota: Quota, rng: np.random.Generator) -> Quota:
    """Sets the incumbent's generosity, and returns the quota that is left."""
    share, choices = SUBSIDIES.pilot, generosities()
    if not is_subsidised(best.space) or quota.effort * share < SUBSIDIES.least_pilot:
        return quota
    seeds = rng.integers(1 << 63, size=len(choices)).tolist()
    time = quota.share(share, share * len(choices))
    _ = best.space.neighbours  # found once, on all threads

    def pilot(index: int) -> Incumbent:
        own = Incumbent(best.space, best.routes, best.verdict)
        own.generosity = choices[index]
        waves = math.ceil((len(choices) - index) / num_threads())
        run_once(own, time.share(1, 1 / waves), np.random.default_rng(seeds[index]))
        return own

    pilots = in_threads(pilot, range(len(choices)), quota.clock.cancel)
    winner = min(pilots, key=lambda one: one.verdict.rank)
    best.work += sum(one.work for one in pilots)
    best.generosity = winner.generosity
    best.offer(winner.routes)
    return quota.scaled(1 - share * len(choices)).for_refining(best.space.size)
