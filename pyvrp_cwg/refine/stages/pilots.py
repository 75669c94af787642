"""Short annealings that find out how many routes pay, before a long one."""

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.pacing import affordable
from pyvrp_cwg.refine.schedule.schedule import is_subsidised
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.stages.restarts import Stage, restart, subsidy_factors


def choose_subsidies(anneal: Stage, best: Incumbent, run: Run) -> Run:
    share, count = SUBSIDIES.pilot, len(subsidy_factors())
    if not is_subsidised(best.space) or run.effort * share < SUBSIDIES.least_pilot:
        return run
    shares = share * count
    if pilots := restart(anneal, best, count, run.share(shares, shares)):
        winner = min(pilots, key=lambda one: best.space.assess(one.best).rank)
        best.subsidy_factor = winner.subsidy_factor
    return affordable(run.scaled(1 - shares), best.space.size)
