"""What a construction did, and how long each phase took."""

from dataclasses import dataclass

from pyvrp_cwg.savings.stats import SavingsStats


@dataclass
class Stats(SavingsStats):
    """The counts and times of savings, and those of the rest of a construction.

    Attributes
    ----------
    refine_seconds, total_seconds
        Fitting the fleet with refining, and everything.
    iterations
        Iterations of refinement.
    """

    refine_seconds: float = 0.0
    total_seconds: float = 0.0
    iterations: int = 0
