"""What pricing looks things up in. ``Detailed`` tables are the general path."""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.fixed_cost import FixedCost
from pyvrp_cwg.constraints.lateness import Lateness
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.constraints.ties import Ties
from pyvrp_cwg.jit import by_type, inline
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
    # Whether time matters, and there are shipments. Each saves work.
    timed: int
    ships: int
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


class FewConstraints(NamedTuple):
    lateness: Lateness
    stops: np.ndarray
    vehicles: np.ndarray


class Totals(NamedTuple):
    """Where a route's length, two total loads and its lateness decide. Each field is as
    on the general path.
    """

    constraints: FewConstraints
    summaries: np.ndarray
    fresh: np.ndarray
    members: Lists
    siblings: Lists
    reload_depots: Lists
    timed: int


Pricing = Capacity | Totals | Detailed


def versions(
    name: str, for_plain: Any, for_detailed: Any, for_totals: Any = None
) -> Any:
    """A routine of which the compiler picks the version by the type of ``pricing``."""
    found = {Capacity: for_plain, Totals: for_totals or for_detailed}
    return by_type(name, found | dict.fromkeys([Detailed, Ruled], for_detailed))


def in_detail(name: str, for_detailed: Any, otherwise: Any) -> Any:
    """The same, for a routine that only the general path needs."""
    return versions(name, otherwise, for_detailed, otherwise)


def under_rules(for_rules: Any, otherwise: Any) -> Any:
    """The same, for a routine that differs only under rules."""
    others = dict.fromkeys([Capacity, Totals, Detailed], otherwise)
    return by_type(for_rules.__name__, others | {Ruled: for_rules})


@inline
def count(lists: Lists, index: int) -> int:
    return lists.offsets[index + 1] - lists.offsets[index]


@inline
def item(lists: Lists, index: int, place: int) -> int:
    return lists.items[lists.offsets[index] + place]


_NO_LISTS = Lists(np.zeros(0, np.int64), np.zeros(1, np.int64))
_LATENESS = np.dtype([*Lateness.SUMMARY])


def pricing_for(space: SearchSpace, num_nodes: int) -> Pricing:
    """It has vehicles of its own, as subsidies change their fixed costs."""
    problem, constraints = space.problem, space.constraints
    if isinstance(constraints, Capacity):
        return constraints
    stops, fleet, size = problem.stops, problem.fleet, 2 * num_nodes
    vehicles, members, depots = fleet.vehicles.copy(), _NO_LISTS, fleet.reloads_at
    if len(problem.group_required):
        grouped = np.flatnonzero(stops["group"] >= 0)
        members = _grouped(
            grouped, stops["group"][grouped], len(problem.group_required)
        )
    depots = depots & fleet.can_reload[:, None]
    reload_depots = Lists(np.nonzero(depots)[1].copy(), offsets_of(depots.sum(axis=1)))
    shared = (
        np.zeros(size, bool),
        members,
        _joined(space.siblings),
        reload_depots,
        int(space.is_timed),
    )
    if space.by_totals:
        few = FewConstraints(Lateness(stops, fleet.vehicles), stops, vehicles)
        return Totals(few, np.empty(size, _LATENESS), *shared)
    constraints = constraints._replace(
        vehicles=vehicles, fixed_cost=FixedCost(vehicles)
    )
    constraints, summaries = constraints.with_room(size + NUM_SCRATCH)
    pricing = Detailed(constraints, summaries, *shared, problem.num_shipments)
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
