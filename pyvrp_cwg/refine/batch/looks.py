"""Quick looks at a small problem's table, for what presolve would make simpler."""

from pyvrp_cwg.jit import inline, kernel, signed
from pyvrp_cwg.savings.small import Small

_SAMPLES = 7  # stops that are looked at for an overhead
_MERGEABLE = 0.25  # of the clients, at the address of another
_FAR = 1 << 30


@inline
def _has_vast_edges(small: Small) -> bool:
    """Whether an edge is far longer than any way through the depot."""
    lengths, size, vehicle = small.metric.lengths, small.metric.row, small.vehicles[0]
    longest = out = back = 0
    for one in range(small.first_client, size):
        out, back = (
            max(out, lengths[vehicle.start * size + one]),
            max(back, lengths[one * size + vehicle.end]),
        )
        for other in range(small.first_client, size):
            longest = max(longest, lengths[one * size + other])
    return longest > 2 * (out + back)


@inline
def _has_overheads(small: Small) -> bool:
    """Whether most stops add much to a route even where they lie on its way."""
    lengths, size, first, count = (
        small.metric.lengths,
        small.metric.row,
        small.first_client,
        0,
    )
    for sample in range(_SAMPLES):
        stop = first + sample * (size - first) // _SAMPLES
        nearest = detour = _FAR
        for one in range(size):
            if one == stop:
                continue
            nearest, least = min(nearest, lengths[stop * size + one]), _FAR
            for other in range(size):
                onward = lengths[stop * size + other] - lengths[one * size + other]
                least = min(least, onward + signed(other == stop) * _FAR)
            detour = min(detour, lengths[one * size + stop] + least)
        count += 2 * detour > max(nearest, 1)
    return 2 * count > _SAMPLES


@inline
def _has_shared_addresses(small: Small) -> bool:
    lengths, size, count = small.metric.lengths, small.metric.row, 0
    for one in range(small.first_client, size):
        zeros = 0
        for other in range(small.first_client, one):
            zeros += lengths[one * size + other] == 0
        count += zeros > 0
    return count >= _MERGEABLE * size


@kernel
def needs_presolve(small: Small) -> bool:
    if _has_shared_addresses(small):
        return True
    return small.metric.source.tables.size > 0 and (
        _has_vast_edges(small) or _has_overheads(small)
    )
