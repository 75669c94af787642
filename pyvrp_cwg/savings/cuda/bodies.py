"""What one GPU thread does, as plain functions of its indices.

They use no barriers or shared memory, so the tests can also compile them for the
CPU, and run them at full size in any order.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from pyvrp_cwg.problem.metric import FLOOR, HALF_EVEN, HALF_UP, PSEUDO_EUCLIDEAN
from pyvrp_cwg.savings import pairs
from pyvrp_cwg.savings.merge import HEAD, TAIL

Function = Callable[..., Any]

# The rows of the table of live clients, which has a column for each.
CLIENT, TO_DEPOT, FROM_DEPOT, LOAD, MATE, LIVE = range(6)


class Bodies(NamedTuple):
    pairs_on_plane: Function
    pairs_in_tile: Function
    mark_live: Function


def make_bodies(
    device_function: Function, multiply: Function, add: Function, claim_slot: Function
) -> Bodies:
    """``multiply`` and ``add`` must round, and never be fused: the CPU's are not.

    In the bodies, ``factors`` is the link weight, the capacity and the bits of an
    index; ``band`` is the savings, the ties, and the count of slots claimed.
    """
    pack, unpack = device_function(pairs.pack_tie), device_function(pairs.unpack_tie)
    within = device_function(pairs.in_window)

    @device_function
    def distance(points: Any, rule: Any, one: int, other: int) -> int:
        rounding, scale, factor = rule
        dx, dy = points[0, one] - points[0, other], points[1, one] - points[1, other]
        square = add(multiply(dx, dx), multiply(dy, dy))
        if rounding == PSEUDO_EUCLIDEAN:
            square /= 10
        length = multiply(math.sqrt(square), scale)
        if rounding == HALF_EVEN:
            return round(length) * factor
        if rounding == HALF_UP:
            return int(add(length, 0.5)) * factor
        return int(length if rounding == FLOOR else float(math.ceil(length))) * factor

    @device_function
    def may_follow(table: Any, capacity: int, tail: int, head: int) -> bool:
        return (
            table[LIVE, tail] & TAIL != 0
            and table[LIVE, head] & HEAD != 0
            and table[MATE, tail] != table[CLIENT, head]
            and table[LOAD, tail] + table[LOAD, head] <= capacity
        )

    @device_function
    def append(band: Any, window: Any, saving: int, tie: int) -> None:
        savings, ties, count = band
        if within(window, saving, tie):
            slot = claim_slot(count)
            if slot < len(ties):  # the host sees an overflow in the count
                savings[slot], ties[slot] = saving, tie

    @device_function
    def pairs_on_plane(
        row: int,
        column: int,
        rows: Any,
        source: Any,
        table: Any,
        factors: Any,
        window: Any,
        band: Any,
    ) -> None:
        """Savings are symmetric here, so a band holds each pair one way round."""
        one, other = rows[0] + row, rows[0] + column
        if one >= rows[1] or not one < other < table.shape[1]:
            return
        link_weight, capacity, bits = factors
        if may_follow(table, capacity, one, other) or may_follow(
            table, capacity, other, one
        ):
            link = distance(source[0], source[1], one, other)
            saving = (
                table[TO_DEPOT, one] + table[FROM_DEPOT, other] - link_weight * link
            )
            first, second = table[CLIENT, one], table[CLIENT, other]
            append(
                band, window, saving, pack(min(first, second), max(first, second), bits)
            )

    @device_function
    def pairs_in_tile(
        row: int,
        head: int,
        rows: Any,
        tile: Any,
        table: Any,
        factors: Any,
        window: Any,
        band: Any,
    ) -> None:
        tail = rows[0] + row
        if tail >= rows[1] or head >= table.shape[1] or tail == head:
            return
        link_weight, capacity, bits = factors
        if may_follow(table, capacity, tail, head):
            legs = table[TO_DEPOT, tail] + table[FROM_DEPOT, head]
            tie = pack(table[CLIENT, tail], table[CLIENT, head], bits)
            append(band, window, legs - link_weight * tile[row, head], tie)

    @device_function
    def mark_live(index: int, ties: Any, bits: int, dead: Any, keep: Any) -> None:
        if index < len(ties):
            tail, head = unpack(ties[index], bits)
            keep[index] = not (dead[tail] or dead[head])

    return Bodies(pairs_on_plane, pairs_in_tile, mark_live)
