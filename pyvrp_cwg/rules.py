"""Rules that PyVRP cannot express, for ``rules=``."""

from pyvrp_cwg.constraints.catalogue import *  # noqa: F403
from pyvrp_cwg.constraints.catalogue import __all__ as __all__
