"""Rules that PyVRP cannot express, for ``rules=``."""

from pyvrp_cwg.rules.balance import Balance
from pyvrp_cwg.rules.breaks import Break
from pyvrp_cwg.rules.keep import Keep
from pyvrp_cwg.rules.only import Only
from pyvrp_cwg.rules.together import Together

__all__ = ["Balance", "Break", "Keep", "Only", "Together"]
