"""The problem as the search sees it: a plain ``Capacity``, or a ``Detailed`` one."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.rules import Capacity, Rules
from pyvrp_cwg.constraints.segments import Segments, new_segments
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import offsets_of

NUM_SCRATCH = 2


class Detailed(NamedTuple):
    rules: Rules
    segments: Segments  # node i has front 2i and back 2i + 1; scratch parts come last
    fresh: np.ndarray  # by part
    # Lists end to end, each found by its offsets: a group's members, a vehicle
    # type's siblings, and its reload depots.
    items: np.ndarray
    offsets: np.ndarray
    first_siblings: int
    first_depots: int
    group_required: np.ndarray


Model = Capacity | Detailed


def detailed(problem: Problem, rules: Rules, num_nodes: int) -> Detailed:
    groups, fleet = problem.stops["group"], problem.fleet
    members = np.flatnonzero(groups >= 0)
    members = members[np.argsort(groups[members], kind="stable")]
    sizes = np.bincount(groups[members], minlength=len(problem.group_required))
    lists = siblings_of(problem)
    lists += [np.flatnonzero(at) for at in fleet.reloads_at & fleet.can_reload[:, None]]
    return Detailed(
        rules,
        new_segments(2 * num_nodes + NUM_SCRATCH, rules),
        np.zeros(2 * num_nodes, bool),
        np.concatenate([members, *lists]),
        offsets_of(np.concatenate([sizes, [len(items) for items in lists]])),
        len(sizes),
        len(sizes) + len(fleet.vehicles),
        problem.group_required,
    )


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
    return [np.array(families[key], np.int64) for key in keys]
