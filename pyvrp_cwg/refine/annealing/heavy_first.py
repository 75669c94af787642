"""Where a few stops carry most of the load, those are routed first, on their own.

They decide how many vehicles it takes. Among light stops, which fill every gap, the
search can hardly move one.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.annealing.anneal import forget_summaries, price_all
from pyvrp_cwg.refine.annealing.trials import force
from pyvrp_cwg.refine.state.edits import unlink
from pyvrp_cwg.refine.state.loading import link_routes
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, commit
from pyvrp_cwg.refine.state.tables import Pricing

SUPPORTS = Supports(
    "heavy stops first",
    traits.ROADS
    | traits.DEPOTS
    | traits.FLEETS
    | traits.ONE_LOAD
    | Trait.TWO_LOADS
    | Trait.PICKUPS,
)


@inline
def _share_of(state: State, stop: int, totals: tuple[int, int]) -> float:
    return state.nodes[stop].demand / max(totals[0], 1) + state.second_loads[
        stop
    ] / max(totals[1], 1)


@routine
def set_light_stops_aside(pricing: Pricing, metric: Narrow, state: State) -> bool:
    """If loads differ enough, it says so. Light stops are then no longer required, and
    the heavy ones are in focus.
    """
    tuned, first, last = (
        state.tuned[0].heavy,
        state.layout.first_client,
        state.layout.first_reload,
    )
    load = second = used = count = 0
    for index in range(len(state.routes)):
        route = state.routes[index]
        load, second, used = (
            load + route.load,
            second + route.second,
            used + (route.size > 0),
        )
    totals, whole, heavy = (load, second), signed(load > 0) + signed(second > 0), 0.0
    least = tuned.load * whole / (last - first)
    for stop in range(first, last):
        if _share_of(state, stop, totals) > least:
            count, heavy = count + 1, heavy + _share_of(state, stop, totals)
    if count < 2 or last - first >= tuned.route_size * used:
        return False
    if heavy * (last - first - count) < tuned.ratio * (whole - heavy) * count:
        return False
    state.progress[0].focused = count
    for stop in range(first, last):
        if _share_of(state, stop, totals) > least:
            count -= 1
            state.focus[count] = stop
        elif state.nodes[stop].route != UNSERVED:
            state.nodes[stop].required = 0
            unlink(pricing, metric, state, stop)
    commit(state)
    return True


@routine
def insert_light_stops(pricing: Pricing, metric: Narrow, state: State) -> None:
    """They go in random order. If that breaks a limit, the job's start comes back."""
    progress, step, count = state.progress[0], state.step, 0
    for stop in range(state.layout.first_client, state.layout.first_reload):
        if not state.nodes[stop].required:
            place = below(state, count + 1)
            state.pooled[count] = state.pooled[place]
            state.pooled[place], state.nodes[stop].required = stop, 1
            count += 1
    state.pool[0].size, exhaustive, step.exhaustive = count, step.exhaustive, 1
    force(pricing, metric, state, state.moves)
    step.exhaustive, progress.focused, progress.pinned = exhaustive, 0, 0
    if progress.violating or (count and state.nodes[state.pooled[0]].route == UNSERVED):
        link_routes(metric, state, state.best, progress.best_routes)
        forget_summaries(pricing)
        price_all(pricing, state)
