"""Route ends in rows of 32-bit numbers, so that vector instructions can sift them.

Each end has a *slot*. An *arc* is a run of slots in the order of their angle round the
depot. All rounding here errs towards letting a pair through.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, routine, signed
from pyvrp_cwg.problem.metric import Plane, rounding_error, unit_length
from pyvrp_cwg.savings.cpu.crowd.resources import (
    DURATION,
    LENGTH,
    NUM_RESOURCES,
    OTHER_LOAD,
    TIME_OF_DAY,
    Reserves,
    describe,
    num_resources,
)
from pyvrp_cwg.savings.cpu.masks import WIDTH, with_bit
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL, Limits

_Lane = tuple[int, int]  # a slot, and a count of slots from there
ANGLE_BITS = 24  # of a full turn
CLOSED = 1e30  # the load of an end in a role that it cannot take

# The rows. Row LOAD + roles has the load of an end that can take one of those roles.
X, Y, LEG = range(3)
LOAD = LEG
USED = LOAD + (HEAD | TAIL) + 1
ALLOWED = USED + NUM_RESOURCES

SLOT = np.dtype([("leg", "i8"), ("client", "u4"), ("place", "u4")], align=True)
ARC = np.dtype(
    [
        *((name, "i8") for name in ("start", "size", "first_place", "first_angle")),
        ("reads", "i8"),  # of a width, beyond the first of each visit
        *((name, "f8") for name in ("load", "inner", "outer", "slots_per_angle")),
    ],
    align=True,
)


class Lanes(NamedTuple):
    rows: np.ndarray
    slots: np.ndarray  # SLOT; a place is one in the queue of clients
    plane: Plane  # by slot
    angles: np.ndarray
    signposts: np.ndarray  # the first slot from each of an arc's equal steps of angle
    slot_of: np.ndarray  # by stop
    arcs: np.ndarray  # ARC, from the outermost ring inward
    # By arc, the least used and the most allowed of each resource, less the radius.
    extremes: np.ndarray
    reserves: Reserves
    resources: np.ndarray  # scratch, for those of one end
    unit: float
    per_link: float  # the length of link that costs one unit of saving
    margin: float  # how far a length may seem too long here


def new_lanes(
    terms: SavingsTerms, plane: Plane, size: int, reserves: Reserves, detailed: bool
) -> Lanes:
    # Links that cost nothing get a small price, and a margin that makes up for it.
    weight = max(terms.link_weight, terms.depot_weight / 1024)
    radius = terms.to_depot.max() / terms.depot_weight + plane.factor
    noise = 1e-6 * radius * (1 + terms.depot_weight / weight) + 1e-3 * plane.factor
    discount = 2 * radius * (1 - terms.link_weight / weight)
    num_rows = ALLOWED + NUM_RESOURCES if detailed else USED
    return Lanes(
        np.zeros((num_rows, size + WIDTH), np.float32),
        np.empty(size, SLOT),
        plane._replace(coords=np.empty((size, 2), plane.coords.dtype)),
        np.empty(size, np.uint32),
        np.empty(size, np.uint32),
        np.empty(len(terms.sites), np.uint32),
        np.empty(0, ARC),
        np.empty((0, 2 * NUM_RESOURCES)),
        reserves,
        np.zeros(2 * NUM_RESOURCES, np.int64),
        unit_length(plane),
        1 / weight,
        float(rounding_error(plane)[0] + noise + discount),
    )


@inline
def radius_at(lanes: Lanes, slot: int) -> float:
    x, y = np.float64(lanes.rows[X, slot]), np.float64(lanes.rows[Y, slot])
    return math.sqrt(x * x + y * y)


@routine
def renew(
    limits: Limits, terms: SavingsTerms, ends: np.ndarray, lanes: Lanes, client: int
) -> None:
    """Writes what a client's route still allows."""
    end, slot = ends[client], lanes.slot_of[client]
    for roles in range(1, (HEAD | TAIL) + 1):
        lanes.rows[LOAD + roles, slot] = end.load if end.live & roles else CLOSED
    if end.live and num_resources(limits):
        describe(limits, terms, lanes.reserves, end, client, lanes.resources)
        for index in range(2 * NUM_RESOURCES):
            amount = lanes.resources[index]
            leeway = 1.2e-7 if index >= NUM_RESOURCES else -1.2e-7
            lanes.rows[USED + index, slot] = amount + leeway * abs(amount)


@kernel
def lay(
    limits: Limits,
    terms: SavingsTerms,
    ends: np.ndarray,
    lanes: Lanes,
    queue: np.ndarray,
    keys: np.ndarray,
    span: tuple[int, int],
) -> None:
    """Fills a span of arcs. A key has an angle above 32 bits of a place."""
    coords = terms.metric.coords  # type: ignore[union-attr]
    start = lanes.arcs[span[0]].start
    for index in range(len(keys)):
        slot, entry = start + index, lanes.slots[start + index]
        entry.place = keys[index] & (1 << 32) - 1
        client = entry.client = queue[entry.place]
        entry.leg, lanes.slot_of[client] = terms.to_depot[client], slot
        lanes.angles[slot] = keys[index] >> 32 & (1 << ANGLE_BITS) - 1
        lanes.rows[LEG, slot] = entry.leg * lanes.per_link
        for axis in range(2):
            at = lanes.plane.coords[slot, axis] = coords[terms.sites[client], axis]
            lanes.rows[X + axis, slot] = (at - coords[terms.depot, axis]) * lanes.unit
    for slot in range(start, start + len(keys)):
        renew(limits, terms, ends, lanes, lanes.slots[slot].client)
    for index in range(span[0], span[1]):
        _sum_up(limits, lanes, index)
        _put_up_signposts(lanes, lanes.arcs[index])


@inline
def _sum_up(limits: Limits, lanes: Lanes, index: int) -> None:
    """Ends only get stricter, so this stays safe as it goes stale."""
    arc, rows, extremes = lanes.arcs[index], lanes.rows, lanes.extremes
    arc.load, arc.inner, arc.outer, arc.reads = CLOSED, np.inf, 0.0, 0
    for used in range(NUM_RESOURCES):
        extremes[index, used], extremes[index, NUM_RESOURCES + used] = CLOSED, -CLOSED
    for slot in range(arc.start, arc.start + arc.size):
        radius = radius_at(lanes, slot)
        arc.load = min(arc.load, rows[LOAD + (HEAD | TAIL), slot])
        arc.inner, arc.outer = min(arc.inner, radius), max(arc.outer, radius)
        for used in range(num_resources(limits)):
            # What is left varies little within an arc, so its extremes say more.
            out, allowed = radius * (used != OTHER_LOAD), NUM_RESOURCES + used
            most = rows[ALLOWED + used, slot] + (-out if used == TIME_OF_DAY else out)
            least = rows[USED + used, slot] - out
            extremes[index, used] = min(extremes[index, used], least)
            extremes[index, allowed] = max(extremes[index, allowed], most)


@inline
def _step_of(arc: Record, angle: int) -> int:
    step = int((angle - arc.first_angle) * arc.slots_per_angle)
    return min(max(step, 0), arc.size - 1)


@inline
def _put_up_signposts(lanes: Lanes, arc: Record) -> None:
    stop = arc.start + arc.size
    arc.first_angle = lanes.angles[arc.start]
    arc.slots_per_angle = arc.size / (lanes.angles[stop - 1] - arc.first_angle + 1)
    for slot in range(arc.start, stop):
        lanes.signposts[slot] = stop
    for slot in range(stop - 1, arc.start - 1, -1):
        lanes.signposts[arc.start + _step_of(arc, signed(lanes.angles[slot]))] = slot
    following = stop
    for slot in range(stop - 1, arc.start - 1, -1):
        following = lanes.signposts[slot] = min(following, lanes.signposts[slot])


@inline
def slot_near(lanes: Lanes, arc: Record, angle: int) -> int:
    """Finds where an angle belongs in an arc, to within an eighth of a width."""
    step = _step_of(arc, angle)
    low, high = signed(lanes.signposts[arc.start + step]), arc.start + arc.size
    if step + 1 < arc.size:
        high = signed(lanes.signposts[arc.start + step + 1])
    while high - low > WIDTH // 4:
        middle = (low + high) >> 1
        is_before = signed(lanes.angles[middle]) < angle
        low, high = (middle + 1, high) if is_before else (low, middle)
    return (low + high) >> 1


@inline
def _lane(lanes: Lanes, row: int, start: int, lane: int) -> np.float32:
    return lanes.rows[np.uint64(row), np.uint64(start + lane)]


@inline
def _square(lanes: Lanes, start: int, lane: int, own: int) -> np.float32:
    dx = _lane(lanes, X, start, lane) - _lane(lanes, X, own, 0)
    dy = _lane(lanes, Y, start, lane) - _lane(lanes, Y, own, 0)
    return dx * dx + dy * dy


@inline
def _is_within(square: np.float32, limit: np.float32) -> np.bool_:
    return square <= limit * abs(limit)


@inline
def in_reach(
    lanes: Lanes, start: int, own: int, reach: float, roles: int, room: int
) -> int:
    """A bit for each of ``WIDTH`` slots that is no nearer the depot than ``own``, has
    one of the roles and fits the room, and lies within ``reach`` plus its leg.
    """
    mask, leg = 0, _lane(lanes, LEG, own, 0)
    for lane in range(WIDTH):
        other = _lane(lanes, LEG, start, lane)
        near = _is_within(_square(lanes, start, lane, own), other + np.float32(reach))
        fits = _lane(lanes, LOAD + roles, start, lane) <= np.float32(room)
        mask = with_bit(mask, lane, near & fits & (other >= leg))
    return mask


@inline
def _least(one: np.float32, other: np.float32) -> np.float32:
    return one if one < other else other  # min() would widen them to 64 bits


@inline
def _spare(lanes: Lanes, used: int, tail: _Lane, head: _Lane) -> np.float32:
    allowed = _lane(lanes, ALLOWED + used, head[0], head[1])
    return allowed - _lane(lanes, USED + used, tail[0], tail[1])


@inline
def _may_follow(lanes: Lanes, tail: _Lane, head: _Lane, square: np.float32) -> np.bool_:
    spare = _least(
        _spare(lanes, LENGTH, tail, head), _spare(lanes, DURATION, tail, head)
    )
    spare = _least(spare, _spare(lanes, TIME_OF_DAY, tail, head))
    fits = _spare(lanes, OTHER_LOAD, tail, head) >= np.float32(0)
    return fits & _is_within(square, spare + np.float32(lanes.margin))


@inline
def within_limits(lanes: Lanes, start: int, own: int, passed: float) -> int:
    """Likewise, for those that the resources let join it one way round or the other.
    Those nearer than ``passed`` plus their leg have had their turn.
    """
    mask = 0
    for lane in range(WIDTH):
        square = _square(lanes, start, lane, own)
        onward = _may_follow(lanes, (own, 0), (start, lane), square)
        back = _may_follow(lanes, (start, lane), (own, 0), square)
        nearest = _lane(lanes, LEG, start, lane) + np.float32(passed)
        is_due = square >= nearest * abs(nearest)
        mask = with_bit(mask, lane, (onward | back) & is_due)
    return mask
