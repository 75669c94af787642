"""Shipments from or to the depot, as clients. A call for more of them is a reload.

This is a guess. A reload keeps to the depot's hours and renews release times, which a
shipment's call does not, and a call there may be a quicker way between two stops.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.metric import leg_lengths, times_of
from pyvrp_cwg.problem.routes import Routes, offsets_of
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.presolve.rewrite import (
    Kind,
    Rewrite,
    never_carried,
    some_stops,
)


@supports(
    traits.ROADS
    | traits.DEPOTS
    | traits.DELIVERIES
    | Trait.PICKUPS
    | Trait.PICKUPS_AMONG_DELIVERIES
    | traits.TIMES
    | traits.FLEETS
    | traits.CHOICES
    | traits.SHIPMENTS
)
def shipments_as_clients(problem: Problem, start: Assessed) -> Rewrite | None:
    """Vehicles may then reload, unless clients have loads, which a shipment's call
    would not renew. Such a problem is reduced only if reloads would save no fixed cost.
    """
    clients = slice(problem.num_depots, problem.num_depots + problem.num_clients)
    if not (problem.delivery[clients].any() or problem.pickup[clients].any()):
        return _as_clients(problem, may_reload=True)
    rooms = problem.fleet.capacity[start.routes.vehicle_types].sum(axis=0, dtype=float)
    needs_reloads = (problem.delivery.sum(axis=0) > rooms).any()
    if needs_reloads and problem.fleet.vehicles["fixed_cost"].any():
        return None
    return _as_clients(problem, may_reload=False)


def _is_at(problem: Problem, stops: np.ndarray, depots: np.ndarray) -> np.ndarray:
    """Whether each is at the one depot that all vehicles share, and takes no time."""
    depot, sites = problem.sites[depots[0]], problem.sites[stops]
    there = np.full(len(stops), (depots == depots[0]).all())
    for profile in np.unique(problem.fleet.vehicles["profile"]):
        for metric in problem.metric, times_of(problem.metric):
            there &= leg_lengths(metric, profile, depot, sites) == 0
            there &= leg_lengths(metric, profile, sites, depot) == 0
    if minds_time(problem.fleet, problem.stops):
        there &= (
            problem.stops["service"][stops] + problem.stops["service"][depots[0]] == 0
        )
    return there


def _directions(problem: Problem, pickups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Says which shipments are outbound and which inbound, with no deadline at the
    depot.
    """
    vehicles, stops = problem.fleet.vehicles, problem.stops
    closing = np.minimum(vehicles["late"], stops["late"][vehicles["end"]]).max()
    pickup, delivery = stops[pickups], stops[pickups + 1]
    outbound = _is_at(problem, pickups, vehicles["start"])
    outbound &= pickup["late"] >= np.minimum(delivery["late"], closing)
    outbound &= pickup["early"] <= vehicles["start_late"].min()
    inbound = _is_at(problem, pickups + 1, vehicles["end"]) & ~outbound
    inbound &= delivery["late"] >= closing
    inbound &= delivery["early"] <= np.maximum(pickup["early"], vehicles["early"].min())
    return outbound, inbound


def _as_clients(problem: Problem, may_reload: bool) -> Rewrite | None:
    fleet, first = problem.fleet, problem.num_depots + problem.num_clients
    if not problem.num_shipments:
        return None
    pickups = np.arange(first, len(problem.stops), 2)
    outbound, inbound = _directions(problem, pickups)
    hubs = np.union1d(
        fleet.vehicles["start"][: outbound.sum()],
        fleet.vehicles["end"][: inbound.sum()],
    )
    if not (outbound | inbound).all() or len(hubs) > 1:
        return None
    kept = np.append(np.arange(first), pickups + outbound)
    stops = problem.stops[kept]
    stops["partner"] = -1
    for name in "prize", "required":
        stops[name][first:] = problem.stops[name][pickups]
    opens = problem.stops["early"][pickups]
    stops["release"][first:] = opens * (
        outbound & (opens > fleet.vehicles["early"].min())
    )
    if may_reload:
        fleet = replace(
            fleet,
            vehicles=fleet.vehicles.copy(),
            reloads_at=np.zeros_like(fleet.reloads_at),
        )
        fleet.vehicles["max_reloads"], fleet.reloads_at[:, hubs] = len(stops) + 1, True
    simple = replace(
        some_stops(problem, kept), stops=stops, fleet=fleet, num_shipments=0
    )
    return Rewrite(
        simple,
        Kind.GUESS,
        lambda routes: _with_other_ends(
            problem, routes._replace(stops=kept[routes.stops])
        ),
        never_carried,
    )


def _with_other_ends(problem: Problem, routes: Routes) -> Routes:
    """Pickups go before their trip and deliveries after it, in place of the reloads."""
    is_reload = routes.stops < problem.num_depots
    owners = routes.owners
    trips = (owners + np.cumsum(is_reload))[~is_reload]
    visits, owners = routes.stops[~is_reload], owners[~is_reload]
    partners = problem.stops["partner"][visits]
    paired = partners >= 0
    turns = 3 * trips[paired] + np.sign(partners - visits)[paired]
    order = np.argsort(np.append(3 * trips, turns), kind="stable")
    sizes = np.bincount(np.append(owners, owners[paired]), minlength=routes.num_routes)
    stops = np.append(visits, partners[paired])[order]
    return Routes(stops, offsets_of(sizes), routes.vehicle_types)
