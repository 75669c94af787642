"""The best place for a shipment in a route, in one pass along it.

The pass carries two of the pickups that fit so far: the cheapest, and the one that
delays the vehicle least. It tries the delivery after each stop with both. Without time
windows that is exact. Only the best pair of positions is then priced in full.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import (
    Narrow,
    distance,
    distance_into,
    duration,
    duration_into,
)
from pyvrp_cwg.refine.pricing.insertions import offer_ride, try_position
from pyvrp_cwg.refine.state.state import State, last_of, tail_of, weight_of
from pyvrp_cwg.refine.state.summaries import back_of, front_of
from pyvrp_cwg.refine.state.tables import Detailed

_NEVER = 1 << 62


class _Pickup(NamedTuple):
    cost: float
    after: int  # the node that it follows
    time: int  # at which the vehicle then reaches the node in hand


@inline
def _after(pickup: _Pickup, time: int, not_before: int) -> _Pickup:
    return _Pickup(pickup.cost, pickup.after, max(pickup.time + time, not_before))


@inline
def _departure(pricing: Detailed, state: State, node: int) -> int:
    timing = pricing.summaries[front_of(pricing, state, node)].timing
    return timing.early + timing.duration - timing.warp


@inline
def _latest_arrival(pricing: Detailed, state: State, node: int) -> int:
    return pricing.summaries[back_of(pricing, state, node)].timing.late


@inline
def _excess_after(
    pricing: Detailed, state: State, node: int, stop: int, vehicle_type: int
) -> float:
    """The priced overload, with the shipment on board too."""
    loads, excess = pricing.constraints.loads, 0.0
    front = front_of(pricing, state, node)
    back = back_of(pricing, state, state.nodes[node].next)
    for dim in range(len(loads.weights)):
        load = loads.trips[front, dim].carried + loads.trips[front, dim].change
        load += loads.trips[back, dim].carried + loads.by_stop[stop, dim].change
        excess += loads.weights[dim] * overload(load, loads.capacity[vehicle_type, dim])
    return excess


@inline
def _done_at(visit: Record, arrival: int) -> int:
    return (
        max(arrival, visit.early) + visit.service if arrival <= visit.late else _NEVER
    )


@inline
def _rate_of(pricing: Detailed, state: State, route: Record) -> float:
    """Returns the least that this route pays for a unit of detour."""
    vehicle = pricing.constraints.vehicles[route.vehicle_type]
    return (
        state.step.least_rate if vehicle.duration_cost else float(vehicle.distance_cost)
    )


@routine
def try_pair(
    pricing: Detailed,
    metric: Narrow,
    state: State,
    stop: int,
    index: int,
    vehicle_type: int,
) -> None:
    """Offers the shipment's best place in a route where it keeps every limit, with the
    capacity of this type of vehicle.
    """
    nodes, route, stops = state.nodes, state.routes[index], pricing.constraints.stops
    pickup, profile = stops[stop], route.profile
    partner = signed(pickup.partner)
    delivery = stops[partner]
    direct = distance(metric, profile, stop, partner)
    ceiling = state.insertion[0].cost + nodes[stop].prize
    least = min(ceiling / max(_rate_of(pricing, state, route), 1e-9), FORBIDDEN / 2)
    least = min(
        least,
        pricing.constraints.vehicles[route.vehicle_type].max_distance
        - route.length
        + 1.0,
    )
    ride = duration(metric, profile, stop, partner)
    cheapest = earliest = none = _Pickup(np.inf, 0, _NEVER)
    first = last = 0
    following, loaded_by = signed(route.head), pickup.early + pickup.service
    unloaded_by = _done_at(delivery, min(loaded_by, delivery.late))
    while following != tail_of(route):
        here, node = following, nodes[following]
        following = signed(node.next)
        due = _latest_arrival(pricing, state, following)
        if due < loaded_by:  # on a late route, this can follow a place for a pickup
            cheapest = earliest = none
            continue
        leaves = _departure(pricing, state, here)
        if leaves > pickup.late and (cheapest.cost >= least or leaves > delivery.late):
            break
        if here >= state.layout.first_reload:
            cheapest = earliest = none
        if _excess_after(pricing, state, here, stop, vehicle_type) > 0:
            cheapest = earliest = none
            continue

        target, new, adjacent = nodes[following].stop, none, none
        if leaves <= pickup.late:
            there = distance_into(metric, profile, node.stop, stop)
            time = duration_into(metric, profile, node.stop, stop)
            loaded = _done_at(pickup, leaves + time)
            if loaded <= due and there - node.leg < least:
                back = distance(metric, profile, stop, target)
                time = loaded + duration(metric, profile, stop, target)
                new = _Pickup(float(there + back - node.leg), here, time)
                adjacent = _Pickup(float(there + direct), here, loaded + ride)

        if cheapest.cost < np.inf:
            service = stops[node.stop].service
            cheapest = _after(cheapest, service, leaves)
            earliest = _after(earliest, service, leaves)
        if due >= unloaded_by and min(cheapest.cost, adjacent.cost - node.leg) < least:
            onward = distance(metric, profile, partner, target)
            due_out = due - duration(metric, profile, partner, target)
            onward -= node.leg
            if (
                adjacent.cost + onward < least
                and _done_at(delivery, adjacent.time) <= due_out
            ):
                least, first, last = adjacent.cost + onward, here, here
            if cheapest.cost + onward < least and due_out >= unloaded_by:
                there = distance_into(metric, profile, node.stop, partner)
                if cheapest.cost + there + onward < least:
                    time = duration_into(metric, profile, node.stop, partner)
                    for one in cheapest, earliest:
                        cost = one.cost + there + onward
                        if (
                            cost < least
                            and _done_at(delivery, one.time + time) <= due_out
                        ):
                            least, first, last = cost, one.after, here

        if cheapest.cost < np.inf:
            cheapest = _after(cheapest, node.travel, 0)
            earliest = _after(earliest, node.travel, 0)
        if new.time <= due and new.cost < least:
            if new.cost <= cheapest.cost:
                cheapest = new
            if new.time <= earliest.time - (new.cost > earliest.cost):
                earliest = new
    if first:
        offer_ride(pricing, metric, state, stop, first, last)


@routine
def try_pair_at_any_price(
    pricing: Detailed, metric: Narrow, state: State, stop: int, index: int
) -> None:
    """Picks it up where that looks least harmful, and prices each delivery after."""
    nodes, route, stops = state.nodes, state.routes[index], pricing.constraints.stops
    pickup, profile, step = stops[stop], route.profile, state.step
    partner = signed(pickup.partner)
    delivery = stops[partner]
    ride = duration(metric, profile, stop, partner)
    weight = min(weight_of(state, route), 1e6)  # so that the detour still breaks ties
    least, chosen, following = np.inf, last_of(state, route), signed(route.head)
    while following != tail_of(route):
        here, node = following, nodes[following]
        following = signed(node.next)
        target = nodes[following].stop
        time = _departure(pricing, state, here)
        due = max(_latest_arrival(pricing, state, following), time + node.travel)
        there = distance_into(metric, profile, node.stop, stop)
        time += duration_into(metric, profile, node.stop, stop)
        warp = max(time - pickup.late, 0)
        time = max(time - warp, pickup.early) + pickup.service
        back = distance(metric, profile, stop, target)
        warp += max(time + ride - delivery.late, 0)
        time += duration(metric, profile, stop, target)
        warp, detour = warp + max(time - due, 0), there + back - node.leg
        excess = _excess_after(pricing, state, here, stop, route.vehicle_type)
        violation = pricing.constraints.time.weight * warp + excess
        harm = step.distance_rate * detour + weight * violation
        if harm < least:
            least, chosen = harm, here
    try_position(pricing, metric, state, stop, chosen, False)
