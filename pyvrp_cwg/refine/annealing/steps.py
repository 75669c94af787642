"""Fits the moves to a problem."""

from pyvrp_cwg.refine.annealing.settings import REMOVAL_COST, ROUTE_SIZES
from pyvrp_cwg.refine.insertion.settings import EJECTION, INSERTION
from pyvrp_cwg.refine.moves.settings import ANCHORS, STRINGS
from pyvrp_cwg.refine.space.space import MOST_MEMBERS, Scales, SearchSpace
from pyvrp_cwg.refine.state.step import Step

_MOST_TOLERANCE = 2.0**50  # so that it converts to an integer


def step_for(space: SearchSpace, scales: Scales, mean_size: float) -> Step:
    problem, is_short = space.problem, mean_size < ROUTE_SIZES.short
    is_long, windows = mean_size >= ROUTE_SIZES.long, problem.has_windows
    longest = STRINGS.plain_longest if space.plain else STRINGS.longest
    step = Step(
        time_price=scales.time_price,
        distance_price=scales.distance_rate,
        distance_rate=scales.distance_rate,
        least_rate=scales.least_rate,
        tolerance=min(scales.typical / scales.load_prices[0], _MOST_TOLERANCE),
        rivals=ANCHORS.rivals,
        mean_removed=STRINGS.fewer_removed
        if mean_size < STRINGS.fewer_until
        else STRINGS.removed,
        longest_string=int(min(max(mean_size, 2), longest)),
        long_edge_strings=STRINGS.windows_between
        if windows
        else STRINGS.between_long_edges,
        long_leg=INSERTION.plain_long_leg
        if windows or space.plain
        else INSERTION.long_leg,
        overload_weight=0.0,
        overloading_removals=0.0,
        reversible=not problem.num_shipments,
        exhaustive=space.size <= INSERTION.exhaustive_until,
    )
    if space.by_totals:  # an ejection chain makes room, so a removal need not
        step = step._replace(
            overload_weight=EJECTION.short_overload_weight
            if is_short
            else EJECTION.overload_weight,
            overloading_removals=0.0 if is_short else EJECTION.removals,
            mean_removed=STRINGS.plain_removed
            if space.plain and not is_long
            else STRINGS.fewer_removed,
            longest_string=STRINGS.long_longest if is_long else step.longest_string,
            rivals=ANCHORS.short_rivals if is_short else ANCHORS.quick_rivals,
        )
    if space.has_optional_stops:
        step = step._replace(long_leg=INSERTION.sparse_long_leg)
    if space.has_groups:
        step = step._replace(
            mean_removed=STRINGS.group_removed,
            long_leg=INSERTION.group_long_leg,
            long_edge_strings=STRINGS.groups_between,
            overloading_removals=0.0,
            rivals=0 if space.by_totals else ANCHORS.group_rivals,
        )
    return step


def removal_cost(space: SearchSpace, mean_size: float) -> float:
    """Roughly how long a string removal takes."""
    problem, costs = space.problem, REMOVAL_COST
    cost = costs.base + mean_size / costs.doubling_size
    if space.by_totals:
        cost *= costs.plain if space.plain else costs.by_totals
        cost *= (
            costs.short_plain if space.plain and mean_size < ROUTE_SIZES.short else 1
        )
    elif problem.has_windows:
        cost *= costs.optional_windows if space.has_optional_stops else costs.windows
    elif len(problem.fleet.vehicles) > 1:
        cost *= costs.mixed_fleet
    if problem.fleet.can_reload.any():
        cost *= costs.reloads
    return (
        cost
        * min(space.size / max(space.num_visits, 1), MOST_MEMBERS) ** costs.group_power
    )
