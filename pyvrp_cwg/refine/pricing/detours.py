"""What a stop adds to the length of a route."""

from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.narrow import Narrow, distance, distance_into
from pyvrp_cwg.refine.state.state import State, route_of


@inline
def detour_of(metric: Narrow, state: State, after: int, stop: int) -> int:
    node, profile = state.nodes[after], route_of(state, after).profile
    there = distance_into(metric, profile, node.stop, stop) - node.leg
    return there + distance(metric, profile, stop, state.nodes[node.next].stop)
