"""Bonuses for routes and for optional stops, which are gone before a run ends.

Hot routes wander, so they merge, and a closed route is hard to open again. And the
stops that are left out are those that are hard to fit, which no single move brings in.
Such a stop gains a bonus for as long as it is out, until it displaces easier ones.
"""

import numpy as np

from pyvrp_cwg.jit import inline, routine
from pyvrp_cwg.refine.annealing.anneal import price_all
from pyvrp_cwg.refine.pricing.dispatch import is_served
from pyvrp_cwg.refine.state.arithmetic import power_of_e
from pyvrp_cwg.refine.state.state import UNSERVED, State, route_of
from pyvrp_cwg.refine.state.tables import Detailed, Pricing, Totals, versions

_STEPS = 12  # of a route's subsidy; few, as each forgets the best routes


def _lower(pricing: Detailed | Totals, amount: int) -> None:
    for kind in range(len(pricing.constraints.vehicles)):
        pricing.constraints.vehicles[kind].fixed_cost -= amount


_lower_fixed_costs = versions("lower_fixed_costs", lambda pricing, amount: None, _lower)


@inline
def _for_routes(state: State, progress: float) -> int:
    """It follows the temperature, in steps and down to 0."""
    job, until = state.job, state.tuned[0].subsidies.until
    if progress >= until:
        return 0
    reached = until * (int(_STEPS * progress / until) + 0.5) / _STEPS
    return int(
        job.hot
        * power_of_e(job.fall * reached)
        * job.per_route
        * job.mean_size
        * state.step.typical
    )


@routine
def subsidise(pricing: Pricing, state: State, progress: float, span: float) -> None:
    """Sets the bonuses for the next ``span`` of the schedule."""
    job, tuned = state.job, state.tuned[0].subsidies
    subsidy, gain = (
        _for_routes(state, progress),
        job.per_stop * span * state.step.typical,
    )
    kept, most = (
        power_of_e(-tuned.fading * span),
        tuned.most_of_prize * max(1 - progress / tuned.until, 0),
    )
    has_changed = subsidy != job.subsidy
    _lower_fixed_costs(pricing, subsidy - job.subsidy)
    job.subsidy = subsidy
    for stop in range(len(state.bonuses) if job.per_stop else 0):
        bonus = state.bonuses[stop] * kept + gain * (
            not is_served(pricing, state, stop)
        )
        state.bonuses[stop] = min(bonus, most * state.prizes[stop])
        node = state.nodes[stop]
        rise = state.prizes[stop] + np.rint(state.bonuses[stop]) - node.prize
        node.prize, has_changed = node.prize + rise, has_changed or rise != 0
        if node.route != UNSERVED:
            route_of(state, stop).prize += rise
    if has_changed:
        price_all(pricing, state)
        state.progress[0].best_cost = np.inf
