"""The units of temperatures and prices, taken from what sampled moves would cost.

A move trades edges for edges. So whatever every plan pays for a stop or a depot cancels
out of it, and medians keep a few outliers from counting.
"""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import UnitPrices
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, Times, times_of
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.space.settings import SCALES
from pyvrp_cwg.refine.space.space import SearchSpace


class Scales(NamedTuple):
    by_stop: np.ndarray
    sort_keys: np.ndarray
    typical: float
    # What a unit of each is worth, as a cost.
    load_prices: np.ndarray
    time_price: float
    distance_rate: float
    least_rate: float
    rates: np.ndarray  # of distance, by vehicle type

    @property
    def unit_prices(self) -> UnitPrices:
        return UnitPrices(
            self.typical, self.distance_rate, self.time_price, self.load_prices
        )


def scales_of(space: SearchSpace, routes: Routes) -> Scales:
    problem, metric = space.problem, space.problem.metric
    types = routes.vehicle_types.repeat(routes.sizes)
    in_use = problem.fleet.vehicles[types if len(types) else slice(None)]
    rates = [
        float(np.median(in_use[name])) for name in ("distance_cost", "duration_cost")
    ]
    per_length, per_time = (1.0, 0.0) if space.plain or not any(rates) else rates

    swaps = _sampled_swaps(space, routes)
    lengths = times = _sizes(space, metric, swaps)
    if not space.plain:
        times = _sizes(space, times_of(metric), swaps)
    costs = per_length * lengths + per_time * times
    typical = float(np.median(costs)) or 1.0
    distance_rate = float(_coarse(typical / (np.median(lengths) or 1.0)))
    for_time = SCALES.time_in_detour * (distance_rate - per_length)
    least_rate = max(for_time, distance_rate / SCALES.spread**2)
    least_rate += problem.fleet.vehicles["distance_cost"].min()
    pace = float(np.median(times) / (np.median(lengths) or 1.0))
    load_prices = _coarse(typical / _usual_loads(space))
    return Scales(
        costs if costs.any() else costs + typical,
        _sort_keys(space, load_prices),
        typical,
        load_prices,
        float(_coarse(typical / (np.median(times) or 1.0))),
        distance_rate,
        1.0 if space.plain else float(least_rate),
        _rates(problem.fleet.vehicles, pace, distance_rate),
    )


def _rates(vehicles: np.ndarray, pace: float, usual: float) -> np.ndarray:
    """``pace`` is the time that a unit of length takes."""
    rates = vehicles["distance_cost"] + pace * vehicles["duration_cost"]
    return np.where(rates > 0, rates, usual)


class _Swaps(NamedTuple):
    """Locations, by stop and sample. Edges a-b and c-d would become a-d and c-b."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray


def _sampled_swaps(space: SearchSpace, routes: Routes) -> _Swaps:
    """Samples the swaps of edges that would join each stop to a few neighbours.

    A stop without a client beside it is taken to have its nearest neighbour there.
    """
    near, sites = space.neighbours[:, : SCALES.samples], space.problem.sites
    if not near.size:
        near = np.arange(len(sites))[:, None]
    before, after = near[:, 0].copy(), near[:, 0].copy()
    joined = np.ones(len(routes.stops), bool)
    joined[routes.offsets[:-1]] = False
    is_client = routes.stops >= space.problem.num_depots
    joined = np.flatnonzero(joined & is_client & np.roll(is_client, 1))
    before[routes.stops[joined]] = routes.stops[joined - 1]
    after[routes.stops[joined - 1]] = routes.stops[joined]
    ends = sites[:, None], sites[after, None], sites[before[near]], sites[near]
    return _Swaps(*np.broadcast_arrays(*ends))


def _sizes(space: SearchSpace, metric: Metric | Times, swaps: _Swaps) -> np.ndarray:
    """Returns a size for each stop, between what its own swaps change and what all
    swaps do.
    """
    a, b, c, d = (one.ravel() for one in swaps)
    edges = [
        space.least_lengths(metric, *ends) for ends in ((a, d), (c, b), (a, b), (c, d))
    ]
    changes = np.abs(edges[0] + edges[1] - edges[2] - edges[3]).astype(float)
    counted = (np.max(edges, axis=0) < FORBIDDEN) & (changes > 0) & (b != c)
    if not counted.any():
        return np.zeros(len(swaps.a))
    typical = np.median(changes[counted])
    logs = np.log(np.where(counted, changes / typical, 1)).reshape(swaps.a.shape)
    local = np.exp(logs.mean(axis=1) / 2)
    return SCALES.unit * typical * np.clip(local, 1 / SCALES.spread, SCALES.spread)


def _usual_loads(space: SearchSpace) -> np.ndarray:
    """Returns the mean load in each dimension, in which a few huge loads count as
    merely large.
    """
    usual = []
    for loads in (space.problem.delivery + space.problem.pickup).T:
        carried = loads[loads > 0]
        large = np.quantile(carried, 0.9) if len(carried) else 1
        usual.append(np.minimum(carried, 2 * large).mean() if len(carried) else 1)
    return np.array(usual or [1], float)


def _sort_keys(space: SearchSpace, load_prices: np.ndarray) -> np.ndarray:
    problem, sites = space.problem, space.problem.sites
    depot = sites[problem.fleet.vehicles["start"][0]]
    far = space.least_lengths(problem.metric, depot, sites)
    load = (problem.delivery + problem.pickup) @ load_prices[
        : problem.delivery.shape[1]
    ]
    keys = [load, load, load, far, far, -far]
    if problem.has_windows:
        # From the first closing, as 32 bits cannot tell times since 1970 apart.
        early, late = (
            problem.stops[name] - problem.stops["late"].min()
            for name in ("early", "late")
        )
        keys = [load, far, far, -far, early - late, early - late, -early, late]
    if space.prizes.any():
        keys += [np.where(space.required, np.inf, space.prizes)] * 2
    return np.column_stack(keys).astype(np.float32)


def _coarse(prices: Any) -> np.ndarray:
    """Rounds prices to few binary digits, so that sums of violations are exact in any
    order.
    """
    digits, exponents = np.frexp(prices)
    return np.ldexp(np.round(digits * 16) / 16, exponents)
