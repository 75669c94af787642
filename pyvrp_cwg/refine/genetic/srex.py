"""Selective route exchange (Nagata and Kobayashi): one plan takes routes of another."""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine
from pyvrp_cwg.jit.arguments import Flattened
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.state.state import below, uniform

# An own route's visits, those that taken routes cover, and what keeping it is worth.
_MINE = np.dtype([("size", "i8"), ("covered", "i8"), ("share", "f8"), ("worth", "f8")])
_THEIRS = np.dtype([("turn", "i8"), ("appeal", "f8")])  # in which it was taken, or 0


class _Tables(NamedTuple):
    """Routes, and two tables by visit. The members of a group are one visit."""

    routes: Routes
    visits: np.ndarray  # beside the routes' stops; 0 for a reload
    owners: np.ndarray  # a visit's route, or else the number of routes
    links: np.ndarray  # a number for its stop and the two beside it, in either order


class Parent:
    def __init__(self, tables: _Tables) -> None:
        self.routes, self.visits, _, self.links = tables
        self.flattened: Any = Flattened(tables)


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
    owners[visits] = routes.owners
    links[visits] = (stops * size + np.minimum(before, after)) * size
    links[visits] += np.maximum(before, after)
    links[0] = 0
    routes = Routes._make(np.ascontiguousarray(one, np.int64) for one in routes)
    return Parent(_Tables(routes, visits, owners, links))


def difference(one: Parent, other: Parent) -> int:
    """The number of visits that lie between other stops."""
    return int(np.count_nonzero(one.links != other.links))


class _Bench(NamedTuple):
    """The buffers in which a child is made."""

    random: np.ndarray
    mine: np.ndarray  # _MINE, by own route and one more
    theirs: np.ndarray  # _THEIRS, likewise by the donor's
    spare: np.ndarray  # vehicles, by type
    child: Child


def crossed(
    own: Parent, donor: Parent, counts: np.ndarray, most: int, rng: np.random.Generator
) -> Child | None:
    """Makes a child with up to ``most`` neighbouring routes of the donor, in place of
    those that they overlap, and within the ``counts`` of vehicles. Returns None if it
    has nothing new.
    """
    mine, theirs = own.routes.num_routes, donor.routes.num_routes
    room = len(own.visits) + len(donor.visits) + 1
    stops, offsets, types, missing, seam = np.zeros((5, room), np.int64)
    bench = _Bench(
        np.array([rng.bit_generator.random_raw()], np.uint64),
        np.zeros(mine + 1, _MINE),
        np.zeros(theirs + 1, _THEIRS),
        counts.astype(np.int64),
        Child(Routes(stops, offsets, types), missing, seam),
    )
    count, num_missing, num_seam = _cross(own.flattened, donor.flattened, most, bench)
    if not count:
        return None
    routes = Routes(stops[: offsets[count]], offsets[: count + 1], types[:count])
    return Child(routes, missing[:num_missing], seam[:num_seam])


@inline
def _first_taken(own: _Tables, donor: _Tables, bench: _Bench) -> int:
    """A random route of the donor that has something new, or -1."""
    routes, chosen, count = donor.routes, -1, 0
    for route in range(len(routes.vehicle_types)):
        is_new = False
        for place in range(routes.offsets[route], routes.offsets[route + 1]):
            visit = donor.visits[place]
            if visit and own.links[visit] == donor.links[visit]:
                kind = own.routes.vehicle_types[own.owners[visit]]
                is_new |= kind != routes.vehicle_types[route]
            else:
                is_new |= visit > 0
        count += is_new
        if is_new and below(bench, count) == 0:
            chosen = route
        size = routes.offsets[route + 1] - routes.offsets[route]
        bench.theirs[route].appeal = (1 + uniform(bench) / 2) / size
    return chosen


@routine
def _cover(own: _Tables, donor: _Tables, bench: _Bench, route: int, sign: int) -> None:
    for place in range(donor.routes.offsets[route], donor.routes.offsets[route + 1]):
        if donor.visits[place]:
            bench.mine[own.owners[donor.visits[place]]].covered += sign


@inline
def _most_drawn(own: _Tables, donor: _Tables, bench: _Bench) -> int:
    """The donor's route that lies most on own routes that are partly covered, or -1."""
    offsets, chosen, most = donor.routes.offsets, -1, 0.0
    for route in range(len(offsets) - 1):
        pull = 0.0
        for place in range(offsets[route], offsets[route + 1]):
            visit = donor.visits[place]
            pull += bench.mine[own.owners[visit]].share if visit else 0.0
        pull *= bench.theirs[route].appeal
        if pull > most and not bench.theirs[route].turn:
            chosen, most = route, pull
    return chosen


@inline
def _take(own: _Tables, donor: _Tables, bench: _Bench, route: int, most: int) -> None:
    """Donor routes, from one on, that cover own routes as cleanly as can be found."""
    turn, best, least = 0, 0, np.inf
    while route >= 0:
        turn = bench.theirs[route].turn = turn + 1
        _cover(own, donor, bench, route, 1)
        seam = 0
        for index in range(len(bench.mine) - 1):
            one = bench.mine[index]
            one.share = one.covered / one.size
            seam += min(one.covered, one.size - one.covered)
        route = _most_drawn(own, donor, bench) if seam and turn < most else -1
        if (route < 0 or 2 * turn >= most) and seam * seam / turn < least:
            best, least = turn, seam * seam / turn
    for index in range(len(bench.theirs) - 1):
        if bench.theirs[index].turn > best:
            bench.theirs[index].turn = 0
            _cover(own, donor, bench, index, -1)
        elif bench.theirs[index].turn:
            bench.spare[donor.routes.vehicle_types[index]] -= 1


@inline
def _choose_kept(own: _Tables, bench: _Bench) -> None:
    """Keeps the own routes that lose less than half their stops, as far as there are
    vehicles.
    """
    types = own.routes.vehicle_types
    for index in range(len(types)):
        one = bench.mine[index]
        if one.covered / one.size + (uniform(bench) - 0.5) / 5 < 0.5:
            left = one.size - one.covered
            one.worth = left * (1 + uniform(bench)) * (1 if one.covered else 3)
            bench.spare[types[index]] -= 1
    for kind in range(len(bench.spare)):
        for _ in range(-bench.spare[kind]):
            chosen, least = len(types), np.inf
            for index in range(len(types)):
                if types[index] == kind and 0 < bench.mine[index].worth < least:
                    chosen, least = index, bench.mine[index].worth
            bench.mine[chosen].worth = 0.0


@inline
def _close(routes: Routes, count: int, end: int, vehicle_type: int) -> int:
    routes.offsets[count + 1], routes.vehicle_types[count] = end, vehicle_type
    return count + (end > routes.offsets[count])


@kernel
def _cross(
    own: _Tables, donor: _Tables, most: int, bench: _Bench
) -> tuple[int, int, int]:
    """Returns how many routes, missing stops and stops on its seam the child has."""
    mine, theirs, child = own.routes, donor.routes, bench.child
    for place in range(len(own.visits)):
        bench.mine[own.owners[own.visits[place]]].size += own.visits[place] > 0
    first = _first_taken(own, donor, bench)
    if first < 0 or not len(mine.vehicle_types):
        return 0, 0, 0
    _take(own, donor, bench, first, most)
    _choose_kept(own, bench)

    stops, count, end, missing, seam = child.routes.stops, 0, 0, 0, 0
    for route in range(len(mine.vehicle_types)):
        is_kept, reload = bench.mine[route].worth > 0, -1
        for place in range(mine.offsets[route], mine.offsets[route + 1]):
            stop, visit = mine.stops[place], own.visits[place]
            if not visit:
                reload = stop  # which stays only if a client follows
                continue
            is_claimed = bench.theirs[donor.owners[visit]].turn > 0
            if is_kept == is_claimed:
                child.seam[seam], child.missing[missing] = stop, stop
                seam, missing = seam + 1, missing + (not is_kept)
            elif is_kept:
                stops[end], stops[end + (reload >= 0)] = reload, stop
                end, reload = end + 1 + (reload >= 0), -1
        count = _close(child.routes, count, end, mine.vehicle_types[route])
    for route in range(len(theirs.vehicle_types)):
        if bench.theirs[route].turn:
            for place in range(theirs.offsets[route], theirs.offsets[route + 1]):
                stops[end], end = theirs.stops[place], end + 1
            count = _close(child.routes, count, end, theirs.vehicle_types[route])
    return count, missing, seam
