"""What the devices share: collecting a band of bounded size, and sorting it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier
from pyvrp_cwg.savings.pairs import Rank, Window
from pyvrp_cwg.savings.stats import SavingsStats

DeviceArray = Any  # NumPy's or CuPy's

# The least spare room in the buffers, so that a tiny band is not trimmed per pair.
_SPARE_PAIRS = 1024


class Backend(ABC):
    """Holds one band of pairs on a device.

    Array work here goes through ``xp`` and keeps to what NumPy and CuPy share.
    """

    xp: Any
    least_admitted: int  # the fewest clients that a band should admit
    first_band_size: int
    largest_band_size: int

    def __init__(self, terms: SavingsTerms, ends: np.ndarray) -> None:
        self.terms = terms
        self.ends = ends
        self.both_ways = isinstance(terms.metric, Plane)
        self._savings = self._ties = self._band = self.xp.empty(0, np.int64)
        self.num_generated, self._range = 0, (0, 0)

    def __len__(self) -> int:
        """The pairs of the band that have yet to be merged."""
        return len(self._band)

    def num_pairs(self, num_clients: int) -> int:
        return num_clients * (num_clients - 1) // (1 + self.both_ways)

    def take_small_bands(self, frontier: Frontier, stats: SavingsStats) -> None:  # noqa: B027
        """Works through bands unasked, if the device can do that faster."""

    def take_turns(self, frontier: Frontier, stats: SavingsStats) -> bool:
        """Goes on without the open band where that is quicker, and says if it did."""
        return False

    def generate(self, frontier: Frontier, window: Window) -> Rank:
        """Collects the window's pairs among live clients.

        Returns the rank through which it has them all. That is short of the
        window's end if more pairs turned up than a band holds.
        """
        self._band = self.xp.empty(0, np.int64)
        size, num_jobs = (
            int(frontier.cursor["band_size"][0]),
            self._plan(frontier, window),
        )
        room = (
            min(
                2 * size + _SPARE_PAIRS, self.num_pairs(int(frontier.cursor["live"][0]))
            )
            + 1
        )
        if room > len(self._ties):
            self._savings = self._ties = self._band  # frees before allocating
            self._savings = self.xp.empty(room, np.int64)
            self._ties = self.xp.empty(room, np.int64)
        savings, ties = self._savings[:room], self._ties[:room]

        # A job that overflows the buffers runs again, in a window narrowed to
        # the best pairs that are in them.
        count = job = 0
        while job < num_jobs:
            job, count, overflowed = self._run(job, window, savings, ties, count)
            if overflowed:
                window = Window(window.after, self._rank_at(savings, ties, size))
                count = self._trim(count, window.through)
        if count > size:
            last = self._rank_at(savings[:count], ties[:count], size)
            window = Window(window.after, last)
            count = self._trim(count, last)

        self.num_generated = count
        self._range = window.after.saving, window.through.saving
        return window.through

    def sort(self) -> None:
        savings = self._savings[: self.num_generated]
        ties = self._ties[: self.num_generated]
        self._band = ties
        if self.num_generated < 2:
            return

        tie_bits = 2 * self.terms.bits + 1
        highest, lowest = self._range
        if (highest - lowest).bit_length() + tie_bits >= 64:
            highest, lowest = int(savings.max()), int(savings.min())
        if (highest - lowest).bit_length() + tie_bits < 64:
            # One sort of one word is several times faster than an indirect sort.
            savings -= highest
            savings *= -(1 << tie_bits)
            ties |= savings
            self._sort_words(ties)
            ties &= (1 << tie_bits) - 1
        else:
            self._band = ties[self._order_of(savings, ties)]

    def advance(self, count: int) -> None:
        self._band = self._band[count:]

    def _sort_words(self, words: DeviceArray) -> None:
        words.sort()

    def _order_of(self, savings: DeviceArray, ties: DeviceArray) -> DeviceArray:
        return np.lexsort((ties, -savings))

    def _rank_at(self, savings: DeviceArray, ties: DeviceArray, place: int) -> Rank:
        """The rank of the pair that comes ``place``-th in order."""
        from_below = len(savings) - place
        saving = int(self.xp.partition(savings, from_below)[from_below])
        among_ties = place - 1 - int(self.xp.count_nonzero(savings > saving))
        tie = self.xp.partition(ties[savings == saving], among_ties)[among_ties]
        return Rank(saving, int(tie))

    def _trim(self, count: int, last: Rank) -> int:
        savings, ties = self._savings[:count], self._ties[:count]
        keep = (savings > last.saving) | ((savings == last.saving) & (ties <= last.tie))
        kept = int(self.xp.count_nonzero(keep))
        savings[:kept] = savings[keep]
        ties[:kept] = ties[keep]
        return kept

    @abstractmethod
    def check_fits(self, num_pairs: int) -> None:
        """Refuses a band that cannot fit in the device's memory."""

    @abstractmethod
    def next_slice(self) -> np.ndarray:
        """The ties of the next few pairs, on the host."""

    @abstractmethod
    def reduce(self, tabu: np.ndarray) -> None:
        """LAPR: drops the pairs of the clients that have died."""

    @abstractmethod
    def _plan(self, frontier: Frontier, window: Window) -> int:
        """Splits the pairs of live clients into jobs, and returns their number."""

    @abstractmethod
    def _run(
        self,
        job: int,
        window: Window,
        savings: DeviceArray,
        ties: DeviceArray,
        count: int,
    ) -> tuple[int, int, bool]:
        """Appends the pairs of one or more jobs, from ``job`` on.

        Returns the first unfinished job, the count of pairs from finished ones,
        and whether the unfinished job filled the buffers.
        """
