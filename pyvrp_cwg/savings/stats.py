"""What the savings pipeline did, and how long each phase took."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pyvrp_cwg.machine.clock import now


@dataclass
class SavingsStats:
    """Counts and times of savings passes.

    Attributes
    ----------
    device
        Where the savings were computed: ``"cpu"`` or ``"cuda"``.
    simulated
        Whether Numba's CUDA simulator stood in for a GPU.
    distance_seconds, savings_seconds, sort_seconds, merge_seconds
        The paper's four phases: depot distances and bounds, generating pairs,
        sorting them, and merging with LAPR. Where the CPU goes on without bands, in a
        large problem, the last three are one, and count as the second.
    pairs_generated, pairs_scanned, pairs_removed
        Pairs put in bands, read by the merge loop, and dropped by LAPR.
    bands, lapr_rounds
        Bands sorted, and reductions run.
    """

    device: str = "cpu"
    simulated: bool = False
    distance_seconds: float = 0.0
    savings_seconds: float = 0.0
    sort_seconds: float = 0.0
    merge_seconds: float = 0.0
    pairs_generated: int = 0
    pairs_scanned: int = 0
    pairs_removed: int = 0
    bands: int = 0
    lapr_rounds: int = 0


@contextmanager
def timed(stats: SavingsStats, phase: str) -> Iterator[None]:
    start = now()
    yield
    name = f"{phase}_seconds"
    setattr(stats, name, getattr(stats, name) + now() - start)
