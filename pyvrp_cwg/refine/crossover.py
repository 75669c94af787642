"""Selective route exchange (Nagata and Kobayashi): one plan takes routes of another."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, concatenate, offsets_of


class Child(NamedTuple):
    routes: Routes
    missing: np.ndarray  # stops that lost their route
    seam: np.ndarray  # those, and the stops that two routes claimed


def visit_keys(problem: Problem) -> np.ndarray:
    """By stop. The members of a group share a key, and depots have 0."""
    groups, stops = problem.stops["group"], np.arange(len(problem.stops))
    keys = np.where(groups >= 0, len(stops) + groups, stops)
    keys[: problem.num_depots] = 0
    return keys


def crossed(
    keys: np.ndarray,
    counts: np.ndarray,
    parents: tuple[Routes, Routes],
    most: int,
    rng: np.random.Generator,
) -> Child | None:
    """The first parent, with up to ``most`` neighbouring routes of the second."""
    own, donor = parents
    owners = [np.full(keys.max() + 1, one.num_routes) for one in parents]
    for owner, one in zip(owners, parents):
        owner[keys[one.stops]] = np.arange(one.num_routes).repeat(one.sizes)
    shape = donor.num_routes + 1, own.num_routes + 1
    pairs = owners[1][1:] * shape[1] + owners[0][1:]
    shared = np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)
    sizes, own_sizes = shared[:-1].sum(axis=1), shared[:, :-1].sum(axis=0)
    shared = shared[:-1, :-1]
    if not shared.size:
        return None
    twins = shared.argmax(axis=1)
    differs = (shared.max(axis=1) < np.maximum(sizes, own_sizes[twins])) | (
        donor.vehicle_types != own.vehicle_types[twins]
    )
    if not differs.any():
        return None
    route = rng.choice(np.flatnonzero(differs))
    taken, covered, best = [], np.zeros(own.num_routes), (np.inf, 0)
    noise = rng.uniform(1, 1.5, len(sizes)) / sizes
    while True:
        taken.append(route)
        noise[route] = 0
        covered += shared[route]
        seam = np.minimum(covered, own_sizes - covered).sum()
        if 2 * len(taken) >= most or not seam:
            best = min(best, (seam / len(taken) ** 0.5, len(taken)))
        if not seam or len(taken) >= most:
            break
        pull = shared @ (covered / own_sizes) * noise
        route = pull.argmax()
        if not pull[route]:
            best = min(best, (seam / len(taken) ** 0.5, len(taken)))
            break
    taken = np.array(taken[: best[1]])
    given = donor.select(taken)
    covered = shared[taken].sum(axis=0) / own_sizes
    kept = covered + rng.uniform(-0.1, 0.1, len(covered)) < 0.5
    excess = np.bincount(np.append(given.vehicle_types, own.vehicle_types[kept]), minlength=len(counts)) - counts
    for vehicle_type in np.flatnonzero(excess > 0):
        rivals = np.flatnonzero(kept & (own.vehicle_types == vehicle_type))
        order = np.argsort((1 - covered[rivals]) * own_sizes[rivals] * rng.uniform(1, 2, len(rivals)) * np.where(covered[rivals] > 0, 1, 3))
        kept[rivals[order[: excess[vehicle_type]]]] = False

    is_given = np.zeros(len(owners[0]), bool)
    is_given[keys[given.stops]] = True
    is_given[0] = False
    claimed, on_kept = is_given[keys[own.stops]], kept.repeat(own.sizes)
    rest = own.keeping(on_kept & ~claimed)
    if not keys[rest.stops].all():
        rest = _without_empty_trips(rest, keys)
    is_client = keys[own.stops] > 0
    missing = own.stops[~on_kept & ~claimed & is_client]
    seam = own.stops[(on_kept == claimed) & is_client]
    return Child(concatenate([rest, given]), missing, seam)


def _without_empty_trips(routes: Routes, keys: np.ndarray) -> Routes:
    """Keeps the reloads that a client follows."""
    is_client = keys[routes.stops] > 0
    leads_on = np.roll(is_client, -1)
    leads_on[routes.offsets[1:] - 1] = False
    return routes.keeping(is_client | leads_on)
