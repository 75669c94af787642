"""The CPU back end: tiles for coordinates, rows for matrices, and a tree for crowds."""

import math

import numpy as np

from pyvrp_cwg.machine.clock import now
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.metric import Plane, rounding_error
from pyvrp_cwg.savings.backend import Backend
from pyvrp_cwg.savings.chains import Chains
from pyvrp_cwg.savings.cpu import bands
from pyvrp_cwg.savings.cpu.resources import reserves_of
from pyvrp_cwg.savings.cpu.rows import new_rows
from pyvrp_cwg.savings.cpu.sleepers import Sleepers
from pyvrp_cwg.savings.cpu.tiles import new_tiles
from pyvrp_cwg.savings.cpu.tree import Tree, new_tree
from pyvrp_cwg.savings.cpu.waking import Search, wake
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.frontier import Frontier
from pyvrp_cwg.savings.merge import Merger
from pyvrp_cwg.savings.pairs import Rank, Window
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.stats import SavingsStats

_SLICE = 1 << 22  # keeps each compiled call short, for Ctrl-C
_BYTES_PER_PAIR = 48  # two buffers, and the temporaries of an indirect sort


class CpuBackend(Backend):
    xp = np
    least_admitted = 64
    first_band_size = 1 << 16
    largest_band_size = 1 << 20
    # Live clients from which the tree is quicker than tiles. Those know nothing of time
    # or of lengths, and bound savings badly below shape 1.
    crowd, awkward_crowd = 250_000, 1500

    def __init__(
        self, terms: SavingsTerms, merger: Merger, params: SavingsParams
    ) -> None:
        super().__init__(terms, merger.ends)
        self._merger, self._small = merger, bands.new_small_band()
        self._most_live = size = len(merger.state.tabu)
        self._tree: Tree | None = None
        self._scanner: bands.Scanner
        if isinstance(terms.metric, Plane):
            usual = terms.link_weight >= terms.depot_weight and not isinstance(
                merger.limits, Chains
            )
            if not params.full_list:
                self._most_live = min(size, self.crowd if usual else self.awkward_crowd)
            # With little weight on links, nearly every client is live from the start.
            if terms.link_weight < terms.depot_weight and size > self._most_live:
                self._most_live = -1
            self._scanner = new_tiles(terms, terms.metric, max(self._most_live, 0))
        else:
            self._scanner = new_rows(size)

    def bounds(self, clients: np.ndarray) -> np.ndarray:
        if self._most_live >= 0:
            return super().bounds(clients)
        # The tree gives each pair to its outer client, so the inner one may wait.
        terms = self.terms
        assert isinstance(terms.metric, Plane)
        slack = math.ceil(2 * sum(rounding_error(terms.metric)))
        return 2 * terms.to_depot[clients] + slack * terms.depot_weight

    def check_fits(self, num_pairs: int) -> None:
        require_memory(
            _BYTES_PER_PAIR * num_pairs,
            f"A list of {num_pairs:,} savings",
            "The default bands give the same routes in far less.",
        )

    def take_small_bands(self, frontier: Frontier, stats: SavingsStats) -> None:
        if self._tree is not None:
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
            self._most_live,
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

    def generate(self, frontier: Frontier, window: Window) -> Rank:
        through = super().generate(frontier, window)
        if self._tree is not None:
            if through != window.through:  # cut short, so they may have more to give
                self._alarms[:] = through.saving
            self._sleepers.add(self._awake, self._alarms)
        return through

    def next_slice(self) -> np.ndarray:
        return self._band[:_SLICE]

    def reduce(self, tabu: np.ndarray) -> None:
        # The host's own flags already cover the tabu list.
        band, kept = self._band, 0
        for first in range(0, len(band), _SLICE):
            last = min(first + _SLICE, len(band))
            kept = bands.keep_live(self._merger.state, band, first, last, kept)
        self._band = band[:kept]

    def _num_paired(self, frontier: Frontier) -> int:
        return (
            super()._num_paired(frontier) if self._tree is None else len(frontier.queue)
        )

    def _plan(self, frontier: Frontier, window: Window) -> int:
        cursor, self._floor = frontier.cursor[0], window.through.saving
        live = frontier.live[: cursor["live"]]
        if self._tree is None and len(live) <= self._most_live:
            self._jobs = bands.plan(
                self._scanner, self.terms, self.ends, live, self._floor
            )
            return self._jobs

        tree = self._tree or self._plant(frontier)
        due = self._sleepers.take_due(window.after.saving, self._floor)
        awake = np.concatenate([due, live])
        self._awake = awake[np.argsort(tree.places[awake])]  # neighbours share cells
        self._alarms, cursor["live"] = np.empty_like(awake), 0
        return len(awake)

    def _plant(self, frontier: Frontier) -> Tree:
        plane, limits, clients = self.terms.metric, self._merger.limits, frontier.queue
        assert isinstance(plane, Plane)
        reserves, live = (
            reserves_of(limits, plane, clients),
            self.ends["live"][clients] > 0,
        )
        live[0] = True  # a tree has one client at least
        self._tree = new_tree(
            self.terms, plane, clients[live], reserves, isinstance(limits, Chains)
        )
        self._sleepers = Sleepers()
        scale = math.sqrt(len(clients)) / 24  # larger bands wake each client less often
        frontier.cursor["least_intake"] = 1 + int(self.least_admitted * scale)
        return self._tree

    def _run(
        self,
        job: int,
        window: Window,
        savings: np.ndarray,
        ties: np.ndarray,
        count: int,
    ) -> tuple[int, int, bool]:
        if self._tree is not None:
            search = Search(self.terms, self.ends, self._tree, savings, ties)
            return wake(
                self._merger.limits,
                search,
                self._awake,
                self._alarms,
                job,
                window,
                count,
            )
        narrowed, self._floor = (
            self._floor != window.through.saving,
            window.through.saving,
        )
        jobs, band = (job, self._jobs), (savings, ties)
        return bands.scan(
            self._scanner, self.terms, jobs, window, band, count, narrowed
        )
