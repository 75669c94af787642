"""What pricing looks things up in. ``Detailed`` tables are the general path."""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.lateness import Lateness
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.constraints.ties import Ties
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
    # Only under rules.
    ties: Any = 0
    ledger: Any = 0


class Ruled(Detailed):
    """The general path under rules. Other problems compile none of what those add."""


class TiedSets(NamedTuple):
    sets: np.ndarray  # by stop
    members: Lists  # by set, in an order in which they may be served
    earlier: Lists  # by stop: those that must come before it
    visits: np.ndarray  # by set: the insertion's `visit` when it was last looked at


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
    found = {Capacity: for_plain, Windows: for_windows or for_plain}
    return by_type(name, found | dict.fromkeys([Detailed, Ruled], for_detailed))


def under_rules(for_rules: Any, otherwise: Any) -> Any:
    """The same, for a routine that differs only under rules."""
    others = dict.fromkeys([Capacity, Windows, Detailed], otherwise)
    return by_type(for_rules.__name__, others | {Ruled: for_rules})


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
    depots = fleet.reloads_at & fleet.can_reload[:, None]
    pricing = Detailed(
        *constraints.with_room(2 * num_nodes + NUM_SCRATCH),
        np.zeros(2 * num_nodes, bool),
        _grouped(members, groups[members], len(problem.group_required)),
        _joined(space.siblings),
        _joined([np.flatnonzero(row) for row in depots]),
        int(minds_time(fleet, problem.stops)),
        problem.num_shipments,
        int(space.by_totals),
        int(any(has_own_times(geometry, one) for one in range(problem.num_profiles))),
    )
    if not constraints.bundle:
        return pricing
    nothing = np.zeros(0, np.int64)
    ties = problem.added(Ties) or Ties("", nothing, nothing, np.zeros((0, 2), np.int64))
    return Ruled._make(pricing._replace(ties=_ties_of(ties)))


def _ties_of(tied: Ties) -> TiedSets:
    stops = np.flatnonzero(tied.sets >= 0)
    stops = stops[np.argsort(tied.ranks[stops], kind="stable")]
    members = _grouped(stops, tied.sets[stops], tied.sets.max(initial=-1) + 1)
    earlier = _grouped(tied.pairs[:, 0], tied.pairs[:, 1], len(tied.sets))
    return TiedSets(tied.sets, members, earlier, np.zeros_like(members.offsets))


def _grouped(items: np.ndarray, owners: np.ndarray, count: int) -> Lists:
    sizes = np.bincount(owners, minlength=count)
    return Lists(items[np.argsort(owners, kind="stable")], offsets_of(sizes))


def _joined(lists: list[np.ndarray]) -> Lists:
    return Lists(np.concatenate(lists), offsets_of(np.array([*map(len, lists)])))
