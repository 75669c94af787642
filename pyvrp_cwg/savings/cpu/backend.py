"""The CPU back end."""

import numpy as np

from pyvrp_cwg.jit import kernel
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings.backend import Backend
from pyvrp_cwg.savings.cpu.rows import RowScan
from pyvrp_cwg.savings.cpu.tiles import TileScan
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.pairs import Window, unpack

_SLICE = 1 << 22  # keeps each compiled call short, for Ctrl-C
_BYTES_PER_PAIR = 48  # two buffers, and the temporaries of an indirect sort


class CpuBackend(Backend):
    xp = np
    least_admitted = 160
    first_band_size = 1 << 16
    largest_band_size = 1 << 20

    def __init__(self, terms: SavingsTerms, ends: np.ndarray, depot_site: int) -> None:
        super().__init__(terms, ends)
        self._scan: TileScan | RowScan
        if isinstance(terms.metric, Plane):
            self._scan = TileScan(terms, terms.metric, ends, depot_site)
        else:
            self._scan = RowScan(terms, ends)

    def check_fits(self, num_pairs: int) -> None:
        require_memory(
            _BYTES_PER_PAIR * num_pairs,
            f"A list of {num_pairs:,} savings",
            "The default bands give the same routes in far less.",
        )

    def next_slice(self) -> np.ndarray:
        return self._band[:_SLICE]

    def reduce(self, tabu: np.ndarray) -> None:
        # The host's own flags already cover the tabu list.
        band, kept = self._band, 0
        for start in range(0, len(band), _SLICE):
            piece = band[start : start + _SLICE]
            kept = _keep_live(self.ends, self.terms.bits, piece, band, kept)
        self._band = band[:kept]

    def _plan(self, live: np.ndarray, window: Window) -> int:
        return self._scan.plan(live, window)

    def _run(
        self,
        job: int,
        window: Window,
        savings: np.ndarray,
        ties: np.ndarray,
        count: int,
    ) -> tuple[int, int, bool]:
        return self._scan.run(job, window, savings, ties, count)


@kernel
def _keep_live(
    ends: np.ndarray, bits: int, piece: np.ndarray, band: np.ndarray, kept: int
) -> int:
    for index in range(len(piece)):
        tie = piece[index]
        tail, head = unpack(tie, bits)
        band[kept] = tie
        kept += (ends[tail].live != 0) & (ends[head].live != 0)
    return kept
