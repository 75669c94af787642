"""What a stop adds to the length of a route."""

from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.metric import Metric, distance, distance_into
from pyvrp_cwg.refine.state.state import State, route_of


@inline
def detour_of(metric: Metric, state: State, after: int, site: int) -> int:
    node, profile = state.nodes[after], route_of(state, after).profile
    there = distance_into(metric, profile, node.site, site) - node.leg
    return there + distance(metric, profile, site, state.nodes[node.next].site)
