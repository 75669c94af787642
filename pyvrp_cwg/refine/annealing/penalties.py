"""Lets annealing overload routes, at a price that adapts.

If the fleet is nearly full, a move that keeps every limit must trade loads almost
exactly. Windows rule most such trades out, and so the routes freeze. Without windows,
or with room to spare, ejection chains do better than these penalties.
"""

import math

from pyvrp_cwg.jit import routine
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.annealing.anneal import iterate
from pyvrp_cwg.refine.state.arithmetic import logarithm, power_of_e
from pyvrp_cwg.refine.state.state import State
from pyvrp_cwg.refine.state.step import FIRM
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def adapt_weights(state: State, span: float) -> None:
    """Keeps a share of the routes overloaded, for the next ``span`` of the schedule.
    That share falls to 0 within the stretch.
    """
    job, tuned, in_use, total = state.job, state.tuned[0].penalties, 0, 0.0
    for index in range(1, len(state.routes)):
        if state.routes[index].size:
            in_use, total = in_use + 1, total + logarithm(state.routes[index].weight)
    wanted = tuned.violating * (1 - job.share) * math.sqrt(1 - job.share)
    ratio = state.progress[0].violating / max(wanted * in_use, 1e-9)
    weight = job.weight * power_of_e(tuned.gain * span * min(ratio - 1, 2))
    job.weight, kept = min(max(weight, 1.0), FIRM), power_of_e(-tuned.fading * span)
    for index in range(1, len(state.routes)):
        # A route's own weight has risen while it was overloaded. That pushes overload
        # on towards routes with room, so some of it is kept.
        route = state.routes[index]
        own = (logarithm(route.weight) - total / in_use) * kept if route.size else 0.0
        route.weight = min(job.weight * power_of_e(own), FIRM)
        route.slack = int(tuned.reach * state.step.tolerance / route.weight)


@routine
def iterate_with_penalties(
    pricing: Pricing, metric: Narrow, state: State, iterations: int
) -> None:
    step, tuned = state.step, state.tuned[0].penalties
    usual = step.tolerance, step.overload_weight
    step.tolerance *= tuned.reach
    step.overload_weight = tuned.overload_weight * (
        usual[1] > 0
    )  # shipments have no chains
    step.counts_relief, step.weight_rise = 1, tuned.rise
    iterate(pricing, metric, state, state.moves, iterations)
    (step.tolerance, step.overload_weight), step.counts_relief, step.weight_rise = (
        usual,
        0,
        0.0,
    )
