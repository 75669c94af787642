"""The CPU back end: tiles for coordinates, rows for matrices, and turns for crowds."""

import numpy as np

from pyvrp_cwg.machine.clock import now
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings.backend import Backend
from pyvrp_cwg.savings.cpu import bands
from pyvrp_cwg.savings.cpu.crowd.turns import Crowd
from pyvrp_cwg.savings.cpu.rows import new_rows
from pyvrp_cwg.savings.cpu.tiles import new_tiles
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier
from pyvrp_cwg.savings.merge import Merger
from pyvrp_cwg.savings.pairs import Window
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.stats import SavingsStats

_SLICE = 1 << 22  # keeps each compiled call short, for Ctrl-C
_BYTES_PER_PAIR = 48  # two buffers, and the temporaries of an indirect sort


class CpuBackend(Backend):
    xp = np
    least_admitted = 64
    first_band_size = 1 << 16
    largest_band_size = 1 << 20
    # Bands give way to turns above so many live clients, once they have wasted about
    # as much work as the change takes.
    crowd, most_waste = 1500, 1 << 15

    def __init__(
        self, terms: SavingsTerms, merger: Merger, params: SavingsParams
    ) -> None:
        super().__init__(terms, merger.ends)
        self._merger, self._small = merger, bands.new_small_band()
        size, metric = len(merger.state.tabu), terms.metric
        self._scanner: bands.Scanner = (
            new_tiles(terms, metric, size)
            if isinstance(metric, Plane)
            else new_rows(size)
        )
        self._crowd: Crowd | None = None
        self._crowded_from = self.crowd, self.most_waste
        if params.full_list or not isinstance(metric, Plane):
            self._crowded_from = size, 0
        elif terms.link_weight < terms.depot_weight and size > self.crowd:
            self._crowded_from = -1, 0  # nearly every client would be live at once

    def check_fits(self, num_pairs: int) -> None:
        require_memory(
            _BYTES_PER_PAIR * num_pairs,
            f"A list of {num_pairs:,} savings",
            "The default bands give the same routes in far less.",
        )

    def take_turns(self, frontier: Frontier, stats: SavingsStats) -> bool:
        cursor = frontier.cursor[0]
        if self._crowd is None:
            if not bands.is_crowded(
                cursor["live"], cursor["waste"], self._crowded_from
            ):
                return False
            self._crowd = Crowd(self.terms, self._merger, frontier)
        stats.pairs_scanned += self._crowd.advance()
        return True

    def take_small_bands(self, frontier: Frontier, stats: SavingsStats) -> None:
        if self._crowd is not None:
            return
        merger, small, began = self._merger, self._small, now()
        small.account[:] = 0
        bands.take_small_bands(
            merger.limits,
            self.terms,
            merger.state,
            frontier,
            self._scanner,
            small,
            self._crowded_from,
        )
        seconds, (scanned, removed, rounds, *ticks) = (
            now() - began,
            small.account.item(0),
        )
        stats.pairs_scanned += scanned
        stats.pairs_removed += removed
        stats.lapr_rounds += rounds
        _, sorting, merging = (
            seconds * max(one, 0) / max(sum(map(abs, ticks)), 1) for one in ticks
        )
        stats.savings_seconds += seconds - sorting - merging
        stats.sort_seconds += sorting
        stats.merge_seconds += merging

    def next_slice(self) -> np.ndarray:
        return self._band[:_SLICE]

    def reduce(self, tabu: np.ndarray) -> None:
        # The host's own flags already cover the tabu list.
        band, kept = self._band, 0
        for first in range(0, len(band), _SLICE):
            last = min(first + _SLICE, len(band))
            kept = bands.keep_live(self._merger.state, band, first, last, kept)
        self._band = band[:kept]

    def _plan(self, frontier: Frontier, window: Window) -> int:
        cursor, self._floor = frontier.cursor[0], window.through.saving
        live = frontier.live[: cursor["live"]]
        self._jobs = bands.plan(self._scanner, self.terms, self.ends, live, self._floor)
        return self._jobs

    def _run(
        self,
        job: int,
        window: Window,
        savings: np.ndarray,
        ties: np.ndarray,
        count: int,
    ) -> tuple[int, int, bool]:
        narrowed, self._floor = (
            self._floor != window.through.saving,
            window.through.saving,
        )
        jobs, band = (job, self._jobs), (savings, ties)
        return bands.scan(
            self._scanner, self.terms, jobs, window, band, count, narrowed
        )
