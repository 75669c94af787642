"""Serves another member of the anchor's client group, in the same place of the route.

Applies where there are client groups.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.metric import Metric, distance
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.detailed import is_in_time
from pyvrp_cwg.refine.space.space import MOST_MEMBERS
from pyvrp_cwg.refine.state.edits import link, unlink
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, route_of
from pyvrp_cwg.refine.state.tables import Detailed, count, item


@routine
def replace_member(
    pricing: Detailed, metric: Metric, state: State, anchor: int, allowance: float
) -> None:
    group, nodes, node = (
        pricing.rules.stops[anchor].group,
        state.nodes,
        state.nodes[anchor],
    )
    if group < 0 or node.route == UNSERVED:
        return
    before, after = signed(node.prev), signed(node.next)
    profile, size = route_of(state, anchor).profile, count(pricing.members, group)
    first = below(state, size)
    for turn in range(first, first + min(size, MOST_MEMBERS)):
        other = item(pricing.members, group, turn % size)
        added = distance(metric, profile, nodes[before].site, nodes[other].site)
        added += distance(metric, profile, nodes[other].site, nodes[after].site)
        cost = (added - nodes[before].leg - node.leg) * state.step.distance_rate
        if other == anchor or cost + node.prize - nodes[other].prize >= allowance:
            continue
        if is_in_time(pricing, metric, state, before, other, after):
            unlink(pricing, metric, state, anchor)
            link(pricing, metric, state, other, before)
            return


MOVE = Move(
    replace_member,
    lambda features: SHARES.replace_member * features.groups,
    for_plain=False,
)
