"""Makes the arrays of a search, which compiled code then fills."""

from typing import Any

import numpy as np

from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.routes import room_for_routes
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.state import (
    BEST_EJECTION,
    BEST_INSERTION,
    LOG,
    NODE,
    POOL,
    PROGRESS,
    RANK,
    ROUTE,
    TALLY,
    VEHICLE_TYPE,
    Layout,
    Moves,
    NeighbourEdges,
    Saved,
    State,
)
from pyvrp_cwg.refine.state.step import JOB


def new_state(
    space: SearchSpace,
    step: Any,
    tuned: np.ndarray,
    moves: tuple[Moves, Moves, Moves],
    num_slots: int,
) -> State:
    """A state with room for ``num_slots`` routes, which has yet to be set up."""
    problem, types = space.problem, _vehicle_types(space)
    size = len(problem.stops)
    first_head = size * (3 if space.can_reload else 1)
    num_routes = 1 + len(types) + num_slots
    num_nodes, lists = first_head + 2 * num_routes, (size, space.num_neighbours)
    num_keys = (8 if problem.has_windows else 6) + 2 * space.has_prizes
    has_trials = len(moves[1].table) > 0
    return State(
        step,
        np.zeros((), JOB),
        tuned,
        Layout(problem.num_depots, size, first_head),
        *moves,
        neighbours=np.empty(lists, np.uint32)
        if space.has_all_entries
        else space.neighbours,
        edges=NeighbourEdges(np.empty(lists, np.float32), np.empty(lists, np.uint32)),
        scales=np.empty(size),
        sort_keys=np.empty((size, num_keys), np.float32),
        second_loads=np.zeros(num_nodes, np.int64),
        load_prices=np.empty(max(problem.delivery.shape[1], 1)),
        nodes=np.zeros(num_nodes, NODE),
        routes=np.zeros(num_routes, ROUTE),
        vehicle_types=types,
        ranks=np.empty(num_nodes, RANK),
        progress=np.zeros(1, PROGRESS),
        random=np.zeros(1, np.uint64),
        focus=np.empty(size, np.uint32),
        best=room_for_routes(first_head, num_slots),
        last=room_for_routes(first_head, num_slots),
        prizes=space.prizes,
        bonuses=np.zeros(size * space.has_prizes),
        saved=Saved(
            np.empty(num_nodes * has_trials, NODE),
            np.empty(num_routes * has_trials, ROUTE),
            np.empty_like(types),
        ),
        log=np.zeros(1, LOG),
        old_nodes=np.empty(num_nodes, NODE),
        old_routes=np.empty(num_routes, ROUTE),
        pool=np.zeros(1, POOL),
        pooled=np.empty(size, np.uint32),
        insertion=np.zeros(1, BEST_INSERTION),
        ejection=np.zeros(1, BEST_EJECTION),
        positions=np.empty(num_nodes + 1, np.uint32),
        seen=np.zeros(num_nodes, np.int64),
        nearness=np.zeros((num_routes, 2), np.int32),
        tallies=np.zeros(0, TALLY),
    )


def _vehicle_types(space: SearchSpace) -> np.ndarray:
    """The two total loads are those of ``space/totals.py``."""
    fleet, columns = space.problem.fleet, space.problem.fleet.columns
    limits = [(*one, *one, 0, 0)[:2] for one in fleet.capacity.tolist()]
    rooms = limits
    if len(limits) > 1:
        table = np.array(limits)
        rooms = [table[family].max(axis=0) for family in space.siblings]
    if space.can_reload:
        rooms = np.where(fleet.can_reload[:, None], UNLIMITED, rooms).tolist()
    places = {one: place for place, one in enumerate(sorted({*columns["profile"]}))}
    rows = zip(
        *map(columns.__getitem__, ("count", "start", "end", "profile")), rooms, limits
    )
    return np.array(
        [
            (count, count, start, end, places[profile], *room, *limit, 0.0)
            for count, start, end, profile, room, limit in rows
        ],
        VEHICLE_TYPE,
    )
