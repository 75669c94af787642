"""Small passes that reach every kernel and every CuPy operation that we use."""

from collections.abc import Iterator
from dataclasses import replace

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.samples import sample_problem
from pyvrp_cwg.savings.params import SavingsParams


def rehearsals(
    on_plane: bool, size: int = 24
) -> Iterator[tuple[str, Problem, SavingsParams]]:
    problem = sample_problem("plane" if on_plane else "matrices", True, size)
    yield "small bands", problem, SavingsParams(band_size=size, tabu_size=1)
    if not on_plane:  # savings too wide to share a word with their ties
        assert isinstance(problem.geometry, Matrices)
        huge = (problem.geometry.distances[0] << (53 - size.bit_length()),)
        far = replace(problem, geometry=Matrices(huge, huge))
        yield "huge distances", far, SavingsParams(full_list=True, tabu_size=1)
