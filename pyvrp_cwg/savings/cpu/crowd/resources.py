"""What a route's ends still allow, in a form that only ever gets stricter.

For each resource a tail has *used* some, and a head *allows* some. They can join only
if ``used + d <= allowed``, where d is their distance for all resources but the last.
On a plane, a longer route can undercut the direct way to the depot only through
rounding, and the slack covers that. A time counts as the distance driven in it.
"""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.jit import by_type, inline, signed
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings.chains import Chains
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL, Limits

TIME_OF_DAY, LENGTH, DURATION, OTHER_LOAD = range(4)
NUM_RESOURCES = 4
NEVER = UNLIMITED + UNLIMITED // 2
_FAR = 2.0**59  # so that a few such can be added


class Reserves(NamedTuple):
    """The most that any vehicle of the group offers."""

    earliest: int = 0
    latest: int = 0
    length: int = 0
    duration: int = 0
    slack: int = 0
    time_slack: int = 0  # what rounding times adds to that
    speed: float = 1.0
    # The tightest load after the deliveries of the first dimension.
    dimension: int = -1
    is_pickup: int = 0
    capacity: int = 0


def reserves_of(limits: Limits, plane: Plane, clients: np.ndarray) -> Reserves:
    if not isinstance(limits, Chains):
        return Reserves()
    constraints, types = limits.constraints, limits.vehicle_types
    vehicles, loads = constraints.vehicles[types], constraints.loads.by_stop[clients]
    capacity = constraints.loads.capacity[types].max(axis=0)
    amounts = np.array([loads["carried"], loads["carried"] + loads["change"]])
    lightest = amounts.min(axis=1)
    most_stops = np.where(
        lightest > 0, capacity // np.maximum(lightest, 1), len(clients)
    )
    longest = np.minimum(vehicles["max_duration"], vehicles["late"] - vehicles["early"])
    legs = int(most_stops.min(initial=len(clients)))
    if briefest := int(constraints.stops["service"][clients].min()):
        legs = min(legs, int(longest.max()) // briefest)
    legs += 2
    time_slack = int(min(legs * (plane.speed + 1), _FAR)) * (plane.speed != 1)
    latest, length, duration = (
        int(vehicles[name].max()) for name in ("late", "max_distance", "max_duration")
    )
    earliest, slack = int(vehicles["early"].min()), plane.factor * legs
    reserves = Reserves(
        earliest, latest, length, duration, slack, time_slack, plane.speed
    )
    if not len(capacity):
        return reserves
    tightness = amounts.sum(axis=1, dtype=float) / np.maximum(capacity, 1)
    tightness[0, 0] = -1
    is_pickup, dimension = map(
        int, np.unravel_index(tightness.argmax(), tightness.shape)
    )
    return reserves._replace(
        dimension=dimension, is_pickup=is_pickup, capacity=int(capacity[dimension])
    )


@inline
def _at_least(reserves: Reserves, time: int) -> int:
    """The distance driven in a time."""
    if reserves.speed == 1:
        return time
    return int(min(time * reserves.speed * (1 - 1e-15), _FAR))


@inline
def _at_most(reserves: Reserves, time: int) -> int:
    """Likewise, with room for the rounding of one more leg's time."""
    if reserves.speed == 1:
        return time
    return int(min((time + 1) * reserves.speed * (1 + 1e-15), float(UNLIMITED))) + 1


def _describe_chain(
    chains: Chains,
    terms: SavingsTerms,
    reserves: Reserves,
    end: Any,
    client: int,
    out: np.ndarray,
) -> None:
    """Writes ``used`` and then ``allowed``, for each resource."""
    first = client if end.first else signed(end.mate)
    chain = chains.summary[first]
    timing, load = chain.timing, 0
    way = terms.to_depot[end.mate] // terms.depot_weight - reserves.slack
    if reserves.dimension >= 0:
        amounts = chains.load[first, reserves.dimension]
        load = amounts.carried + amounts.change * reserves.is_pickup

    lead, busy = way - reserves.time_slack, _at_least(reserves, timing.duration)
    leaves = _at_least(reserves, max(chain.release, reserves.earliest))
    start = max(_at_least(reserves, timing.early), leaves + lead)
    back_by = _at_most(reserves, reserves.latest)
    used = start + busy, way + chain.distance, lead + busy, load
    allowed = (
        min(_at_most(reserves, timing.late), back_by - lead - busy),
        reserves.length - way - chain.distance,
        _at_most(reserves, reserves.duration) - lead - busy,
        reserves.capacity - load,
    )
    for resource in range(NUM_RESOURCES):
        out[resource] = used[resource] if end.live & TAIL else NEVER
        out[NUM_RESOURCES + resource] = (
            allowed[resource] if end.live & HEAD else -UNLIMITED
        )


describe = by_type(
    "describe",
    {
        Capacity: lambda limits, terms, reserves, end, client, out: None,
        Chains: _describe_chain,
    },
)
num_resources = by_type(
    "num_resources", {Capacity: lambda limits: 0, Chains: lambda limits: NUM_RESOURCES}
)
