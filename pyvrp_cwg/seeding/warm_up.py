"""Compiles kernels ahead, so that a timed call does not."""

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.neighbours import nearest, proximity_of
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.construct import Settings, build


def warm_up_for(problem: Problem, device: str = "cpu") -> None:
    """Runs every stage briefly on the problem itself."""
    # Tiny bands and tabu lists reach the kernels that trim and reduce.
    eager = SavingsParams(tabu_size=1 + len(problem.stops) // 100, band_size=4096)
    build(
        SearchSpace(problem),
        Settings(1e-6, 0, device, eager),
        Clock(),
        vary_shape=False,
    )
    if isinstance(problem.geometry, Matrices):
        measure = proximity_of(problem, 0.2, 1.0)
        nearest(problem.metric, measure._replace(sites=measure.sites[:2]), 1)
