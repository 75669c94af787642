"""A reward for routes that are full, or nearly, which fades as the search cools.

Short routes each waste a scrap of capacity, too small for any stop. The reward makes
the scraps collect in a few routes, where a stop fits into them.
"""

from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.refine.state.state import State


@inline
def _reward(state: State, route: Record) -> float:
    """At most what the knee's worth of capacity costs on this route."""
    capacity = state.vehicle_types[route.vehicle_type].capacity
    knee, spare = (
        state.tuned[0].fill_reward.knee * state.step.tolerance,
        max(capacity - route.load, 0),
    )
    return knee * (route.cost + route.prize) / (capacity + knee) * knee / (spare + knee)


@inline
def fill_reward_gained(state: State) -> float:
    """By this iteration."""
    gained = 0.0
    for index in range(state.log[0].routes if state.step.fill_reward else 0):
        old = state.old_routes[index]
        gained += _reward(state, state.routes[old.saved]) - _reward(state, old)
    return state.step.fill_reward * gained
