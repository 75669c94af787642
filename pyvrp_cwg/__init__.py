"""Very good initial solutions for PyVRP, very fast."""

from pyvrp_cwg.adapter.reading import read
from pyvrp_cwg.adapter.search import solve
from pyvrp_cwg.adapter.seeds import initial_population, initial_solution
from pyvrp_cwg.constructors import Problem
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.harness.compare import compare
from pyvrp_cwg.harness.table import Comparison
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.construct import Construction, construct
from pyvrp_cwg.version import __version__ as __version__

__all__ = [
    "Comparison",
    "Construction",
    "Problem",
    "SavingsParams",
    "SeedWarning",
    "compare",
    "construct",
    "initial_population",
    "initial_solution",
    "read",
    "solve",
]
