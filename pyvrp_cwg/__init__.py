"""Very good initial solutions for PyVRP, very fast."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyvrp_cwg.version import __version__ as __version__

if TYPE_CHECKING:
    from pyvrp_cwg import roads as roads
    from pyvrp_cwg import rules as rules
    from pyvrp_cwg.adapter.fleet import minimise_fleet as minimise_fleet
    from pyvrp_cwg.adapter.reading import read as read
    from pyvrp_cwg.adapter.seeds import initial_population as initial_population
    from pyvrp_cwg.adapter.seeds import initial_solution as initial_solution
    from pyvrp_cwg.adapter.solving import solve as solve
    from pyvrp_cwg.exceptions import SeedWarning as SeedWarning
    from pyvrp_cwg.harness.compare import compare as compare
    from pyvrp_cwg.harness.table import Comparison as Comparison
    from pyvrp_cwg.savings.params import SavingsParams as SavingsParams
    from pyvrp_cwg.standalone.arrays import construct_arrays as construct_arrays
    from pyvrp_cwg.standalone.construct import construct as construct
    from pyvrp_cwg.standalone.construction import Construction as Construction
    from pyvrp_cwg.standalone.evaluate import evaluate as evaluate
    from pyvrp_cwg.standalone.many import construct_many as construct_many
    from pyvrp_cwg.standalone.problem import Problem as Problem
    from pyvrp_cwg.standalone.replan import replan as replan

# Each is imported at its first use, so a program pays only for what it calls.
_HOMES = {
    "Comparison": "harness.table",
    "Construction": "standalone.construction",
    "Problem": "standalone.problem",
    "SavingsParams": "savings.params",
    "SeedWarning": "exceptions",
    "compare": "harness.compare",
    "construct": "standalone.construct",
    "construct_arrays": "standalone.arrays",
    "construct_many": "standalone.many",
    "evaluate": "standalone.evaluate",
    "initial_population": "adapter.seeds",
    "initial_solution": "adapter.seeds",
    "minimise_fleet": "adapter.fleet",
    "read": "adapter.reading",
    "replan": "standalone.replan",
    "solve": "adapter.solving",
}
_MODULES = ["roads", "rules"]
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
