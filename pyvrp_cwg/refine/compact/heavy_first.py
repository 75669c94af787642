"""Routes the heavy stops first, as ``stages/heavy_first.py`` does."""

from pyvrp_cwg.jit import inline
from pyvrp_cwg.refine.compact.workspace import Searching, Tables
from pyvrp_cwg.refine.state.state import below


@inline
def set_light_stops_aside(tables: Tables, searching: Searching) -> bool:
    """If loads differ enough, it says so. Light stops are then no longer required, and
    ``tables.tried`` has the routes without them.
    """
    state, tuned, clients = (
        searching.state,
        searching.tuned[0].heavy,
        tables.order.size - 1,
    )
    total = heavy_total = count = 0
    for stop in range(1, clients + 1):
        total += tables.demands[stop]
    least = tuned.load * total / clients
    for stop in range(1, clients + 1):
        count += tables.demands[stop] > least
        heavy_total += tables.demands[stop] * (tables.demands[stop] > least)
    if (
        tables.order.timed
        or count < 2
        or clients >= tuned.route_size * tables.job.num_routes
    ):
        return False
    if heavy_total / count < tuned.ratio * (total - heavy_total) / (clients - count):
        return False

    found, kept, count = tables.found, tables.tried, 0
    for route in range(tables.job.num_routes):
        for place in range(found.offsets[route], found.offsets[route + 1]):
            stop = kept.stops[count] = state.focus[count] = found.stops[place]
            state.nodes[stop].required = tables.demands[stop] > least
            count += state.nodes[stop].required
        kept.offsets[route + 1], kept.vehicle_types[route] = count, 0
    state.progress[0].focused = count
    return True


@inline
def pool_light_stops(tables: Tables, searching: Searching) -> None:
    """They wait in random order, and are required again."""
    state, count = searching.state, 0
    for stop in range(1, tables.order.size):
        if not state.nodes[stop].required:
            place = below(state, count + 1)
            state.pooled[count] = state.pooled[place]
            state.pooled[place], state.nodes[stop].required = stop, 1
            count += 1
    state.pool[0].size = count
