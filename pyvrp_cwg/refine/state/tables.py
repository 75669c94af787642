"""What pricing looks things up in. ``Detailed`` tables are the general path."""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.lateness import Lateness
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.jit import by_type, inline
from pyvrp_cwg.problem.arrays import minds_time
from pyvrp_cwg.problem.metric import has_own_times
from pyvrp_cwg.problem.routes import offsets_of
from pyvrp_cwg.refine.space.space import SearchSpace

NUM_SCRATCH = 2  # summaries, at the end, for insertions that are being tried


class Lists(NamedTuple):
    items: np.ndarray
    offsets: np.ndarray


class Detailed(NamedTuple):
    constraints: Constraints
    summaries: np.ndarray  # a front and a back for each node
    fresh: np.ndarray  # by summary
    members: Lists  # by client group
    siblings: Lists  # by vehicle type
    reload_depots: Lists  # likewise
    # Whether time matters, there are shipments, and totals decide. Each saves work.
    timed: int
    ships: int
    by_totals: int
    own_times: int  # whether any time differs from its distance


class OnlyLateness(NamedTuple):
    lateness: Lateness


class Windows(NamedTuple):
    """A plain problem with time windows. Each field is as in one of the other two."""

    capacity: int
    route_cost: float
    constraints: OnlyLateness
    summaries: np.ndarray
    fresh: np.ndarray


Pricing = Capacity | Windows | Detailed


def versions(
    name: str, for_plain: Any, for_detailed: Any, for_windows: Any = None
) -> Any:
    """A routine of which the compiler picks the version by the type of ``pricing``."""
    for_windows = for_windows or for_plain
    return by_type(
        name, {Capacity: for_plain, Windows: for_windows, Detailed: for_detailed}
    )


@inline
def count(lists: Lists, index: int) -> int:
    return lists.offsets[index + 1] - lists.offsets[index]


@inline
def item(lists: Lists, index: int, place: int) -> int:
    return lists.items[lists.offsets[index] + place]


def pricing_for(
    space: SearchSpace, constraints: Capacity | Constraints, num_nodes: int
) -> Pricing:
    problem = space.problem
    if isinstance(constraints, Capacity):
        return constraints
    groups, fleet, geometry = problem.stops["group"], problem.fleet, problem.geometry
    members = np.flatnonzero(groups >= 0)
    sizes = np.bincount(groups[members], minlength=len(problem.group_required))
    depots = fleet.reloads_at & fleet.can_reload[:, None]
    return Detailed(
        *constraints.with_room(2 * num_nodes + NUM_SCRATCH),
        np.zeros(2 * num_nodes, bool),
        Lists(members[np.argsort(groups[members], kind="stable")], offsets_of(sizes)),
        _joined(space.siblings),
        _joined([np.flatnonzero(row) for row in depots]),
        int(minds_time(fleet, problem.stops)),
        problem.num_shipments,
        int(space.by_totals),
        int(any(has_own_times(geometry, one) for one in range(problem.num_profiles))),
    )


def _joined(lists: list[np.ndarray]) -> Lists:
    return Lists(np.concatenate(lists), offsets_of(np.array([*map(len, lists)])))
