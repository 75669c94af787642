"""The one list of the constraints that come with the package and are not PyVRP's."""

from typing import NamedTuple

from pyvrp_cwg.constraints.balance import Balance, Counts
from pyvrp_cwg.constraints.breaks.constraint import Breaks
from pyvrp_cwg.constraints.breaks.rule import Break
from pyvrp_cwg.constraints.keep import Keep, Kept
from pyvrp_cwg.constraints.only import Barred, Only
from pyvrp_cwg.constraints.rule import Rule
from pyvrp_cwg.constraints.together import Together
from pyvrp_cwg.constraints.under_way import UnderWay

__all__ = ["Balance", "Break", "Keep", "Only", "Together"]
# In the order in which they are bound. `Keep` comes first, as it adds vehicle types.
RULES: tuple[type[Rule], ...] = Keep, Only, Break, Together, Balance


class Bundle(NamedTuple):
    """With one of these a problem gets all, so that one compilation serves any mix.

    Each does nothing if it is made without arguments.
    """

    barred: Barred = Barred()
    kept: Kept = Kept()
    under_way: UnderWay = UnderWay()
    breaks: Breaks = Breaks()
    counts: Counts = Counts()
