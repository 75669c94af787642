"""The presolved problem, and the routes that refinement begins with."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Assessed,
    Presolved,
    Quota,
    SearchSpace,
    effort_in,
    guess,
    mend_further,
)
from pyvrp_cwg.savings.pipeline import OutOfTimeError
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.given_plan import completed_plan
from pyvrp_cwg.seeding.promises import Promises
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import SavingsStart, Starter
from pyvrp_cwg.seeding.stats import Stats

_HURRIED = 0.02  # seconds, which annealing makes more of than a better start does
_FOR_PLAIN = 0.2  # of the opening's time, at most, for the plan of effort 0
_PLAIN_EFFORT = 0.2  # that takes as long as inserting every stop, which cannot be cut

# Whether a presolved problem can be searched now, without compiling.
Usable = Callable[[Presolved], bool]


class Opening(NamedTuple):
    presolved: Presolved
    start: Assessed  # in that problem


class Opener:
    """It also finds the plan of effort 0, for the promises."""

    def __init__(
        self,
        space: SearchSpace,
        settings: Settings,
        quota: Quota,
        rng: np.random.Generator,
        stats: Stats,
        usable: Usable,
        promises: Promises,
    ) -> None:
        self._user, self._settings, self._quota = Presolved(space), settings, quota
        self._rng, self._stats, self._usable = rng, stats, usable
        self._promises = promises
        self._passes: dict[Presolved, tuple[Starter, SavingsStart]] = {}

    def from_plan(self, plan: Routes) -> Opening:
        user, quota, rng = self._user, self._quota, self._rng
        with timed(self._stats, "refine"):
            routes, assessment, work = completed_plan(
                user.space, plan, rng, quota.clock
            )
            plain = self._promises.in_old_order(Assessed(routes, assessment))
            self._promises.plain = plain
            self._stats.iterations += work
            if not self._settings.level:
                return Opening(user, plain)
            routes, assessment, work = mend_further(
                user.space, *plain, rng, quota.clock, quota.effort
            )
            self._stats.iterations += work

        as_given, exact = Opening(user, Assessed(routes, assessment)), user.exactly()
        if (carried := exact.carry(routes, user)) is None or not self._usable(exact):
            return as_given
        guessed = Opening(*guess(exact, exact.start_of(carried), lambda _: None))
        return guessed if self._usable(guessed.presolved) else as_given

    def from_savings(self, vary_shape: bool) -> Opening:
        user = self._user
        if not self._settings.level:  # plain Clarke-Wright, on the problem as it is
            return Opening(user, self._savings(user))
        opening = self._simplified(vary_shape)
        if vary_shape and user not in self._passes:
            self._find_plain()
        return opening

    def _simplified(self, vary_shape: bool) -> Opening:
        user = self._user
        first = user.with_shipments_as_trips()
        first = user.exactly() if first is user else first
        fine = first = first if self._usable(first) else user
        start = self._savings(first)
        if self._quota.clock.left < _HURRIED:
            return Opening(first, start)
        guessed = guess(first, start, self._savings_if_usable)
        if self._usable(guessed[0]):
            fine, start = guessed
        for presolved in dict.fromkeys([fine.with_orders_merged(), fine]):
            if presolved is first or (
                self._usable(presolved) and not self._quota.clock.expired
            ):
                found = self._best_savings(presolved, vary_shape)
                if presolved is first or self._is_feasible(presolved, found):
                    return Opening(presolved, found)
        return Opening(fine, start)

    def _find_plain(self) -> None:
        """Just as a call with effort 0 would, unless a deadline leaves no time."""
        settings, clock = self._settings, self._quota.clock
        rng = np.random.default_rng(settings.seed)
        starter = Starter(self._user.space, settings.device, rng, clock, self._stats, 0)
        affordable = effort_in(_FOR_PLAIN * clock.left, self._user.space.size)
        if clock.left >= _HURRIED and affordable >= _PLAIN_EFFORT:
            with suppress(OutOfTimeError):
                found = starter.run(settings.savings, clock=clock.share(_FOR_PLAIN))
                self._promises.plain = Assessed(*found[:2])

    def _is_feasible(self, presolved: Presolved, start: Assessed) -> bool:
        return self._user.start_of(presolved.restore(start.routes)).assessment.feasible

    def _savings_if_usable(self, presolved: Presolved) -> Assessed | None:
        """For a guess, which is dropped unless it soon has feasible routes."""
        if self._quota.clock.expired or not self._usable(presolved):
            return None
        return Assessed(*self._first_pass(presolved, hasty=True)[1][:2])

    def _first_pass(
        self, presolved: Presolved, hasty: bool = False
    ) -> tuple[Starter, SavingsStart]:
        if presolved not in self._passes:
            device, quota = self._settings.device, self._quota
            starter = Starter(
                presolved.space,
                device,
                self._rng,
                quota.clock,
                self._stats,
                quota.effort,
                hasty,
            )
            is_users = presolved is self._user
            start = starter.run(self._settings.savings, effort=0 if is_users else None)
            if is_users:
                self._promises.plain = Assessed(*start[:2])
                start = starter.with_effort(start) if quota.effort else start
            self._passes[presolved] = starter, start
        return self._passes[presolved]

    def _savings(self, presolved: Presolved) -> Assessed:
        return Assessed(*self._first_pass(presolved)[1][:2])

    def _best_savings(self, presolved: Presolved, vary_shape: bool) -> Assessed:
        starter, start = self._first_pass(presolved)
        start = starter.try_smaller_vehicles(start)
        if vary_shape and not presolved.is_tiny:
            start = starter.try_other_shapes(start)
        return Assessed(start.routes, start.assessment)
