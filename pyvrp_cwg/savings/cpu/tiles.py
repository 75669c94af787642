"""Generates a band on the CPU from coordinates, skipping what geometry rules out.

A pair saves at least the band's floor only if its clients lie no further apart
than the sum of their *reaches*. In polar coordinates round the depot, that means
``|u_i - u_j|^2 <= spread_i * spread_j`` for their unit directions u. Live
clients are put in tiles of like load, spread and direction, so that most pairs
of tiles fail one test. The rest are filtered with vector instructions, and only
the survivors get their exact, rounded saving.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, trailing_zeros
from pyvrp_cwg.problem.metric import Plane, distance, rounding_error, unit_length
from pyvrp_cwg.savings.cpu.masks import WIDTH, with_bit
from pyvrp_cwg.savings.cpu.sorting import COUNTERS, sort_keys
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.pairs import Window, pack, within

_TILE = WIDTH
_TESTS_PER_CALL = 1 << 18
_INDEX_BITS = 32
_NO_ROOM = (1 << 63) - 1  # the load of the padding in the last tile

POINT = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "ux", "uy", "radius", "reach", "spread")),
        *((name, "i8") for name in ("client", "site", "load", "leg", "mate", "live")),
    ],
    align=True,
)
BOX = np.dtype(
    [
        *((name, "f8") for name in ("left", "right", "bottom", "top", "spread")),
        ("load", "i8"),
    ],
    align=True,
)


class Tiles(NamedTuple):
    points: np.ndarray  # POINT, in the order of the live list
    order: np.ndarray  # of the points, in tiles
    lanes: np.ndarray  # x, y, reach and load in 32 bits, by tile and lane
    boxes: np.ndarray  # BOX: directions, largest spread and least load, by tile
    partners: np.ndarray  # scratch
    scratch: np.ndarray
    # A client's reach is ``slope * (its weighted depot leg - floor / 2) + margin``.
    slope: float
    margin: float


def new_tiles(terms: SavingsTerms, plane: Plane, room: int) -> Tiles:
    """Makes buffers for up to ``room`` live clients."""
    num_tiles, unit = -(-room // _TILE), unit_length(plane)
    # The tenth covers floating-point error, here and in the distances.
    slope, margin = 0.0, 1e100  # with no weight on links, their length does not matter
    if terms.link_weight:
        slope = 1 / (terms.link_weight * unit)
        margin = (rounding_error(plane)[0] + 0.1 * plane.factor) / unit / 2
    return Tiles(
        np.empty(room, POINT),
        np.empty(room, np.int64),
        np.empty((num_tiles, 4, _TILE), np.float32),
        np.empty(num_tiles, BOX),
        np.empty(num_tiles, np.int64),
        np.empty(room + COUNTERS, np.int64),
        slope,
        margin,
    )


@inline
def _set_reaches(tiles: Tiles, size: int, floor: int) -> None:
    overreach = -np.inf
    for index in range(size):
        point = tiles.points[index]
        point.reach = tiles.slope * (point.leg - floor / 2) + tiles.margin
        overreach = max(overreach, point.reach - point.radius)
    for index in range(size):
        point = tiles.points[index]
        point.spread = 1e100  # a client at the depot has no direction
        if point.radius > 0:
            spread = (point.reach + point.radius + overreach) / point.radius
            point.spread = min(max(spread, 1e-12), 1e100)


@inline
def _octave(value: float) -> int:
    return int(np.float64(value).view(np.int64) >> 52)


@routine
def plan(
    tiles: Tiles,
    terms: SavingsTerms,
    ends: np.ndarray,
    live: np.ndarray,
    size: int,
    floor: int,
) -> int:
    """Puts the live clients in tiles. Each is a job."""
    _survey(tiles, terms, ends, live, size)
    _set_reaches(tiles, size, floor)
    _write_keys(tiles, terms, size)
    sort_keys(tiles.order, size, _INDEX_BITS, tiles.scratch)
    _lay_tiles(tiles, size)
    return size


@routine
def narrow(tiles: Tiles, size: int, floor: int) -> None:
    _set_reaches(tiles, size, floor)
    _lay_tiles(tiles, size)


@inline
def _survey(
    tiles: Tiles, terms: SavingsTerms, ends: np.ndarray, live: np.ndarray, size: int
) -> None:
    depot = terms.depot
    coords = terms.metric.coords  # type: ignore[union-attr]
    for index in range(size):
        client, point = live[index], tiles.points[index]
        end, site = ends[client], terms.sites[client]
        point.client, point.site, point.leg = client, site, terms.to_depot[client]
        point.load, point.mate, point.live = end.load, end.mate, end.live
        point.x = coords[site, 0] - coords[depot, 0]
        point.y = coords[site, 1] - coords[depot, 1]
        point.radius = math.sqrt(point.x * point.x + point.y * point.y)
        inverse = 1 / point.radius if point.radius > 0 else 0.0
        point.ux, point.uy = point.x * inverse, point.y * inverse


@inline
def _write_keys(tiles: Tiles, terms: SavingsTerms, size: int) -> None:
    for index in range(size):
        point = tiles.points[index]
        heavy = point.load > terms.capacity // 2
        # Finer classes only pay once each has enough clients to fill tiles.
        tier = _octave(point.spread) // 3 if size > 16 * _TILE else 0
        bulk = terms.capacity - point.load if heavy else point.load
        weight = _octave(bulk + 0.5) if size > 128 * _TILE else 0
        tier = heavy << 11 | (tier & 63) << 5 | weight & 31
        # From 0 to 4, in the order of the angle but without trigonometry.
        turn = point.ux / (abs(point.ux) + abs(point.uy) + 1e-300)
        turn = 1 - turn if point.uy > 0 else 3 + turn
        key = tier << 14 | int(turn * ((1 << 12) - 1))
        tiles.order[index] = key << _INDEX_BITS | index


@routine
def _lay_tiles(tiles: Tiles, size: int) -> None:
    for tile in range((size + _TILE - 1) // _TILE):
        box = tiles.boxes[tile]
        box.left = box.bottom = 2.0
        box.right = box.top = -2.0
        box.spread, box.load = 0.0, _NO_ROOM
        for lane in range(_TILE):
            place = tile * _TILE + lane
            if place >= size:
                tiles.lanes[tile, 3, lane] = _NO_ROOM
                continue
            tiles.order[place] &= (1 << _INDEX_BITS) - 1
            point = tiles.points[tiles.order[place]]
            tiles.lanes[tile, 0, lane], tiles.lanes[tile, 1, lane] = point.x, point.y
            rounding = 1e-6 * (point.radius + abs(point.reach))
            tiles.lanes[tile, 2, lane] = point.reach + rounding
            tiles.lanes[tile, 3, lane] = point.load
            box.left, box.right = min(box.left, point.ux), max(box.right, point.ux)
            box.bottom, box.top = min(box.bottom, point.uy), max(box.top, point.uy)
            box.spread = max(box.spread, point.spread)
            box.load = min(box.load, point.load)


@inline
def _may_pair(
    box: Record, span: tuple[float, float, float, float], spread: float, room: int
) -> bool:
    left, right, bottom, top = span
    dx = max(max(box.left - right, left - box.right), 0.0)
    dy = max(max(box.bottom - top, bottom - box.top), 0.0)
    return (dx * dx + dy * dy <= spread * box.spread) & (box.load <= room)


@inline
def _list_partners(tiles: Tiles, tile: int, size: int, capacity: int) -> int:
    own, count = tiles.boxes[tile], 0
    span = (own.left, own.right, own.bottom, own.top)
    spread, room = own.spread, capacity - own.load
    for other in range(tile, (size + _TILE - 1) // _TILE):
        tiles.partners[count] = other
        count += _may_pair(tiles.boxes[other], span, spread, room)
    return count


@inline
def _lanes_in_reach(tiles: Tiles, tile: int, own: tuple[int, int], room: int) -> int:
    lanes, (at, own_lane), mask = tiles.lanes, own, 0
    x, y, reach = lanes[at, 0, own_lane], lanes[at, 1, own_lane], lanes[at, 2, own_lane]
    for lane in range(WIDTH):
        dx, dy = lanes[tile, 0, lane] - x, lanes[tile, 1, lane] - y
        limit, fits = (
            lanes[tile, 2, lane] + reach,
            lanes[tile, 3, lane] <= np.float32(room),
        )
        mask = with_bit(mask, lane, (dx * dx + dy * dy <= limit * limit) & fits)
    return mask


@routine
def scan(
    tiles: Tiles,
    terms: SavingsTerms,
    jobs: tuple[int, int],
    window: Window,
    savings: np.ndarray,
    ties: np.ndarray,
    count: int,
) -> tuple[int, int, bool]:
    """Pairs the client at each place with those at later places."""
    (first_place, size), tests, num_partners = jobs, 0, 0
    for place in range(first_place, size):
        if tests > _TESTS_PER_CALL:
            return place, count, False
        one = tiles.points[tiles.order[place]]
        if one.load > terms.capacity // 2:
            break  # the rest are heavy too, and no two of those fit together
        own_tile, own_lane = place // _TILE, place % _TILE
        if own_lane == 0 or place == first_place:
            num_partners = _list_partners(tiles, own_tile, size, terms.capacity)
        tests += num_partners

        span, room = (one.ux, one.ux, one.uy, one.uy), terms.capacity - one.load
        wanted = (TAIL if one.live & HEAD else 0) | (HEAD if one.live & TAIL else 0)
        filled = count
        for index in range(num_partners):
            tile = tiles.partners[index]
            if not _may_pair(tiles.boxes[tile], span, one.spread, room):
                continue
            mask = _lanes_in_reach(tiles, tile, (own_tile, own_lane), room)
            if tile == own_tile:
                mask &= -2 << own_lane
            while mask:
                other = tiles.points[tiles.order[tile * _TILE + trailing_zeros(mask)]]
                mask &= mask - 1
                if not other.live & wanted or other.client == one.mate:
                    continue
                link = distance(terms.metric, 0, one.site, other.site)
                saving = one.leg + other.leg - terms.link_weight * link
                low, high = min(one.client, other.client), max(one.client, other.client)
                tie = pack(low, high, terms.bits)
                if within(window, saving, tie):
                    if filled == len(ties):
                        return place, count, True
                    savings[filled], ties[filled] = saving, tie
                    filled += 1
        count = filled
    return size, count, False
