"""Short runs that find out how many routes pay, before a long one settles that."""

import numpy as np

from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import is_subsidised
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.stages.runs import run_apart, subsidy_factors


def run_pilots(best: Incumbent, quota: Quota, rng: np.random.Generator) -> Quota:
    """Sets the incumbent's subsidy_factor, and returns the quota that is left."""
    share, choices = SUBSIDIES.pilot, subsidy_factors()
    if not is_subsidised(best.space) or quota.effort * share < SUBSIDIES.least_pilot:
        return quota
    shares = share * len(choices)
    if pilots := run_apart(best, len(choices), quota.share(shares, shares), rng):
        winner = min(pilots, key=lambda one: best.assess(one.best).rank)
        best.subsidy_factor = winner.subsidy_factor
    return quota.scaled(1 - shares).for_refining(best.space.size)
