"""The presolved problem, and the routes that refinement begins with."""

from dataclasses import replace
from typing import NamedTuple

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Presolved,
    SearchSpace,
    effort_in,
    guess,
    mend_further,
)
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.given_plan import completed_plan
from pyvrp_cwg.seeding.promises import Promises
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import SavingsStart, Starter
from pyvrp_cwg.seeding.stats import Stats

_HURRIED = 0.02  # seconds, which annealing makes more of than a better start does
_FOR_PLAIN = 0.2  # of the opening's time, at most, for the plan of effort 0
_PLAIN_EFFORT = 0.2  # that takes as long as inserting every stop, which cannot be cut


class Opening(NamedTuple):
    presolved: Presolved
    start: Assessed  # in that problem


class Opener:
    """It also finds the plan of effort 0, for the promises."""

    def __init__(
        self,
        space: SearchSpace,
        settings: Settings,
        run: Run,
        stats: Stats,
        promises: Promises,
    ) -> None:
        self._user, self._settings = Presolved(space), settings
        self._run, self._stats = run, stats
        self._promises = promises
        self._passes: dict[Presolved, tuple[Starter, SavingsStart]] = {}

    def from_plan(self, plan: Routes) -> Opening:
        user, run = self._user, self._run
        with timed(self._stats, "refine"):
            routes, assessment, work = completed_plan(
                user.space, plan, replace(run, effort=0), self._settings.adds_optional
            )
            plain = self._promises.in_old_order(Assessed(routes, assessment))
            self._promises.plain = plain
            self._stats.iterations += work
            if not self._run.effort:
                return Opening(user, plain)
            routes, assessment, work = mend_further(user.space, *plain, run)
            self._stats.iterations += work

        as_given, exact = Opening(user, Assessed(routes, assessment)), user.exactly()
        if (carried := exact.carry(routes, user)) is None:
            return as_given
        return Opening(*guess(exact, exact.start_of(carried), lambda _: None))

    def from_savings(self, vary_shape: bool) -> Opening:
        user = self._user
        if not self._run.effort:  # plain Clarke-Wright, on the problem as it is
            return Opening(user, self._savings(user))
        opening = self._presolved(vary_shape)
        if vary_shape and user not in self._passes:
            self._find_plain()
        return opening

    def _presolved(self, vary_shape: bool) -> Opening:
        first = self._user.exactly()
        start = self._savings(first)
        if self._run.clock.left < _HURRIED:
            return Opening(first, start)
        fine, start = guess(first, start, self._hasty_savings)
        for presolved in dict.fromkeys([fine.with_orders_merged(), fine]):
            if presolved is first or not self._run.clock.expired:
                found = self._best_savings(presolved, vary_shape)
                if presolved is first or self._is_feasible(presolved, found):
                    return Opening(presolved, found)
        return Opening(fine, start)

    def _find_plain(self) -> None:
        """Finds the plan that a call with effort 0 would return, unless a deadline
        leaves no time.
        """
        settings, space, clock = self._settings, self._user.space, self._run.clock
        run = replace(self._run, effort=0).seeded(settings.seed)
        starter = Starter(space, settings.device, run, self._stats)
        affordable = effort_in(_FOR_PLAIN * clock.left, space.size)
        if clock.left >= _HURRIED and affordable >= _PLAIN_EFFORT:
            found = starter.optional_pass(settings.savings, None, _FOR_PLAIN)
            self._promises.plain = found and Assessed(*found[:2])

    def _is_feasible(self, presolved: Presolved, start: Assessed) -> bool:
        return self._user.start_of(presolved.restore(start.routes)).assessment.feasible

    def _hasty_savings(self, presolved: Presolved) -> Assessed | None:
        """Makes a start for a guess, which is dropped unless it soon has feasible
        routes.
        """
        if self._run.clock.expired:
            return None
        return Assessed(*self._first_pass(presolved, hasty=True)[1][:2])

    def _first_pass(
        self, presolved: Presolved, hasty: bool = False
    ) -> tuple[Starter, SavingsStart]:
        if presolved not in self._passes:
            settings, run, is_users = self._settings, self._run, presolved is self._user
            starter = Starter(presolved.space, settings.device, run, self._stats, hasty)
            start = starter.first_pass(settings.savings, 0 if is_users else run.effort)
            if is_users:
                self._promises.plain = Assessed(*start[:2])
                start = starter.with_effort(start) if run.effort else start
            self._passes[presolved] = starter, start
        return self._passes[presolved]

    def _savings(self, presolved: Presolved) -> Assessed:
        return Assessed(*self._first_pass(presolved)[1][:2])

    def _best_savings(self, presolved: Presolved, vary_shape: bool) -> Assessed:
        starter, start = self._first_pass(presolved)
        start = starter.try_smaller_vehicles(start)
        if vary_shape and not presolved.is_tiny:
            start = starter.try_other_shapes(start)
        return Assessed(*starter.try_shorter_routes(start)[:2])
