"""Lays out the clients ring by ring, from the outside in, as savings come down to them.

A new ring is thin, and one arc. Once the savings have passed it, its few live ends are
packed together with those of earlier rings, in arcs of like load. So a client skips
whole arcs of ends that have no room for it.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings.chains import Chains
from pyvrp_cwg.savings.cpu.crowd.lanes import (
    ANGLE_BITS,
    CLOSED,
    LOAD,
    lay,
    new_lanes,
)
from pyvrp_cwg.savings.cpu.crowd.resources import reserves_of
from pyvrp_cwg.savings.cpu.masks import WIDTH
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL, Merger

_KIND_SHIFT = 32 + ANGLE_BITS
_READS_PER_END, _READS_PER_PACK = 8, 20_000  # that take about twice as long as packing


class _Ring(NamedTuple):
    first_place: int
    start: int  # of its slots
    stop: int
    num_arcs: int
    innermost: int  # twice the least leg: about the saving at which it is passed
    due: int  # the number of clients laid at which packing it again is affordable


class Rings:
    thickness = 6.0  # times the root of the number of clients
    patience = 2.0  # clients laid for each end that is packed again

    def __init__(self, terms: SavingsTerms, merger: Merger, queue: np.ndarray) -> None:
        plane, limits = terms.metric, merger.limits
        assert isinstance(plane, Plane)
        self._terms, self._merger, self._queue = terms, merger, queue
        reserves = reserves_of(limits, plane, queue)
        self.lanes = new_lanes(
            terms, plane, len(queue), reserves, isinstance(limits, Chains)
        )
        self._rings: list[_Ring] = []
        self.num_laid = 0
        self._thin = math.ceil(self.thickness * math.sqrt(len(queue)))

    def take_over(self, num_admitted: int, saving: int) -> None:
        """Lays the clients that bands have admitted, and packs those long passed."""
        legs = self._terms.to_depot[self._queue[:num_admitted]]
        if (passed := np.count_nonzero(2 * legs > saving) - self._thin) > 0:
            self.add(int(passed))
            self.pack_passed(-math.inf)

    def add(self, size: int = 0) -> None:
        """Lays the next ring, which is thin unless it is given a size."""
        terms, first = self._terms, self.num_laid
        clients = self._queue[first : first + (size or self._thin)]
        self.num_laid += len(clients)
        innermost = 2 * int(terms.to_depot[clients[-1]])
        places = np.flatnonzero(self._merger.ends["live"][clients])
        clients = clients[places]
        coords = terms.metric.coords  # type: ignore[union-attr]
        xs, ys = (coords.take(terms.sites[clients], axis=0) - coords[terms.depot]).T
        turns = np.arctan2(ys, xs, dtype=np.float32) / np.float32(2 * np.pi)
        angles = (turns * (1 << ANGLE_BITS)).astype(np.int64) & (1 << ANGLE_BITS) - 1
        keys = angles << 32 | first + places
        start = self._rings[-1].stop if self._rings else 0
        ring = _Ring(first, start, 0, 0, innermost, 0)
        self._replace(len(self._rings), len(self._rings), ring, keys, [len(keys)])

    def pack_passed(self, saving: float) -> None:
        """Packs the rings that lie above a saving, as far back as is affordable."""
        rings = self._rings
        stop = sum(ring.innermost > saving for ring in rings)
        first = next((at for at in range(stop) if rings[at].due <= self.num_laid), stop)
        if first < stop:
            self._pack(first, stop)

    def pack_worn(self) -> None:
        """Packs each ring that has taken longer to read than that would."""
        reads, first_arc = self.lanes.arcs["reads"].tolist(), 0
        for index, ring in enumerate(self._rings):
            cost = _READS_PER_END * (ring.stop - ring.start) + _READS_PER_PACK
            if sum(reads[first_arc : first_arc + ring.num_arcs]) > cost:
                self._pack(index, index + 1)
            first_arc += ring.num_arcs

    def _pack(self, first: int, stop: int) -> None:
        rings = self._rings
        lanes, loads = self.lanes, self.lanes.rows[LOAD + (HEAD | TAIL)]
        slots = np.concatenate(
            [
                ring.start + np.flatnonzero(loads[ring.start : ring.stop] < CLOSED / 2)
                for ring in rings[first:stop]
            ]
        )
        arcs, sizes = _arcs_of(self._kinds(slots))
        keys = arcs << _KIND_SHIFT | lanes.angles[slots].astype(np.int64) << 32
        ring = rings[first]._replace(
            start=rings[first - 1].stop if first else 0,
            innermost=rings[stop - 1].innermost,
            due=self.num_laid + int(self.patience * len(slots)),
        )
        self._replace(first, stop, ring, keys | lanes.slots["place"][slots], sizes)

    def _kinds(self, slots: np.ndarray) -> np.ndarray:
        """The octave of a light end's load, or of the room that a heavy one has."""
        loads, capacity = (
            self.lanes.rows[LOAD + (HEAD | TAIL), slots],
            self._terms.capacity,
        )
        is_heavy = loads > capacity / 2
        share = (np.where(is_heavy, capacity - loads, loads) + 1) / (capacity + 1)
        octaves = np.clip(-np.frexp(share)[1], 0, 15)
        return np.where(is_heavy, 16 + octaves, 15 - octaves)

    def _replace(
        self, first: int, stop: int, ring: _Ring, keys: np.ndarray, sizes: list[int]
    ) -> None:
        """Puts one ring, with arcs of these sizes, in the place of some."""
        lanes, rings, sizes = self.lanes, self._rings, sizes if len(keys) else []
        before = sum(one.num_arcs for one in rings[:first])
        after = before + sum(one.num_arcs for one in rings[first:stop])
        new = slice(before, before + len(sizes))
        arcs = np.empty(new.stop + len(lanes.arcs) - after, lanes.arcs.dtype)
        extremes = np.empty((len(arcs), lanes.extremes.shape[1]))
        for table, old in (arcs, lanes.arcs), (extremes, lanes.extremes):
            table[:before], table[new.stop :] = old[:before], old[after:]
        arcs["size"][new], arcs["first_place"][new] = sizes, ring.first_place
        arcs["start"][new] = ring.start + np.cumsum(sizes) - sizes
        self.lanes = lanes._replace(arcs=arcs, extremes=extremes)
        rings[first:stop] = [
            ring._replace(stop=ring.start + len(keys), num_arcs=len(sizes))
        ]
        if sizes:
            keys.sort()
            limits, ends, span = (
                self._merger.limits,
                self._merger.ends,
                (before, new.stop),
            )
            lay(limits, self._terms, ends, self.lanes, self._queue, keys, span)


def _arcs_of(kinds: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Returns each end's arc, and the arcs' sizes. Kinds share one while a width holds
    them.
    """
    sizes, arc_of = [0], []
    for count in np.bincount(kinds).tolist():
        if count and sizes[-1] and sizes[-1] + count > WIDTH:
            sizes.append(0)
        sizes[-1] += count
        arc_of.append(len(sizes) - 1)
    return np.array(arc_of, np.int64)[kinds], sizes
