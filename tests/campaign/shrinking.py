"""Takes from a failing model all that it can fail without."""

from copy import deepcopy
from dataclasses import replace
from time import monotonic

import numpy as np

_NEEDED = {
    *("location", "pickup_location", "delivery_location"),
    *("capacity", "delivery", "pickup", "amount"),
}


def shrunk(draft, still_fails, seconds=30):
    end, has_changed = monotonic() + seconds, True
    while has_changed and monotonic() < end:
        has_changed = False
        for edit in _edits(draft):
            smaller = monotonic() < end and _edited(draft, edit)
            if smaller and still_fails(smaller):
                draft, has_changed = smaller, True
    return smaller if still_fails(smaller := _without_idle_sites(draft)) else draft


def _edits(draft):
    """From the end of each list, so that one edit leaves the next one's places."""
    for kind in "clients", "shipments", "vehicles":
        count = len(getattr(draft, kind))
        for length in sorted({max(count // 2, 1), max(count // 6, 1), 1}, reverse=True):
            for first in reversed(range(0, count, length)):
                yield kind, slice(first, first + length)
    for kind in "clients", "shipments", "vehicles", "depots":
        names = {name for one in getattr(draft, kind) for name in one}
        for name in sorted(names - _NEEDED):
            yield kind, name


def _edited(draft, edit):
    """None if that changes nothing, or leaves no valid model."""
    (kind, what), smaller = edit, deepcopy(draft)
    members = getattr(smaller, kind)
    if isinstance(what, slice):
        del members[what]
    else:
        for one in members:
            one.pop(what, None)
    if members == getattr(draft, kind) or not smaller.size:
        return None
    try:
        smaller.build()
    except (ValueError, IndexError):
        return None
    return smaller


def _without_idle_sites(draft):
    draft = deepcopy(draft)
    places = [
        (one, name)
        for one in (*draft.depots, *draft.clients, *draft.shipments)
        for name in one
        if name.endswith("location")
    ]
    used = sorted({one[name] for one, name in places})
    for one, name in places:
        one[name] = used.index(one[name])
    kept = {"points": draft.points[used]}
    if draft.roles is not None:
        kept["roles"] = np.ascontiguousarray(draft.roles[:, used])
    if draft.distances is not None:
        for name in "distances", "durations":
            kept[name] = np.ascontiguousarray(getattr(draft, name)[:, used][:, :, used])
    return replace(draft, **kept)
