"""What holds for every plan that we hand out, whatever the search did.

- It is no worse than a feasible start, nor than the plan of effort 0.
- With a start, equal vehicles keep as many of their stops as its routes allow.
- At effort 0, a start's stops on one trip are in their old order if that is feasible.
- Its routes are listed as the start's were, or else by vehicle type, as PyVRP does.
"""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace, equal_vehicle_types
from pyvrp_cwg.seeding.drivers import Drivers
from pyvrp_cwg.seeding.given_plan import as_given


class Promises:
    def __init__(self, space: SearchSpace, plan: Routes | None) -> None:
        self._space, self._plan, problem = space, plan, space.problem
        self.plain: Assessed | None = None  # the plan of effort 0, once it is known
        self.given: Assessed | None = None  # the start, if it is a valid solution
        if plan is None:
            return
        equals = equal_vehicle_types(problem, space.is_estimate)
        self._drivers = Drivers(problem, plan, equals)
        if not space.is_estimate and (routes := as_given(space, plan)) is not None:
            self.given = Assessed(routes, space.assess(routes))

    def kept(self, routes: Routes, assessment: Assessment) -> Assessed:
        """These routes, or better ones, as they are to be handed out."""
        if self.plain and self.plain.assessment.rank < assessment.rank:
            routes, assessment = self.plain
        if self.given and _is_preferred_by_pyvrp(self.given.assessment, assessment):
            routes, assessment = self.given
        order = np.argsort(routes.vehicle_types, kind="stable")
        if self._plan is not None:
            routes, order = self._drivers.handed_back(routes)
        if (order[1:] > order[:-1]).all():
            return Assessed(routes, assessment)
        return Assessed(routes.select(order), assessment.select(order))

    def in_old_order(self, start: Assessed) -> Assessed:
        """Stops that shared a route before, and share a trip now, trade places."""
        space, plan, routes = self._space, self._plan, start.routes
        assert plan is not None
        first, size = space.problem.num_depots, len(space.problem.stops)
        old_places, old_routes = np.zeros(size, np.int64), self._drivers.old_routes
        old_places[plan.stops] = np.arange(len(plan.stops))
        old = np.flatnonzero(old_routes[routes.stops] != NONE)
        trips = (routes.owners + np.cumsum(routes.stops < first))[old]
        keys, stops = (old_routes[routes.stops[old]], trips), routes.stops.copy()
        ranked = old[np.lexsort((old_places[routes.stops[old]], *keys))]
        stops[old[np.lexsort(keys)]] = routes.stops[ranked]
        if np.array_equal(stops, routes.stops):
            return start

        found = space.assess(routes._replace(stops=stops))
        is_fine = ~found.flawed & _keeps_shipments(space, routes._replace(stops=stops))
        stops = np.where(is_fine[routes.owners], stops, routes.stops)
        routes = routes._replace(stops=stops)
        return Assessed(routes, space.assess(routes))


def note(plan: Assessed, run: Run) -> None:
    if run.observer and plan.assessment.feasible:
        run.observer.note(plan, plan.assessment.cost)


def handed_out(plan: Assessed, run: Run) -> Assessed:
    """The observer sees the last plan, unless it has ended the call on another."""
    if run.observer is None:
        return plan
    note(plan, run)
    run.observer.tell(at_once=True)
    return run.observer.seen if run.observer.has_ended else plan


def _keeps_shipments(space: SearchSpace, routes: Routes) -> np.ndarray:
    """Says for each route whether each pickup comes before its delivery."""
    places = np.zeros(len(space.problem.stops), np.int64)
    places[routes.stops] = np.arange(len(routes.stops))
    partners = space.problem.stops["partner"][routes.stops]
    is_late = (partners > routes.stops) & (places[partners] < places[routes.stops])
    return ~np.logical_or.reduceat(is_late, routes.offsets[:-1])


def _is_preferred_by_pyvrp(one: Assessment, other: Assessment) -> bool:
    """To PyVRP, a forbidden edge is only a long one."""
    return one.feasible_to_pyvrp and (
        not other.feasible_to_pyvrp or one.cost < other.cost
    )
