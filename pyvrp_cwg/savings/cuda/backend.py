"""Generates, sorts and reduces bands on a GPU. The host only merges."""

import numpy as np

from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.metric import Plane, fill_block
from pyvrp_cwg.savings.backend import Backend, DeviceArray
from pyvrp_cwg.savings.cuda.runtime import LARGEST_GRID, Gpu
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier
from pyvrp_cwg.savings.pairs import Rank, Window
from pyvrp_cwg.savings.params import SavingsParams

_THREADS_PER_LAUNCH = 1 << 26  # short enough for a display's watchdog, and Ctrl-C
_ENTRIES_PER_TILE = 1 << 22
_PAIRS_PER_REDUCTION = 1 << 24
_FIRST_SLICE, _LARGEST_SLICE = 1 << 14, 1 << 22
_LARGEST_BAND = 1 << 25
# Two buffers and a direct sort's scratch; and for a default band, buffers of twice
# its size, an indirect sort, and a margin for other users of the card.
_BYTES_PER_PAIR, _BYTES_PER_BAND_PAIR = 32, 192
_BYTES_SORTED_INDIRECTLY = 72  # where a saving and its tie do not fit in one word


class CudaBackend(Backend):
    least_admitted = 4096

    def __init__(
        self, gpu: Gpu, params: SavingsParams, terms: SavingsTerms, ends: np.ndarray
    ) -> None:
        self.xp, self._gpu, self._side = gpu.xp, gpu, int(params.block_size)
        super().__init__(terms, ends)
        self._free = gpu.free_memory()
        affordable = max(self._free // _BYTES_PER_BAND_PAIR, 1)
        self.first_band_size = self.largest_band_size = min(affordable, _LARGEST_BAND)
        self._dead = self.xp.zeros(len(ends), np.bool_)
        self._slice = _FIRST_SLICE

    def check_fits(self, num_pairs: int) -> None:
        terms = self.terms
        highest = int(terms.to_depot.max()) + int(terms.from_depot.max())
        is_direct = highest.bit_length() + 2 * terms.bits + 1 < 64
        self._require(
            num_pairs, _BYTES_PER_PAIR if is_direct else _BYTES_SORTED_INDIRECTLY
        )

    def _require(self, num_pairs: int, bytes_each: int) -> None:
        require_memory(
            bytes_each * num_pairs,
            f"A list of {num_pairs:,} savings on the GPU",
            "The default bands give the same routes in far less.",
            self._free,
        )

    def sort(self) -> None:
        super().sort()
        self._gpu.wait()  # so that its time counts as sorting
        self._slice = _FIRST_SLICE

    # Before 14.1, a CuPy sort that ran out of memory could return wrong data and no
    # error. So each result is checked, which costs far less than the sort.

    def _sort_words(self, words: DeviceArray) -> None:
        total = int(words.sum())
        words.sort()
        disorder = int(self.xp.count_nonzero(words[1:] <= words[:-1]))
        _check_sort(not disorder and int(words.sum()) == total)

    def _order_of(self, savings: DeviceArray, ties: DeviceArray) -> DeviceArray:
        """Orders pairs by two stable sorts, as CuPy's lexsort is slow."""
        self._require(len(ties), _BYTES_SORTED_INDIRECTLY)
        order = self._gpu.argsort(ties)
        order = order[self._gpu.argsort(-savings[order])]
        savings, ties = savings[order], ties[order]
        level = (savings[1:] == savings[:-1]) & (ties[1:] <= ties[:-1])
        _check_sort(
            not int(self.xp.count_nonzero((savings[1:] > savings[:-1]) | level))
        )
        return order

    def _rank_at(self, savings: DeviceArray, ties: DeviceArray, place: int) -> Rank:
        try:
            rank = super()._rank_at(savings, ties, place)
        except (ValueError, IndexError):  # the place of the tie lies outside the ties
            rank = Rank(0, -1)
        through = (savings > rank.saving) | (
            (savings == rank.saving) & (ties <= rank.tie)
        )
        _check_sort(rank.tie >= 0 and int(self.xp.count_nonzero(through)) == place)
        return rank

    def next_slice(self) -> np.ndarray:
        """Slices grow while merging reads them whole, so little comes back unread."""
        ties = self._gpu.download(self._band[: self._slice])
        self._slice = min(2 * self._slice, _LARGEST_SLICE)
        return ties

    def reduce(self, tabu: np.ndarray) -> None:
        self._dead[self._gpu.upload(tabu)] = True
        band, kept = self._band, 0
        step = min(_PAIRS_PER_REDUCTION, 1 + self._free // 256)
        for start in range(0, len(band), step):
            piece = band[start : start + step]
            keep = self.xp.empty(len(piece), np.bool_)
            args = piece, self.terms.bits, self._dead, keep
            self._gpu.launch("mark_live", (len(piece),), (self._side**2,), *args)
            piece = piece[keep]
            band[kept : kept + len(piece)] = piece
            kept += len(piece)
        self._band, self._slice = band[:kept], _FIRST_SLICE

    def _plan(self, frontier: Frontier, window: Window) -> int:
        live = frontier.live[: frontier.cursor["live"][0]]
        if len(live) < 2:
            return 0
        terms, ends = self.terms, self.ends[live]
        legs = terms.to_depot[live], terms.from_depot[live]
        table = np.array(
            [live, *legs, ends["load"], ends["mate"], ends["live"]], np.int64
        )
        self._table, self._sites = self._gpu.upload(table), terms.sites[live]

        threads = min(_ENTRIES_PER_TILE, self._free // 128)
        if isinstance(plane := terms.metric, Plane):
            rule = int(plane.rounding), float(plane.scale), int(plane.factor)
            self._source = self._gpu.upload(plane.coords[self._sites].T), rule
            threads = _THREADS_PER_LAUNCH
        self._num_rows = min(max(threads // len(live), 1), LARGEST_GRID[1] * self._side)
        return -(-len(live) // self._num_rows)

    def _run(
        self,
        job: int,
        window: Window,
        savings: DeviceArray,
        ties: DeviceArray,
        count: int,
    ) -> tuple[int, int, bool]:
        terms, sites, gpu = self.terms, self._sites, self._gpu
        first, last = job * self._num_rows, min((job + 1) * self._num_rows, len(sites))
        if self.both_ways:
            kernel, source, width = "pairs_on_plane", self._source, len(sites) - first
        else:  # only the entries between live clients go up
            tile = np.empty((last - first, len(sites)), np.int64)
            fill_block(terms.metric, terms.profile, sites[first:last], sites, tile)
            kernel, source, width = "pairs_in_tile", gpu.upload(tile), len(sites)

        claimed = gpu.upload(np.array([count], np.int64))
        gpu.launch(
            kernel,
            (width, last - first),
            (self._side, self._side),
            (first, last),
            source,
            self._table,
            (terms.link_weight, terms.capacity, terms.bits),
            (tuple(window.after), tuple(window.through)),
            (savings, ties, claimed),
        )
        total = int(gpu.download(claimed)[0])
        return (job, count, True) if total > len(ties) else (job + 1, total, False)


def _check_sort(is_right: bool) -> None:
    if not is_right:
        raise MemoryError("a sort gave a wrong order, as CuPy's did then before 14.1")
