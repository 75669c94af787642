"""Applies the rules, one after another, and keeps the way back through all of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.insertion.settings import INSERTION
from pyvrp_cwg.refine.simplify.addresses import merge_orders
from pyvrp_cwg.refine.simplify.costs import cost_time_as_distance
from pyvrp_cwg.refine.simplify.depot_shipments import (
    shipments_as_clients,
    shipments_as_trips,
)
from pyvrp_cwg.refine.simplify.full_loads import set_full_loads_aside
from pyvrp_cwg.refine.simplify.limits import (
    drop_loose_distance_limits,
    drop_loose_times,
)
from pyvrp_cwg.refine.simplify.loads import drop_implied_loads, drop_loose_loads
from pyvrp_cwg.refine.simplify.musts import require_vast_prizes, ungroup_lone_members
from pyvrp_cwg.refine.simplify.never import forbid_vast_edges
from pyvrp_cwg.refine.simplify.overheads import take_out_overheads
from pyvrp_cwg.refine.simplify.reduction import Kind, Reduction, Start
from pyvrp_cwg.refine.simplify.repeats import (
    merge_depots,
    merge_profiles,
    merge_vehicle_types,
)
from pyvrp_cwg.refine.simplify.trips import drop_needless_reloads, trips_as_routes
from pyvrp_cwg.refine.simplify.vehicles import drop_idle_types
from pyvrp_cwg.refine.space.space import SearchSpace

# In an order in which each prepares for the next.
EXACT_RULES = (
    *(ungroup_lone_members, drop_implied_loads, cost_time_as_distance),
    *(merge_profiles, merge_depots, merge_vehicle_types, trips_as_routes),
    *(set_full_loads_aside, take_out_overheads),
)
# These read a start, which must be sound for all but the first.
GUESSES = (
    *(forbid_vast_edges, shipments_as_clients, require_vast_prizes),
    *(drop_idle_types, drop_needless_reloads),
    *(drop_loose_distance_limits, drop_loose_times, drop_loose_loads),
)


@dataclass(frozen=True, eq=False)
class Wording:
    """The user's problem, after some reductions."""

    original: SearchSpace
    reductions: tuple[Reduction, ...] = ()

    @cached_property
    def space(self) -> SearchSpace:
        return SearchSpace(self.problem) if self.reductions else self.original

    @property
    def problem(self) -> Problem:
        return (self.reductions[-1] if self.reductions else self.original).problem

    @property
    def is_coarse(self) -> bool:
        return any(one.kind is Kind.COARSE for one in self.reductions)

    @property
    def is_tiny(self) -> bool:
        """Then the search tries everything, and no wording can mislead it."""
        return self.original.size <= INSERTION.exhaustive_until

    def restore(self, routes: Routes, to: "Wording | None" = None) -> Routes:
        """As routes of an earlier wording, or of the user's."""
        for one in reversed(self.reductions[len(to.reductions) if to else 0 :]):
            routes = one.restore(routes)
        return routes

    def carry(self, routes: Routes, earlier: "Wording") -> Routes | None:
        for one in self.reductions[len(earlier.reductions) :]:
            if (carried := one.carry(routes)) is None:
                return None
            routes = carried
        return routes

    def start_of(self, routes: Routes) -> Start:
        return Start(routes, assess(self.space.problem, self.space.rules, routes))

    def then(self, reduction: Reduction | None) -> "Wording":
        """With this reduction, and the exact ones that it makes possible."""
        if reduction is None:
            return self
        return Wording(self.original, (*self.reductions, reduction)).exactly()

    def exactly(self) -> "Wording":
        wording = self
        for rule in () if self.is_tiny else EXACT_RULES:
            if reduction := rule(wording.problem):
                wording = Wording(self.original, (*wording.reductions, reduction))
        return wording

    def without_guesses(self) -> "Wording":
        """As it was before the first reduction that is not exact."""
        for count, one in enumerate(self.reductions):
            if one.kind is not Kind.EXACT:
                return Wording(self.original, self.reductions[:count])
        return self

    def with_shipments_as_trips(self) -> "Wording":
        """The one guess that comes before any start, as savings leave shipments out."""
        return self if self.is_tiny else self.then(shipments_as_trips(self.problem))

    def with_orders_merged(self) -> "Wording":
        return self if self.is_tiny else self.then(merge_orders(self.problem))


def guess(
    wording: Wording, start: Start, start_anew: Callable[[Wording], Start | None]
) -> tuple[Wording, Start]:
    """Takes each guess under which there are routes that are sound for the user."""
    user = Wording(wording.original)
    for rule in () if wording.is_tiny else GUESSES:
        if not start.routes.num_routes or not (
            start.verdict.sound or rule is GUESSES[0]
        ):
            break
        if (tried := wording.then(rule(wording.problem, start))) is wording:
            continue
        carried = tried.carry(start.routes, wording)
        found = None if carried is None else tried.start_of(carried)
        if not (found and found.verdict.sound):
            found = start_anew(tried)
        if (
            found
            and found.verdict.sound
            and user.start_of(tried.restore(found.routes)).verdict.sound
        ):
            wording, start = tried, found
    return wording, start
