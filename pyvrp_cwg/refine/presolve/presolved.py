"""Applies the rules of presolve in turn, and keeps the way back through all of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.insertion.settings import INSERTION
from pyvrp_cwg.refine.presolve.addresses import merge_orders
from pyvrp_cwg.refine.presolve.costs import cost_time_as_distance
from pyvrp_cwg.refine.presolve.depot_shipments import (
    shipments_as_clients,
)
from pyvrp_cwg.refine.presolve.limits import (
    drop_loose_times,
)
from pyvrp_cwg.refine.presolve.loads import drop_implied_loads
from pyvrp_cwg.refine.presolve.never import forbid_vast_edges
from pyvrp_cwg.refine.presolve.overheads import take_out_overheads
from pyvrp_cwg.refine.presolve.repeats import (
    merge_depots,
    merge_profiles,
    merge_vehicle_types,
)
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite
from pyvrp_cwg.refine.presolve.trips import drop_needless_reloads, trips_as_routes
from pyvrp_cwg.refine.presolve.vehicles import drop_idle_types
from pyvrp_cwg.refine.space.space import SearchSpace

# In an order in which each prepares for the next.
EXACT_RULES = (
    drop_implied_loads,
    cost_time_as_distance,
    merge_profiles,
    merge_depots,
    merge_vehicle_types,
    trips_as_routes,
    take_out_overheads,
)
# These read a start, which must be feasible for all but the first.
GUESSES = (
    forbid_vast_edges,
    shipments_as_clients,
    drop_idle_types,
    drop_needless_reloads,
    drop_loose_times,
)


@dataclass(frozen=True, eq=False)
class Presolved:
    """The user's problem, after some reductions."""

    original: SearchSpace
    reductions: tuple[Rewrite, ...] = ()

    @cached_property
    def space(self) -> SearchSpace:
        if not self.reductions:
            return self.original
        return SearchSpace(self.problem, threads=self.original.threads)

    @property
    def problem(self) -> Problem:
        return (self.reductions[-1] if self.reductions else self.original).problem

    @property
    def is_coarse(self) -> bool:
        return any(one.kind is Kind.COARSE for one in self.reductions)

    @property
    def is_tiny(self) -> bool:
        """Whether the search tries every position anyway, so that presolve has nothing
        to gain.
        """
        return self.original.size <= INSERTION.exhaustive_until

    def restore(self, routes: Routes, to: "Presolved | None" = None) -> Routes:
        """Translates routes back to an earlier stage of presolve, or to the user's
        problem.
        """
        for one in reversed(self.reductions[len(to.reductions) if to else 0 :]):
            routes = one.restore(routes)
        return routes

    def carry(self, routes: Routes, earlier: "Presolved") -> Routes | None:
        for one in self.reductions[len(earlier.reductions) :]:
            if (carried := one.carry(routes)) is None:
                return None
            routes = carried
        return routes

    def start_of(self, routes: Routes) -> Assessed:
        return Assessed(routes, self.space.assess(routes))

    def then(self, reduction: Rewrite | None) -> "Presolved":
        """Applies this reduction, and the exact ones that it makes possible."""
        if reduction is None:
            return self
        return Presolved(self.original, (*self.reductions, reduction)).exactly()

    def exactly(self) -> "Presolved":
        presolved = self
        for rule in () if self.is_tiny else EXACT_RULES:
            if reduction := rule(presolved.problem):
                presolved = Presolved(self.original, (*presolved.reductions, reduction))
        return presolved

    def without_guesses(self) -> "Presolved":
        """Returns the problem as it was before the first reduction that is not
        exact.
        """
        for count, one in enumerate(self.reductions):
            if one.kind is not Kind.EXACT:
                return Presolved(self.original, self.reductions[:count])
        return self

    def with_orders_merged(self) -> "Presolved":
        return self if self.is_tiny else self.then(merge_orders(self.problem))


def guess(
    presolved: Presolved,
    start: Assessed,
    start_anew: Callable[[Presolved], Assessed | None],
) -> tuple[Presolved, Assessed]:
    """Takes each guess under which there are routes that are feasible for the user."""
    user = Presolved(presolved.original)
    for rule in () if presolved.is_tiny else GUESSES:
        if not start.routes.num_routes or not (
            start.assessment.feasible or rule is GUESSES[0]
        ):
            break
        if (tried := presolved.then(rule(presolved.problem, start))) is presolved:
            continue
        carried = tried.carry(start.routes, presolved)
        found = None if carried is None else tried.start_of(carried)
        if not (found and found.assessment.feasible):
            found = start_anew(tried)
        if (
            found
            and found.assessment.feasible
            and user.start_of(tried.restore(found.routes)).assessment.feasible
        ):
            presolved, start = tried, found
    return presolved, start
