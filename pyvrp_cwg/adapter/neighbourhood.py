"""PyVRP's neighbour lists, without its n x n temporaries."""

import math
from typing import Any

import numpy as np
import pyvrp
from pyvrp.search import compute_neighbours

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.neighbours import nearest
from pyvrp_cwg.problem.proximity import proximity_of

_KNOWN_SETTINGS = {"weight_wait_time", "num_neighbours", "symmetric_proximity"}
if not HAS_ACTIVITIES:
    _KNOWN_SETTINGS |= {"weight_time_warp", "symmetric_neighbours"}


def neighbour_lists(data: Any, problem: Problem, params: Any, threads: int = 1) -> Any:
    """What ``compute_neighbours`` returns, up to ties."""
    if problem.num_shipments or problem.num_clients < 2 or not _is_known(params):
        return compute_neighbours(data, params)

    warp_weight = math.inf if HAS_ACTIVITIES else params.weight_time_warp
    measure = proximity_of(
        problem, params.weight_wait_time, warp_weight, not HAS_ACTIVITIES
    )
    symmetric, first = bool(params.symmetric_proximity), problem.num_depots
    places = nearest(
        problem.metric, measure, params.num_neighbours, symmetric, threads
    ).places
    if HAS_ACTIVITIES:
        clients = np.empty(problem.num_clients, object)
        kind = pyvrp.ActivityType.CLIENT
        for client in range(problem.num_clients):
            clients[client] = pyvrp.Activity(kind, client)
        return dict(zip(clients, clients[places].tolist()))

    lists = _mutual(places) if params.symmetric_neighbours else places
    return [[] for _ in range(first)] + [(row + first).tolist() for row in lists]


def _is_known(params: Any) -> bool:
    """Other settings than ours would mean another measure of proximity."""
    return {name for name in dir(params) if name[0] != "_"} == _KNOWN_SETTINGS


def _mutual(places: np.ndarray) -> list[np.ndarray]:
    size = len(places)
    owners = np.arange(size).repeat(places.shape[1])
    others = places.ravel().astype(np.int64)
    edges = np.union1d(owners * size + others, others * size + owners)
    return np.split(edges % size, np.searchsorted(edges, np.arange(1, size) * size))
