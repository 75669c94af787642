"""Clarke and Wright's savings by the full list, with the routes of the pipeline."""

import numpy as np

from pyvrp_cwg.constraints.lateness import served
from pyvrp_cwg.constraints.timing import Timing, get_timing, join_timing, put_timing
from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.compact.workspace import (
    DECLINED,
    DIGIT_BITS,
    DONE,
    STOP_BITS,
    Tables,
)
from pyvrp_cwg.savings.merge import HEAD, TAIL

_STOP, _PAIR_BITS = (1 << STOP_BITS) - 1, 2 * STOP_BITS
_FIRST = 4  # the role of a route's first client, even if the route is full


@inline
def _is_two_way(tables: Tables) -> bool:
    lengths, differences = tables.metric.lengths, 0
    for one in range(tables.order.size):
        for other in range(one):
            differences |= signed(lengths[one, other] ^ lengths[other, one])
    return differences == 0


@inline
def _word_of(tables: Tables, weights: tuple[int, int], tail: int, head: int) -> int:
    lengths = tables.metric.lengths
    saving = weights[0] * (lengths[tail, 0] + lengths[0, head])
    saving -= weights[1] * lengths[tail, head]
    return saving << _PAIR_BITS | tail << STOP_BITS | head


@inline
def _list_pairs(tables: Tables, shape: int) -> tuple[int, int]:
    """Lists the pairs that save 0 or more, in the order of their ties. A word holds the
    saving and both clients. Returns their number, and the bits that any of them has.
    """
    size, is_one_way, count, bits = tables.order.size, not tables.job.two_way, 0, 0
    weights = tables.shapes[shape, 0], tables.shapes[shape, 1]
    for gap in range(1, size - 1):
        for low in range(1, size - gap):
            word = tables.pairs[0, count] = _word_of(tables, weights, low, low + gap)
            count, bits = count + signed(word >= 0), bits | max(word, 0)
            if is_one_way:
                word = tables.pairs[0, count] = _word_of(
                    tables, weights, low + gap, low
                )
                count, bits = count + signed(word >= 0), bits | max(word, 0)
    return count, bits >> _PAIR_BITS


@inline
def _bit_length(number: int) -> int:
    length = 0
    while number >> length:
        length += 1
    return length


@inline
def _sort_pairs(tables: Tables, count: int, bits: int) -> int:
    """A stable radix sort, by falling savings. Returns the row that has the result."""
    pairs, digits, total = tables.pairs, tables.digits, _bit_length(bits)
    widest = min(_bit_length(count) + 1, DIGIT_BITS)
    passes = (total + widest - 1) // widest
    width = (total + passes - 1) // max(passes, 1)
    for turn in range(passes):
        source, shift, mask = turn & 1, _PAIR_BITS + turn * width, (1 << width) - 1
        for digit in range(mask + 1):
            digits[digit] = 0
        for place in range(count):
            digits[~pairs[source, place] >> shift & mask] += 1
        before = 0
        for digit in range(mask + 1):
            digits[digit], before = before, before + digits[digit]
        for place in range(count):
            word = pairs[source, place]
            digit = ~word >> shift & mask
            pairs[1 - source, digits[digit]] = word
            digits[digit] += 1
    return passes & 1


@routine
def _try_merge(tables: Tables, tail: int, head: int, full_above: int) -> bool:
    ends, roles, times = tables.ends, tables.roles, tables.metric.times
    before, after = ends[tail], ends[head]
    first, last, load = (
        signed(before.mate),
        signed(after.mate),
        before.load + after.load,
    )
    if first == head:
        return False
    if tables.order.timed:
        depot, travel = tables.lateness.windows[0], signed(times[tail, head])
        timing = join_timing(
            get_timing(before.timing), travel, get_timing(after.timing)
        )
        arrival = depot.early + times[0, first]
        back = max(arrival, timing.early) + timing.duration + times[last, 0]
        if timing.warp > 0 or arrival > timing.late or back > depot.late:
            return False
        put_timing(ends[first].timing, timing)
        put_timing(ends[last].timing, timing)

    before.next, ends[first].mate, ends[last].mate = head, last, first
    ends[first].load = ends[last].load = load
    roles[tail] &= ~TAIL
    roles[head] &= ~(HEAD | _FIRST)
    if load > full_above:
        roles[first], roles[last] = roles[first] & _FIRST, roles[last] & _FIRST
    return True


@inline
def _merge(tables: Tables, row: int, count: int) -> None:
    roles, lightest = tables.roles, tables.order.capacity
    for stop in range(1, tables.order.size):
        end, window = tables.ends[stop], tables.lateness.windows[stop]
        end.load, end.mate, end.next = tables.demands[stop], stop, 0
        put_timing(end.timing, Timing(window.service, 0, window.early, window.late))
        roles[stop], lightest = HEAD | TAIL | _FIRST, min(lightest, end.load)
    full_above = tables.order.capacity - lightest
    back_too, capacity = TAIL * tables.job.two_way, tables.order.capacity
    for place in range(count):
        word = tables.pairs[row, place]
        tail, head = word >> STOP_BITS & _STOP, word & _STOP
        # Few pairs pass, so one branch for all these tests is well predicted.
        forth = roles[tail] & roles[head] * (TAIL // HEAD) & TAIL
        back = roles[head] & roles[tail] * (TAIL // HEAD) & back_too
        fits = tables.ends[tail].load + tables.ends[head].load <= capacity
        if (forth | back) * fits:
            is_merged = forth > 0 and _try_merge(tables, tail, head, full_above)
            if back and not is_merged:
                _try_merge(tables, head, tail, full_above)


@inline
def _unroll(tables: Tables, routes: Routes) -> int:
    place = count = routes.offsets[0] = 0
    for first in range(1, tables.order.size):
        if tables.roles[first] & _FIRST:
            stop = first
            while stop:
                routes.stops[place], place = stop, place + 1
                stop = signed(tables.ends[stop].next)
            routes.vehicle_types[count], routes.offsets[count + 1] = 0, place
            count += 1
    return count


@routine
def feasible_length(tables: Tables, routes: Routes, count: int) -> int:
    """The length of the first so many routes, or -1 if they break any limit."""
    (lengths, times), order = (tables.metric.lengths, tables.metric.times), tables.order
    depot, total, is_broken = tables.lateness.windows[0], 0, count > order.num_vehicles
    for route in range(count):
        last, load, time, warps = 0, 0, depot.early, 0
        for place in range(routes.offsets[route], routes.offsets[route + 1]):
            stop = routes.stops[place]
            time, warp = served(tables.lateness, stop, time + times[last, stop])
            total, load = total + lengths[last, stop], load + tables.demands[stop]
            last, warps = stop, warps + warp
        total, warps = (
            total + lengths[last, 0],
            warps + max(time + times[last, 0] - depot.late, 0),
        )
        is_broken |= (load > order.capacity) | (order.timed * warps > 0)
    return -1 if is_broken else total


@inline
def copy_routes(source: Routes, target: Routes, count: int) -> None:
    for route in range(count):
        target.offsets[route + 1] = source.offsets[route + 1]
        target.vehicle_types[route] = 0
    target.offsets[0] = 0
    for place in range(source.offsets[count]):
        target.stops[place] = source.stops[place]


@routine
def find_savings_routes(tables: Tables) -> None:
    """Tries one shape after another, for as long as each does better. The job is
    declined unless the first gives feasible routes.
    """
    job, least = tables.job, np.inf
    job.two_way = _is_two_way(tables)
    for shape in range(tables.order.num_shapes):
        count, bits = _list_pairs(tables, shape)
        _merge(tables, _sort_pairs(tables, count, bits), count)
        job.pairs += count
        num_routes = _unroll(tables, tables.tried)
        length = feasible_length(tables, tables.tried, num_routes)
        cost = length + tables.order.route_cost * num_routes
        if length < 0 or cost >= least:
            break
        least, job.length, job.num_routes = cost, length, num_routes
        copy_routes(tables.tried, tables.found, num_routes)
    job.stage = DONE if least < np.inf else DECLINED


@kernel
def savings_job(tables: Tables) -> None:
    if tables.job.stage != DECLINED:
        find_savings_routes(tables)
