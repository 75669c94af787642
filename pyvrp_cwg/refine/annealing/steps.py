"""Fits the moves to a problem."""

from pyvrp_cwg.refine.insertion.settings import EJECTION, INSERTION
from pyvrp_cwg.refine.moves.settings import ANCHORS, STRINGS
from pyvrp_cwg.refine.space.scales import Scales
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import Step

_MOST_TOLERANCE = 2.0**50  # so that it converts to an integer


def step_for(space: SearchSpace, scales: Scales, mean_size: float) -> Step:
    quick, sparse = space.by_totals, space.has_optional_stops
    return Step(
        distance_rate=scales.distance_rate,
        least_rate=scales.least_rate,
        tolerance=min(scales.typical / scales.load_prices[0], _MOST_TOLERANCE),
        extra_draws=ANCHORS.quick_extra_draws if quick else ANCHORS.extra_draws,
        mean_removed=STRINGS.removed,
        longest_string=int(min(max(mean_size, 2), STRINGS.longest)),
        long_leg=INSERTION.sparse_long_leg if sparse else INSERTION.long_leg,
        # Without windows, it seldom fits a far route better than the near ones.
        most_routes=INSERTION.most_routes
        if space.problem.has_windows
        else INSERTION.routes,
        overload_weight=EJECTION.overload_weight * (not space.problem.num_shipments),
        reversible=not space.problem.num_shipments,
        exhaustive=space.size <= INSERTION.exhaustive_until,
    )
