"""A plan with its problem. Whatever else is asked of it is worked out when needed."""

from functools import cached_property
from typing import Any

import numpy as np

from pyvrp_cwg.day.judging import cost_of, jobs_left_out, violations_of
from pyvrp_cwg.day.left_out import LeftOut, Reasons
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.source import Legs, Source
from pyvrp_cwg.day.tours import Tour, tours_of
from pyvrp_cwg.problem.routes import Routes


class Day:
    def __init__(self, source: Source, routes: Routes) -> None:
        self.source, self.routes = source, routes

    @cached_property
    def tours(self) -> list[Tour]:
        return tours_of(self.source.problem, self.routes, self._legs)

    @property
    def cost(self) -> int:
        return cost_of(self.source.problem, self.tours)

    @cached_property
    def violations(self) -> list[str]:
        return violations_of(self.source.problem, self.tours, self.source.on_roads)

    @property
    def serves_all(self) -> bool:
        problem = self.source.given
        served = np.count_nonzero(self.routes.stops >= problem.num_depots)
        return served == len(problem.stops) - problem.num_depots

    @cached_property
    def left_out(self) -> list[LeftOut]:
        problem = self.source.problem
        if self.serves_all or not len(jobs := jobs_left_out(problem, self.tours)):
            return []
        return Reasons(self.source, Scope.of(problem), self.routes).rows(jobs.tolist())

    @cached_property
    def _legs(self) -> Legs:
        return self.source.legs(self.source.given, self.routes)

    def let_go(self) -> None:
        """Works out all that needs distances, and then holds on to none."""
        vars(self).update(self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        known = {"_legs": self._legs, "left_out": self.left_out}
        return vars(self) | known | {"source": self.source.without_distances()}
