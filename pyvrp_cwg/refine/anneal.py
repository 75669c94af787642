"""The search loop: ruin and recreate under simulated annealing.

It follows Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems". While some route breaks a limit, the search works on
such routes, and raises the weight of each violation that it fails to mend.
"""

import math

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.links import outdate, set_vehicle_type
from pyvrp_cwg.refine.model import Model
from pyvrp_cwg.refine.moves.remove_strings import ruin
from pyvrp_cwg.refine.moves.swap_edges import reconnect
from pyvrp_cwg.refine.pricing import reprice, tidy
from pyvrp_cwg.refine.recreate import recreate, sort_pool
from pyvrp_cwg.refine.state import UNSERVED, State, below, change, commit, undo, uniform

HARD = 2.0**100  # a weight on violation that no cost outweighs


@inline
def _random_stop(state: State) -> int:
    tally = state.tally[0]
    return tally.first_client + below(tally, tally.first_reload - tally.first_client)


@inline
def _violating_stop(state: State) -> int:
    tally = state.tally[0]
    index = below(tally, len(state.routes))
    while state.routes[index].violation == 0:
        index = index + 1 if index + 1 < len(state.routes) else 0
    route = state.routes[index]
    here, steps = signed(route.head), 1 + below(tally, route.size)
    while steps:
        here = signed(state.nodes[here].next)
        steps -= here < tally.first_reload
    return here


@inline
def _change_vehicle(model: Model, metric: Metric, state: State, seed: int) -> None:
    """Gives the seed's route a spare vehicle of another type, or another route's."""
    one, other = state.nodes[seed].route, state.nodes[_random_stop(state)].route
    own, vehicle_type = (
        state.routes[one].vehicle_type,
        below(state.tally[0], len(state.vehicle_types)),
    )
    swap = state.vehicle_types[vehicle_type].spare <= 0
    if swap:
        vehicle_type = signed(state.routes[other].vehicle_type)
        if other == UNSERVED or state.routes[other].reloads:
            return
    if one != UNSERVED and vehicle_type != own and not state.routes[one].reloads:
        for step in range(1 + swap):
            set_vehicle_type(
                model,
                metric,
                state,
                other if step else one,
                own if step else vehicle_type,
            )


@routine
def _settle(
    model: Model, metric: Metric, state: State, stale: bool, resize: bool
) -> None:
    for index in range(state.tally[0].saved_routes):
        route = state.old_routes[index].saved
        if stale:
            reprice(model, state, route)
        tidy(model, metric, state, route, resize)


@inline
def _perturb(model: Model, metric: Metric, state: State, seed: int) -> None:
    tally = state.tally[0]
    if uniform(tally) < tally.reconnect_share:
        reconnect(model, metric, state, seed)
        return
    mixed = len(state.vehicle_types) > 1
    retype = mixed and below(tally, 16) == 0
    if not retype or below(tally, 2):
        ruin(model, metric, state, seed)
        sort_pool(state)
    if retype:
        _change_vehicle(model, metric, state, seed)


@kernel
def anneal(model: Model, metric: Metric, state: State, iterations: int) -> int:
    """Returns the iterations done: fewer, if it was mending and has finished.

    With a pool to start from, the first iteration inserts it, whatever it costs.
    """
    tally = state.tally[0]
    for iteration in range(iterations):
        limit, seed = np.inf, 0
        if not tally.pooled:
            mending = tally.weight_growth > 0
            if mending and not tally.violating:
                return iteration
            seed = _violating_stop(state) if mending else _random_stop(state)
            limit = (
                -tally.temperature * state.traits[seed, 0] * math.log(uniform(tally))
            )
            tally.temperature *= tally.cooling
            _perturb(model, metric, state, seed)

        _settle(model, metric, state, True, below(tally, 2) == 0)
        whole = recreate(model, metric, state, limit)
        if whole:
            _settle(model, metric, state, False, True)
        if whole and change(state) <= limit:
            commit(state)
        else:
            for index in range(tally.saved_nodes):
                outdate(model, state, state.old_nodes[index].saved)
            undo(state)
        tally.saved_nodes = tally.saved_routes = tally.pooled = 0

        route = state.routes[state.nodes[seed].route]
        if route.violation > 0 and tally.weight_growth > 0:
            route.weight = min(route.weight * tally.weight_growth, HARD)
    return iterations
