"""Selective route exchange (Nagata and Kobayashi): one plan takes routes of another."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, concatenate, without_empty_trips


class Parent(NamedTuple):
    """Routes, and two tables by visit. The members of a group are one visit."""

    routes: Routes
    visits: np.ndarray  # beside the routes' stops; 0 for a reload
    owners: np.ndarray  # a visit's route, or else the number of routes
    links: np.ndarray  # a number for its stop and the two beside it, in either order


class Child(NamedTuple):
    routes: Routes
    missing: np.ndarray  # stops that lost their route
    seam: np.ndarray  # those, and the stops that two routes claimed


def parent_of(problem: Problem, routes: Routes) -> Parent:
    stops, size = routes.stops, len(problem.stops)
    groups = problem.stops["group"][stops]
    visits = np.where(groups >= 0, size + groups, stops) * (stops >= problem.num_depots)
    before, after = np.roll(stops, 1), np.roll(stops, -1)
    before[routes.offsets[:-1]] = after[routes.offsets[1:] - 1] = 0
    owners = np.full(size + len(problem.group_required), routes.num_routes)
    links = np.zeros_like(owners)
    owners[visits] = np.arange(routes.num_routes).repeat(routes.sizes)
    links[visits] = (stops * size + np.minimum(before, after)) * size
    links[visits] += np.maximum(before, after)
    links[0] = 0
    return Parent(routes, visits, owners, links)


def difference(one: Parent, other: Parent) -> int:
    """The number of visits that lie between other stops."""
    return int(np.count_nonzero(one.links != other.links))


def crossed(
    own: Parent, donor: Parent, counts: np.ndarray, most: int, rng: np.random.Generator
) -> Child | None:
    """With up to ``most`` neighbouring routes of the donor, in place of those that
    they overlap, and within the ``counts`` of vehicles. None if it has nothing new.
    """
    mine, theirs = own.routes, donor.routes
    is_new = np.zeros(theirs.num_routes + 1, bool)
    is_new[donor.owners[own.links != donor.links]] = True
    types = np.append(mine.vehicle_types, -1)[own.owners[donor.visits]]
    retyped = (types != theirs.vehicle_types.repeat(theirs.sizes)) & (donor.visits > 0)
    is_new[donor.owners[donor.visits[retyped]]] = True
    if not (mine.num_routes and is_new[:-1].any()):
        return None

    shape = theirs.num_routes + 1, mine.num_routes + 1
    pairs = donor.owners[1:] * shape[1] + own.owners[1:]
    shared = np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)
    sizes = shared[:, :-1].sum(axis=0)
    candidates = np.flatnonzero(is_new[:-1])
    first = candidates[rng.integers(len(candidates))]
    appeal = rng.uniform(1, 1.5, theirs.num_routes) / theirs.sizes
    taken = _closely_knit(shared[:-1, :-1].astype(float), sizes, appeal, first, most)

    given, covered = theirs.select(taken), shared[taken, :-1].sum(axis=0) / sizes
    kept = covered + rng.uniform(-0.1, 0.1, len(sizes)) < 0.5
    used = np.append(given.vehicle_types, mine.vehicle_types[kept])
    excess = np.bincount(used, minlength=len(counts)) - counts
    worth = (
        (1 - covered) * sizes * rng.uniform(1, 2, len(sizes)) * (1 + 2 * (covered == 0))
    )
    for vehicle_type in np.flatnonzero(excess > 0):
        rivals = np.flatnonzero(kept & (mine.vehicle_types == vehicle_type))
        kept[rivals[np.argsort(worth[rivals])[: excess[vehicle_type]]]] = False

    is_taken = np.zeros(shape[0], bool)
    is_taken[taken] = True
    is_client, on_kept = own.visits > 0, kept.repeat(mine.sizes)
    claimed = is_taken[donor.owners[own.visits]] & is_client
    stays = on_kept & ~claimed
    rest = mine.keeping(stays)
    if not is_client.all():
        rest = without_empty_trips(rest, is_client[stays])
    missing = mine.stops[~on_kept & ~claimed & is_client]
    seam = mine.stops[(on_kept == claimed) & is_client]
    return Child(concatenate([rest, given]), missing, seam)


def _closely_knit(
    shared: np.ndarray, sizes: np.ndarray, appeal: np.ndarray, route: int, most: int
) -> np.ndarray:
    """Donor routes, from one on, that cover own routes as cleanly as can be found.

    ``shared`` counts the visits that each donor route has in common with each own one.
    """
    taken, covered, best = [], np.zeros(len(sizes)), (np.inf, 0)
    while True:
        taken.append(route)
        appeal[route] = 0
        covered += shared[route]
        seam = np.minimum(covered, sizes - covered).sum()
        pull = shared @ (covered / sizes) * appeal
        route = int(pull.argmax())
        done = not seam or not pull[route] or len(taken) >= most
        if done or 2 * len(taken) >= most:
            best = min(best, (seam / len(taken) ** 0.5, len(taken)))
        if done:
            return np.array(taken[: best[1]])
