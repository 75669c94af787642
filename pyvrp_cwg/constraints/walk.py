"""Prices whole routes stop by stop, through the constraints alone."""

import numpy as np

from pyvrp_cwg.constraints.model import (
    Constraints,
    charges_of,
    extend_front,
    start_back,
    start_front,
)
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.routes import Routes

CHARGE = np.dtype([("rate", "i8"), ("amount", "i8"), ("violation", "f8")])


def charges_by_route(
    constraints: Constraints, routes: Routes, lengths: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Returns a charge for each route and term. The legs go into each stop, and then
    into each end depot.
    """
    charges = np.zeros((routes.num_routes, len(constraints.terms)), CHARGE)
    _walk(*constraints.with_room(2), routes, lengths, times, charges)
    return charges


@kernel
def _walk(
    constraints: Constraints,
    summaries: np.ndarray,
    routes: Routes,
    lengths: np.ndarray,
    times: np.ndarray,
    charges: np.ndarray,
) -> None:
    front, back = 0, 1
    for route in range(len(charges)):
        kind = routes.vehicle_types[route]
        start_front(constraints, summaries, front, kind)
        start_back(constraints, summaries, back, kind)
        for place in range(routes.offsets[route], routes.offsets[route + 1]):
            stop, leg = routes.stops[place], (lengths[place], times[place])
            extend_front(constraints, summaries, front, front, stop, leg, kind)
        last, term = len(routes.stops) + route, 0
        leg = lengths[last], times[last]
        for charge in charges_of(constraints, summaries, front, leg, back, kind):
            kept, term = charges[route, term], term + 1
            kept.rate, kept.amount, kept.violation = charge
