"""What pricing looks things up in: a plain ``Capacity``, or ``Detailed`` tables."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.model import Capacity, Constraints
from pyvrp_cwg.constraints.segments import Segments, new_segments
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.metric import has_own_times
from pyvrp_cwg.problem.routes import offsets_of

NUM_SCRATCH = 2  # segments, at the end, for insertions that are being tried


class Lists(NamedTuple):
    items: np.ndarray
    offsets: np.ndarray


class Detailed(NamedTuple):
    constraints: Constraints
    segments: Segments  # a front and a back for each node
    fresh: np.ndarray  # by segment
    members: Lists  # by client group
    siblings: Lists  # by vehicle type
    reload_depots: Lists  # likewise
    # Whether time matters, there are shipments, and totals decide. Each saves work.
    timed: int
    ships: int
    by_totals: int
    own_times: int  # whether any time differs from its distance


Pricing = Capacity | Detailed


@inline
def count(lists: Lists, index: int) -> int:
    return lists.offsets[index + 1] - lists.offsets[index]


@inline
def item(lists: Lists, index: int, place: int) -> int:
    return lists.items[lists.offsets[index] + place]


def pricing_for(
    problem: Problem,
    constraints: Capacity | Constraints,
    by_totals: bool,
    num_nodes: int,
) -> Pricing:
    if isinstance(constraints, Capacity):
        return constraints
    groups, fleet, geometry = problem.stops["group"], problem.fleet, problem.geometry
    members = np.flatnonzero(groups >= 0)
    sizes = np.bincount(groups[members], minlength=len(problem.group_required))
    depots = fleet.reloads_at & fleet.can_reload[:, None]
    return Detailed(
        constraints,
        new_segments(2 * num_nodes + NUM_SCRATCH, constraints),
        np.zeros(2 * num_nodes, bool),
        Lists(members[np.argsort(groups[members], kind="stable")], offsets_of(sizes)),
        _joined(siblings_of(problem)),
        _joined([np.flatnonzero(row) for row in depots]),
        int(minds_time(fleet, problem.stops)),
        problem.num_shipments,
        int(by_totals),
        int(any(has_own_times(geometry, one) for one in range(problem.num_profiles))),
    )


def _joined(lists: list[np.ndarray]) -> Lists:
    return Lists(np.concatenate(lists), offsets_of(np.array([*map(len, lists)])))


def siblings_of(problem: Problem) -> list[np.ndarray]:
    """For each vehicle type, the types (itself too) that its summaries hold for."""
    fleet = problem.fleet
    shared = fleet.vehicles[["start", "end", "profile", "early", "start_late", "late"]]
    families: dict[tuple[int, ...], list[int]] = {}
    keys = []
    for vehicle_type, alone in enumerate(fleet.can_reload.tolist()):
        keys.append(
            (vehicle_type,)
            if alone
            else (*shared[vehicle_type].tolist(), *fleet.initial_load[vehicle_type])
        )
        families.setdefault(keys[-1], []).append(vehicle_type)
    arrays = {key: np.array(family, np.int64) for key, family in families.items()}
    return [arrays[key] for key in keys]
