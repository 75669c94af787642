"""Routines with a version for plain problems, for totals, and for the general path.

The moves call these, and the compiler picks the version by the type of ``pricing``.
``state/edits.py`` and ``violations.py`` have a few more of their own.
"""

from pyvrp_cwg.constraints.model import least_charge
from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.refine.pricing import detailed, insertions, plain, totals
from pyvrp_cwg.refine.pricing.detailed import OWN_TYPE, reprice_as
from pyvrp_cwg.refine.state.state import UNSERVED, State
from pyvrp_cwg.refine.state.tables import (
    Detailed,
    Pricing,
    count,
    in_detail,
    item,
    versions,
)


def _served_member(pricing: Detailed, state: State, stop: int) -> int:
    """The member of the stop's group that is served, if any; or else the stop."""
    group = pricing.constraints.stops[stop].group
    for place in range(count(pricing.members, group) if group >= 0 else 0):
        member = item(pricing.members, group, place)
        if state.nodes[member].route != UNSERVED:
            return member
    return stop


def _num_choices(pricing: Detailed, stop: int) -> int:
    group = pricing.constraints.stops[stop].group
    return 1 if group < 0 else count(pricing.members, group)


def _choice(pricing: Detailed, stop: int, turn: int) -> int:
    """A stop that can stand for ``stop``: a member of its group, or its pickup."""
    visit = pricing.constraints.stops[stop]
    if visit.group >= 0:
        members = pricing.members
        return item(members, visit.group, turn % count(members, visit.group))
    return min(stop, visit.partner) if visit.partner >= 0 else stop


reprice = versions(
    "reprice",
    plain.reprice,
    lambda pricing, state, index: reprice_as(pricing, state, index, OWN_TYPE),
    totals.reprice,
)
tidy = versions(
    "tidy",
    lambda pricing, metric, state, index, resize: None,
    detailed.tidy,
    totals.tidy,
)
try_position = versions(
    "try_position", plain.try_position, insertions.try_position, totals.try_position
)
insert_best = versions(
    "insert_best", plain.insert_best, insertions.insert_best, totals.insert_best
)
is_in_time = versions(
    "is_in_time",
    lambda pricing, metric, state, before, stop, after: True,
    detailed.is_in_time,
    totals.is_in_time,
)
is_empty_after = in_detail(
    "is_empty_after", detailed.is_empty_after, lambda pricing, state, node: True
)
# What a route is taken to pay for a unit of length, with the time that this takes.
rate_of = versions(
    "rate_of",
    lambda pricing, state, route: 1.0,
    lambda pricing, state, route: state.vehicle_types[route.vehicle_type].rate,
)
# What a route pays for a stop wherever it puts it, as under a Keep rule.
toll_of = in_detail(
    "toll_of",
    lambda pricing, route, stop: least_charge(
        pricing.constraints, stop, 0, route.vehicle_type
    ),
    lambda pricing, route, stop: 0.0,
)
served_member = versions(
    "served_member", lambda pricing, state, stop: stop, _served_member
)
num_choices = versions("num_choices", lambda pricing, stop: 1, _num_choices)
choice = versions("choice", lambda pricing, stop, turn: stop, _choice)
partner_of = in_detail(
    "partner_of",
    lambda pricing, stop: signed(pricing.constraints.stops[stop].partner),
    lambda pricing, stop: -1,
)


@inline
def is_served(pricing: Pricing, state: State, stop: int) -> bool:
    return state.nodes[served_member(pricing, state, stop)].route != UNSERVED
