"""Lists the ways to add a client or a shipment to some routes, to have them priced."""

from collections.abc import Sequence

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import leg_lengths
from pyvrp_cwg.problem.routes import Routes, concatenate, offsets_of

_MOST_VISITS = 1 << 20  # in all the routes that are listed for one job


def insertions_of(
    problem: Problem, hosts: Routes, job: int, earlier: Sequence[int] = ()
) -> tuple[Routes, np.ndarray]:
    """Returns routes with the job in them, and the host that each is made from.

    It comes after the ``earlier`` stops, which each host has. Hosts may be empty. If
    there are too many places, it takes the nearest.
    """
    first, partner = problem.num_depots, int(problem.stops["partner"][job])
    # A gap is the place before a visit, or before the end of a route.
    owners = np.arange(hosts.num_routes).repeat(hosts.sizes + 1)
    following = np.insert(hosts.stops, hosts.offsets[1:], 0)
    gaps = np.arange(len(owners))
    places = gaps - offsets_of(hosts.sizes + 1)[owners]
    trip_ends = np.flatnonzero(following < first)
    rides = (trip_ends[trip_ends.searchsorted(gaps)] - gaps) * (partner >= 0) + 1
    is_earlier = np.isin(following, earlier)
    passed = np.cumsum(is_earlier) - is_earlier - len(earlier) * owners
    work = (hosts.sizes[owners] + 1) * rides * (passed == len(earlier))
    gaps = _nearest(problem, hosts, job, work)
    gaps = gaps[work[gaps] > 0]

    pickups = gaps.repeat(rides[gaps])
    ride = np.arange(len(pickups)) - offsets_of(rides[gaps])[:-1].repeat(rides[gaps])
    stops = [job] + [partner] * (partner >= 0)
    spots = np.column_stack([places[pickups], places[pickups] + ride])[:, : len(stops)]
    found = [(owners[pickups], spots, stops)]

    partners = problem.stops["partner"][following]
    boarding = np.where(partners < 0, 0, np.sign(partners - following))
    is_empty = np.cumsum(boarding) == boarding
    fleet, types = problem.fleet, hosts.vehicle_types[owners]
    reloads = np.bincount(owners[following < first], minlength=hosts.num_routes) - 1
    may_reload = is_empty & (reloads[owners] < fleet.vehicles["max_reloads"][types])
    for depot in np.flatnonzero(fleet.reloads_at.any(axis=0)).tolist():
        usable = gaps[(may_reload & fleet.reloads_at[types, depot])[gaps]]
        spots = places[usable, None].repeat(len(stops) + 1, axis=1)
        found += [
            (owners[usable], spots, way) for way in ([depot, *stops], [*stops, depot])
        ]
    routes = concatenate([_with(hosts, *one) for one in found])
    return routes, np.concatenate([one[0] for one in found])


def _nearest(problem: Problem, hosts: Routes, job: int, work: np.ndarray) -> np.ndarray:
    """The gaps that are worth the ``work`` of pricing them."""
    if work.sum() <= _MOST_VISITS:
        return np.arange(len(work))
    vehicles = problem.fleet.vehicles[hosts.vehicle_types]
    before = np.insert(hosts.stops, hosts.offsets[:-1], vehicles["start"])
    profiles = vehicles["profile"].repeat(hosts.sizes + 1)
    ways = leg_lengths(
        problem.metric, profiles, problem.sites[before], problem.sites[job]
    )
    order = np.argsort(ways * (hosts.sizes > 0).repeat(hosts.sizes + 1), kind="stable")
    return order[: 1 + np.cumsum(work[order]).searchsorted(_MOST_VISITS)]


def _with(
    hosts: Routes, chosen: np.ndarray, places: np.ndarray, stops: list[int]
) -> Routes:
    """Copies of the chosen hosts, each with the stops at its row of places."""
    copies = hosts.select(chosen)
    at = (copies.offsets[:-1, None] + places).ravel()
    return Routes(
        np.insert(copies.stops, at, np.tile(stops, len(chosen))),
        offsets_of(copies.sizes + len(stops)),
        copies.vehicle_types,
    )
