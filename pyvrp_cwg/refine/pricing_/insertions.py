"""Inserts a stop under every constraint: alone, with a reload, or as a shipment."""

from pyvrp_cwg.constraints.segments import extend_front
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.refine.detailed import (
    SIBLING_IN_NEED,
    count,
    leg_between,
    listed,
    price_joined,
    switch_to_sibling,
)
from pyvrp_cwg.refine.links import link
from pyvrp_cwg.refine.model import Detailed
from pyvrp_cwg.refine.state import UNSERVED, State, edit_node, note_best
from pyvrp_cwg.refine.summaries import back_of, front_of

_LONGEST_RIDE = 24  # stops between a pickup and its delivery


@inline
def _num_options(
    model: Detailed, state: State, route: Record, stop: int, after: int
) -> int:
    """Option 0 inserts the stop alone, or a pickup with its delivery next.

    For a client, odd options put a reload before it and even ones after it. For a
    shipment, option k leaves k stops between pickup and delivery.
    """
    if model.rules.stops[stop].partner >= 0:
        return 1 + min(_LONGEST_RIDE, route.size)
    if route.reloads >= model.rules.vehicles[route.vehicle_type].max_reloads:
        return 1
    if model.segments.summary[2 * after].in_transit:
        return 1
    return 1 + 2 * count(model, model.first_depots + route.vehicle_type)


@inline
def _reload_depot(model: Detailed, route: Record, option: int) -> int:
    return listed(model, model.first_depots + route.vehicle_type, (option - 1) // 2)


@inline
def _try_position(
    model: Detailed, metric: Metric, state: State, stop: int, after: int
) -> None:
    nodes, tally, stops = state.nodes, state.tally[0], model.rules.stops
    route, partner = state.routes[nodes[after].route], signed(stops[stop].partner)
    scratch = len(model.segments.summary) - 2
    front, site, following = 2 * after, nodes[after].site, signed(nodes[after].next)
    for option in range(_num_options(model, state, route, stop, after)):
        first, second = stop, partner
        if option and partner >= 0:  # the pickup rides past one more stop
            if following >= tally.first_reload:
                return
            first, following = following, signed(nodes[following].next)
        elif option:
            front, site = 2 * after, nodes[after].site
            second = _reload_depot(model, route, option)
            if option % 2:
                first, second = second, first

        end, end_site = front, site
        for step in range(1 + (second >= 0)):
            visit = second if step else first
            leg = leg_between(metric, route.profile, end_site, stops[visit].site)
            extend_front(
                model.rules,
                model.segments,
                scratch + step,
                end,
                visit,
                leg,
                route.vehicle_type,
            )
            end, end_site = scratch + step, stops[visit].site
        front, site = scratch, stops[first].site

        leg = leg_between(metric, route.profile, end_site, nodes[following].site)
        back = back_of(model, state, following)
        cost, violation, vehicle_type = price_joined(
            model, state, route, end, leg, back, SIBLING_IN_NEED
        )
        excess = violation - route.violation
        cost += route.weight * excess - route.prize - stops[stop].prize - route.cost
        if note_best(tally, cost, excess, stop, after):
            tally.best_type, tally.best_extra = vehicle_type, option
        if violation == 0 and partner < 0 and option == 0:
            return  # a reload could only add to the cost


@inline
def _is_too_late(
    model: Detailed, metric: Metric, state: State, stop: int, after: int
) -> bool:
    node, visit = state.nodes[after], model.rules.stops[stop]
    profile = state.routes[node.route].profile
    before = model.segments.summary[2 * after].timing
    arrival = (
        before.early
        + before.duration
        + duration(metric, profile, node.site, visit.site)
    )
    if arrival > visit.late:
        return True
    arrival = max(arrival, visit.early) + visit.service
    arrival += duration(metric, profile, visit.site, state.nodes[node.next].site)
    return (
        arrival > model.segments.summary[back_of(model, state, node.next)].timing.late
    )


@routine
def try_positions(model: Detailed, metric: Metric, state: State, stop: int) -> None:
    tally, nodes, visit = state.tally[0], state.nodes, model.rules.stops[stop]
    for index in range(
        tally.positions
    ):  # without branches, so that cache misses overlap
        node = nodes[state.positions[index]]
        profile = state.routes[node.route].profile
        detour = distance(metric, profile, node.site, visit.site) - node.leg
        state.detours[index] = detour + distance(
            metric, profile, visit.site, nodes[node.next].site
        )

    for index in range(tally.positions):
        after = state.positions[index]
        route = state.routes[nodes[after].route]
        rate = float(model.rules.vehicles[route.vehicle_type].distance_cost)
        if (
            route.violation == 0
            and rate * state.detours[index] - visit.prize >= tally.best_cost
        ):
            continue  # the detour alone rules out most positions
        front_of(model, state, after)
        if not (
            tally.strict
            and route.violation == 0
            and _is_too_late(model, metric, state, stop, after)
        ):
            _try_position(model, metric, state, stop, after)


@inline
def _new_reload(model: Detailed, state: State, depot: int) -> int:
    """A free reload node, or 0 if there is none."""
    tally = state.tally[0]
    for index in range(tally.first_reload, tally.first_head):
        if state.nodes[index].route == UNSERVED:
            node = edit_node(state, index)
            node.stop, node.site = depot, model.rules.stops[depot].site
            return index
    return 0


@routine
def insert_best(model: Detailed, metric: Metric, state: State, after: int) -> None:
    tally = state.tally[0]
    stop, option = tally.best_stop, tally.best_extra
    route = state.routes[state.nodes[after].route]
    companion, place = signed(model.rules.stops[stop].partner), stop
    if companion >= 0 and option:
        place = after
        for _ in range(option):
            place = signed(state.nodes[place].next)
    elif option:
        companion = _new_reload(model, state, _reload_depot(model, route, option))
        place = after if option % 2 else stop

    for step in range(1 + (companion > 0)):
        link(
            model, metric, state, companion if step else stop, place if step else after
        )
    switch_to_sibling(state, route, tally.best_type)
