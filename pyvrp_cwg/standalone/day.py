"""A plan with its problem. Whatever else is asked of it is worked out when needed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pyvrp_cwg.day.judging import cost_of, jobs_left_out, violations_of
from pyvrp_cwg.day.left_out import LeftOut, Reasons
from pyvrp_cwg.day.scope import Scope, drivers_of
from pyvrp_cwg.day.source import Legs, Source
from pyvrp_cwg.day.tours import Tour, tours_of
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.rules.rule import Verdict
from pyvrp_cwg.rules.rulebook import Rulebook


class Day:
    withdrawn: Sequence[int] = ()  # the type of each vehicle that failed before it left

    def __init__(
        self, source: Source, routes: Routes, book: Rulebook | None = None
    ) -> None:
        self.source, self.routes, self._book = source, routes, book

    @cached_property
    def tours(self) -> list[Tour]:
        problem = self.source.problem
        pauses = self._book.pauses(Scope.of(problem)) if self._book else ()
        return tours_of(problem, self.routes, self._legs, pauses)

    @property
    def cost(self) -> int:
        return cost_of(self.source.problem, self.tours)

    @cached_property
    def verdict(self) -> Verdict:
        """That of the rules."""
        return self._book.verdict(self.tours) if self._book else Verdict(0, [])

    @cached_property
    def violations(self) -> list[str]:
        found = violations_of(self.source.problem, self.tours, self.source.on_roads)
        return self.verdict.violations + found

    @property
    def serves_all(self) -> bool:
        problem = self.source.given
        served = np.count_nonzero(self.routes.stops >= problem.num_depots)
        return served == len(problem.stops) - problem.num_depots

    @cached_property
    def left_out(self) -> list[LeftOut]:
        if self.serves_all or not len(
            jobs := jobs_left_out(self.source.problem, self.tours)
        ):
            return []
        return Reasons(self.source, *self.searched).rows(jobs.tolist())

    @cached_property
    def searched(self) -> tuple[Scope, Routes]:
        """What may still change, and its routes."""
        scope = Scope.of(self.source.problem)
        scope = self._book.applied(scope) if self._book else scope
        drivers = drivers_of(self.routes, scope.problem.num_depots)
        return scope, scope.typed(self.routes, drivers)

    @cached_property
    def _legs(self) -> Legs:
        return self.source.legs(self.source.given, self.routes)

    def let_go(self) -> None:
        """Works out all that needs distances, and then holds on to none."""
        vars(self).update(self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        known: dict[str, Any] = {"left_out": self.left_out, "verdict": self.verdict}
        if "tours" not in vars(self):
            known["_legs"] = self._legs
        gone = {"searched": None, "_book": None}
        return vars(self) | known | gone | {"source": self.source.without_distances()}
