"""Everything in which the search differs between plain and detailed problems."""

from typing import Any

from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.jit import by_type, signed
from pyvrp_cwg.refine import detailed, insertions, plain
from pyvrp_cwg.refine.detailed import OWN_TYPE, count, listed
from pyvrp_cwg.refine.detailed import reprice as reprice_as
from pyvrp_cwg.refine.model import Detailed
from pyvrp_cwg.refine.state import State

_MOST_MEMBERS = 8  # of a group, tried in one insertion


def _is_required(model: Detailed, stop: int) -> bool:
    visit = model.rules.stops[stop]
    return visit.required or (visit.group >= 0 and model.group_required[visit.group])


def _is_served(model: Detailed, state: State, stop: int) -> bool:
    group = model.rules.stops[stop].group
    if group < 0:
        return state.nodes[stop].route != 0
    for index in range(count(model, group)):
        if state.nodes[listed(model, group, index)].route:
            return True
    return False


def _num_choices(model: Detailed, stop: int) -> int:
    group = model.rules.stops[stop].group
    return 1 if group < 0 else min(count(model, group), _MOST_MEMBERS)


def _choice(model: Detailed, stop: int, turn: int) -> int:
    """A stop that can stand for ``stop``: a member of its group, or its pickup."""
    visit = model.rules.stops[stop]
    if visit.group >= 0:
        return listed(model, visit.group, turn % count(model, visit.group))
    return min(stop, signed(visit.partner)) if visit.partner >= 0 else stop


def _versions(name: str, for_plain: Any, for_detailed: Any) -> Any:
    return by_type(name, {Capacity: for_plain, Detailed: for_detailed})


reprice = _versions(
    "reprice",
    plain.reprice,
    lambda model, state, index: reprice_as(model, state, index, OWN_TYPE),
)
tidy = _versions(
    "tidy",
    lambda model, metric, state, index, resize: None,
    detailed.tidy,
)
try_positions = _versions(
    "try_positions",
    plain.try_positions,
    insertions.try_positions,
)
insert_best = _versions(
    "insert_best",
    plain.insert_best,
    insertions.insert_best,
)
is_required = _versions("is_required", lambda model, stop: True, _is_required)
is_served = _versions(
    "is_served", lambda model, state, stop: state.nodes[stop].route != 0, _is_served
)
num_choices = _versions("num_choices", lambda model, stop: 1, _num_choices)
choice = _versions("choice", lambda model, stop, turn: stop, _choice)
partner_of = _versions(
    "partner_of",
    lambda model, stop: -1,
    lambda model, stop: signed(model.rules.stops[stop].partner),
)
