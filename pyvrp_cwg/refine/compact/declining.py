"""Quick looks at a problem, for what only the general path does well.

Each stands for a stage or a rule of presolve. To decline a job costs only time.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.compact.workspace import Tables

_SAMPLES = 7  # stops that are looked at for an overhead
_MERGEABLE = 0.25  # of the clients, at the address of another
_DEAR = 0.2  # of the driving, from which fixed costs make it worth cutting the fleet
_LONGEST_ROUTES = 60  # stops, from which Or-opt and coarse levels do better


@inline
def _has_vast_edges(tables: Tables) -> bool:
    """Whether an edge is far longer than any way through the depot."""
    lengths, size = tables.metric.lengths, tables.order.size
    longest = out = back = 0
    for one in range(1, size):
        out, back = max(out, lengths[0, one]), max(back, lengths[one, 0])
        for other in range(1, size):
            longest = max(longest, lengths[one, other])
    return longest > 2 * (out + back)


@inline
def _has_overheads(tables: Tables) -> bool:
    """Whether most stops add much to a route even where they lie on its way."""
    lengths, size, count = tables.metric.lengths, tables.order.size, 0
    for sample in range(_SAMPLES):
        stop = 1 + sample * (size - 1) // _SAMPLES
        nearest = detour = 1 << 30
        for one in range(size):
            if one == stop:
                continue
            nearest, least = min(nearest, lengths[stop, one]), 1 << 30
            for other in range(size):
                onward = signed(lengths[stop, other] - lengths[one, other])
                least = min(least, onward + (signed(other == stop) << 30))
            detour = min(detour, lengths[one, stop] + least)
        count += 2 * detour > max(nearest, 1)
    return 2 * count > _SAMPLES


@inline
def _has_shared_addresses(tables: Tables) -> bool:
    lengths, size, count = tables.metric.lengths, tables.order.size, 0
    for one in range(1, size):
        zeros = 0
        for other in range(1, one):
            zeros += lengths[one, other] == 0
        count += zeros > 0
    return count >= _MERGEABLE * size


@routine
def needs_general_path(tables: Tables) -> bool:
    """The savings routes must have been found."""
    order, job = tables.order, tables.job
    is_dear = order.route_cost * job.num_routes >= _DEAR * job.length
    is_long = order.size > _LONGEST_ROUTES * job.num_routes and not order.has_windows
    return (
        (is_dear and order.route_cost > 0 and job.num_routes > 1)
        or is_long
        or _has_vast_edges(tables)
        or _has_shared_addresses(tables)
        or _has_overheads(tables)
    )
