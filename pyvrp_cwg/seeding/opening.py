"""The wording that refinement works in, and the routes that it begins with."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import Quota, SearchSpace, Start, Wording, guess
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.repair import repair
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import SavingsStart, Starter
from pyvrp_cwg.seeding.stats import Stats

_HURRIED = 0.02  # seconds, which annealing makes more of than a better start does

# Whether a wording can be searched now. It cannot if that would have to compile.
Usable = Callable[[Wording], bool]


class Opening(NamedTuple):
    fine: Wording
    coarse: Wording  # the same, or with the orders at each address merged
    start: Start  # in the coarse wording


class Opener:
    def __init__(
        self,
        space: SearchSpace,
        settings: Settings,
        quota: Quota,
        rng: np.random.Generator,
        stats: Stats,
        usable: Usable,
    ) -> None:
        self._user, self._settings, self._quota = Wording(space), settings, quota
        self._rng, self._stats, self._usable = rng, stats, usable
        self._passes: dict[Wording, tuple[Starter, SavingsStart]] = {}

    def from_plan(self, plan: Routes) -> Opening:
        user, quota = self._user, self._quota
        with timed(self._stats, "refine"):
            routes, verdict, work = repair(
                user.space, plan, self._rng, quota.clock, quota.effort
            )
        self._stats.iterations += work
        as_given = Opening(user, user, Start(routes, verdict))
        if not self._settings.level:
            return as_given
        exact = user.exactly()
        if (carried := exact.carry(routes, user)) is None or not self._usable(exact):
            return as_given
        wording, start = guess(exact, exact.start_of(carried), lambda _: None)
        return Opening(wording, wording, start) if self._usable(wording) else as_given

    def from_savings(self, vary_shape: bool) -> Opening:
        user = self._user
        if not self._settings.level:  # plain Clarke-Wright, on the problem as it is
            return Opening(user, user, self._savings(user))
        exact = user.exactly()
        fine = exact = exact if self._usable(exact) else user
        start = self._savings(exact)
        if self._quota.clock.left < _HURRIED:
            return Opening(exact, exact, start)
        guessed = guess(exact, start, self._savings_if_usable)
        if self._usable(guessed[0]):
            fine, start = guessed
        for wording in dict.fromkeys([fine.with_orders_merged(), fine]):
            if wording is exact or (
                self._usable(wording) and not self._quota.clock.expired
            ):
                found = self._best_savings(wording, vary_shape)
                if wording is exact or self._is_sound(wording, found):
                    return Opening(fine, wording, found)
        return Opening(fine, fine, start)

    def _is_sound(self, wording: Wording, start: Start) -> bool:
        return self._user.start_of(wording.restore(start.routes)).verdict.sound

    def _savings_if_usable(self, wording: Wording) -> Start | None:
        """For a guess, which is dropped unless it soon has feasible routes."""
        if self._quota.clock.expired or not self._usable(wording):
            return None
        return Start(*self._first_pass(wording, hasty=True)[1][:2])

    def _first_pass(
        self, wording: Wording, hasty: bool = False
    ) -> tuple[Starter, SavingsStart]:
        if wording not in self._passes:
            device, quota = self._settings.device, self._quota
            starter = Starter(
                wording.space,
                device,
                self._rng,
                quota.clock,
                self._stats,
                quota.effort,
                hasty,
            )
            self._passes[wording] = starter, starter.run(self._settings.savings)
        return self._passes[wording]

    def _savings(self, wording: Wording) -> Start:
        return Start(*self._first_pass(wording)[1][:2])

    def _best_savings(self, wording: Wording, vary_shape: bool) -> Start:
        starter, start = self._first_pass(wording)
        start = starter.try_smaller_vehicles(start)
        if vary_shape and not wording.is_tiny:
            start = starter.try_other_shapes(start)
        return Start(start.routes, start.verdict)
