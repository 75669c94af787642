"""The one judge: what routes cost, when each call is, and which limits they break."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assessment_of
from pyvrp_cwg.constraints.choices import Choices
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.constraints.timetable import tours_of
from pyvrp_cwg.constraints.walk import charges_by_route
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.naming import driver_name
from pyvrp_cwg.problem.routes import Legs, Routes, routes_of
from pyvrp_cwg.problem.tours import END, FAILED, PAUSE, Tour


class Plan:
    """It needs no distances but those of its own ``legs``, and works the rest out when
    asked. The problem's constraints give every answer.
    """

    def __init__(self, problem: Problem, routes: Routes, legs: Legs) -> None:
        self.problem, self.routes, self.legs = problem, routes, legs
        self.is_timed = any(one.PAUSES for one in problem.added_constraints)
        for name, values in zip(("Distances", "Durations"), legs):
            largest = np.abs(values).max(initial=0)
            check_magnitude(name, largest, largest_safe(len(problem.stops)))

    @classmethod
    def as_driven(cls, problem: Problem, tours: Sequence[Tour]) -> Self:
        """A plan whose times are given. Its tours may be unfinished."""
        legs, last_legs = [], []
        for tour in tours:
            length = travel = 0  # a failed visit is a detour on the way to the next
            for call in tour.calls[1:]:
                length, travel = length + call.length, travel + call.travel
                if call.kind not in (PAUSE, FAILED, END):
                    legs.append((length, travel))
                    length = travel = 0
            last_legs.append((length, travel))
        lengths, times = np.array(legs + last_legs, np.int64).reshape(-1, 2).T.copy()
        stops = [[call.stop for call in tour.visits] for tour in tours]
        routes = routes_of(stops, [tour.vehicle_type for tour in tours])
        plan = cls(problem, routes, (lengths, times))
        plan.tours, plan.is_timed = [*tours], True
        return plan

    @cached_property
    def tours(self) -> list[Tour]:
        return tours_of(self.problem, self.routes, self.legs)

    @cached_property
    def assessment(self) -> Assessment:
        constraints, first = general_constraints(self.problem), 0
        charges = charges_by_route(constraints, self.routes, *self.legs)
        for one in constraints.members if self.is_timed else ():
            one.by_timetable(
                self, charges[:, first : (first := first + len(one.TERMS))]
            )
        return assessment_of(
            self.problem, self.routes, self.legs[0], constraints.terms, charges
        )

    @property
    def totals(self) -> np.ndarray:
        return self.assessment.totals

    @property
    def excesses(self) -> np.ndarray:
        return self.assessment.excesses

    @property
    def cost(self) -> int:
        """That of the routes, and the prizes that they lose."""
        return self.assessment.cost - round(self.assessment.plan_cost)

    @property
    def rule_cost(self) -> float:
        """The charges on the plan as a whole."""
        return self.assessment.plan_cost

    @property
    def feasible(self) -> bool:
        return next(self._violations(), None) is None

    @cached_property
    def violations(self) -> list[str]:
        return [*self._violations()]

    @property
    def breaches(self) -> list[str]:
        """The violations of the constraints that are not PyVRP's."""
        added = self.problem.added_constraints
        return [sentence for one in added for sentence in one.violations(self)]

    def driver(self, route: int) -> str:
        return driver_name(self.problem, int(self.routes.vehicle_types[route]), route)

    def _violations(self) -> Iterator[str]:
        yield from self.breaches
        for one in *general_constraints(self.problem).pyvrps, Choices():
            yield from one.violations(self)
