"""One call of ``solve``: the turns that PyVRP's search and ours take, in order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyvrp.stop import MaxIterations, MaxRuntime

from pyvrp_cwg.adapter.criteria import Limits
from pyvrp_cwg.adapter.deadline import Stop, within
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.reporter import Reporter
from pyvrp_cwg.adapter.results import best_on, joined, rank_of
from pyvrp_cwg.adapter.search import TheirSearch
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.adapter.sharing import is_hurried, leaves_no_time, our_share
from pyvrp_cwg.adapter.solutions import cost_of, from_solution, to_solution
from pyvrp_cwg.compiling.ahead import is_ready_or_begun
from pyvrp_cwg.compiling.warm_up import variant_of
from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.diagnosis.diagnose import diagnose_without_kernels
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance
from pyvrp_cwg.jit.folders import logger
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace, equal_vehicle_types
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.drivers import Drivers
from pyvrp_cwg.seeding.population import build_population
from pyvrp_cwg.seeding.settings import Settings

_FURTHER_MEMBERS = 0.015  # the time of each in a population, against the first's
_BETWEEN_LOOKS = 0.5  # seconds, at whether the kernels have been compiled


class Call:
    def __init__(
        self,
        data: Any,
        settings: Settings,
        params: Any,
        limits: Limits,
        whole: Clock,
        on_best: Callable[[Any], object] | None,
    ) -> None:
        self._data, self._limits, self._whole = data, limits, whole
        problem, threads = to_problem(data), num_threads(settings.threads)
        self.space = SearchSpace(problem, threads=threads)
        self._is_too_short = limits.is_time_alone and leaves_no_time(
            whole, self.space.size
        )
        self._theirs = TheirSearch(data, problem, settings.seed, params, threads)
        self._has_warned = warn_in_advance(problem, is_long=True, stacklevel=6)
        shown = on_best and (lambda solution: on_best(self._handed_back(solution)))
        self._reporter = Reporter(self._theirs, shown, settings.display, whole)
        observer = (
            Observer(self._show) if self._reporter.is_there else settings.observer
        )
        self._settings = replace(settings, display=False, observer=observer)
        self._drivers: Drivers | None = None
        self._ours: list[tuple[Routes, Assessment]] = []
        self._our_seconds = 0.0

    def take_turns(
        self, plan: Routes | None, is_given: bool, stop: Stop, collect_stats: bool
    ) -> tuple[Any, str]:
        """Returns the result, and the cause of any flaws that remain in it.

        If the plan ``is_given`` as an ``initial_solution``, PyVRP may start from it.
        """
        space, whole, theirs, limits = (
            self.space,
            self._whole,
            self._theirs,
            self._limits,
        )
        if plan is not None and len(space.problem.fleet.vehicles) > 1:
            equals = equal_vehicle_types(space.problem)
            self._drivers = Drivers(space.problem, plan, equals)
        if self._is_too_short:  # PyVRP gets its own deadline, which leaves out set-up
            stop = MaxRuntime(limits.seconds or 0)
        is_cold = self._is_too_short or (whole.limited and not self._can_start())
        is_brief = (
            limits.is_time_alone and is_hurried(whole, space.size) and not is_cold
        )
        if not is_brief:  # now, so that our share is of the time that is really left
            theirs.local_search(without_kernels=is_cold)
        starts = self._given(plan) if is_given else []

        # PyVRP searches alone for as long as our kernels are being compiled.
        first = None
        if is_cold:
            starts = starts or theirs.random_starts()
            first, is_over = self._until_compiled(starts, stop, collect_stats)
            if is_over:
                return self._finished(first, starts[0], is_cold=True)
            starts, plan = [first.best], self._better_plan(first.best, plan)

        # Then we search, unless the user has a start and no time to give us.
        if whole.limited or not starts:
            starts = sorted(self._our_solutions(plan) + starts[:1], key=rank_of)

        # And PyVRP has the last word.
        if is_brief and starts[0].is_feasible():
            last = self._their_turn(starts, MaxIterations(1), collect_stats, _unchanged)
        else:
            stop = within(stop, whole, limits.is_time_alone) if whole.limited else stop
            last = self._their_turn(starts, stop, collect_stats)
        return self._finished(joined(first, last), starts[0])

    def _can_start(self) -> bool:
        if is_ready_or_begun(variant_of(self.space.problem), self._whole.left):
            return True
        logger.warning(
            "pyvrp_cwg's kernels are not compiled yet, so PyVRP searches alone until "
            "they are. `pyvrp-cwg doctor` compiles them ahead."
        )
        return False

    def _given(self, plan: Any) -> list[Any]:
        """A ``Solution`` keeps the costs of the data that it was made for."""
        data, space = self._theirs.data, self.space
        try:
            start = to_solution(data, space.problem, plan)
        except (RuntimeError, ValueError):  # such as more routes than vehicles
            routes, _, _ = build(space, Settings(0, threads=space.threads), plan)
            start = to_solution(data, space.problem, routes)
        # One parent cannot breed.
        return [start, *self._theirs.random_starts()[1:]] if GENETIC else [start]

    def _until_compiled(
        self, starts: list[Any], stop: Stop, collect_stats: bool
    ) -> tuple[Any, bool]:
        """PyVRP's result, and whether the call is over."""
        whole, is_ready = self._whole, False
        if self._is_too_short:
            return self._their_turn(starts, stop, collect_stats), True
        stop = within(stop, whole, self._limits.is_time_alone)
        next_look = whole.elapsed + _BETWEEN_LOOKS

        def criterion(best_cost: int) -> bool:
            nonlocal is_ready, next_look
            if stop(best_cost):
                return True
            if whole.elapsed >= next_look and whole.left >= _BETWEEN_LOOKS:
                next_look = whole.elapsed + _BETWEEN_LOOKS
                is_ready = is_ready_or_begun(variant_of(self.space.problem))
            return is_ready

        return self._their_turn(starts, criterion, collect_stats), not is_ready

    def _better_plan(self, found: Any, plan: Routes | None) -> Routes | None:
        """PyVRP's best routes, unless our own start is better still."""
        time, space = self._whole.left / 10, self.space
        quick = replace(self._settings, effort=0, time_limit=time, observer=None)
        _, ours, _ = build(space, quick, plan)
        is_beaten = ours.feasible_to_pyvrp and ours.cost < cost_of(found)
        if is_beaten or not found.is_feasible():
            return plan
        return from_solution(space.problem, found)

    def _our_solutions(self, plan: Routes | None) -> list[Any]:
        """Runs our search. It gives one solution, or a population for PyVRP's genetic
        search.
        """
        space, whole = self.space, self._whole
        settings = our_share(self._settings, self._limits, whole, space.size)
        began = whole.elapsed
        if GENETIC:
            # An effort or a budget that we chose is for all members together.
            is_ours = whole.limited or settings.level > self._settings.level
            share, run = _FURTHER_MEMBERS if is_ours else None, settings.start_run()
            self._ours = build_population(
                space, settings, POPULATION_SIZE, run, plan, share
            )
        else:
            self._ours = [build(space, settings, plan)[:2]]
        data, self._our_seconds = self._theirs.data, whole.elapsed - began
        return [to_solution(data, space.problem, routes) for routes, _ in self._ours]

    def _their_turn(
        self, starts: list[Any], stop: Stop, collect_stats: bool, search: Any = None
    ) -> Any:
        search, began = search or self._theirs.local_search(), self._whole.elapsed
        result = self._reporter.run_theirs(starts, stop, collect_stats, search)
        if result.stats.runtimes:  # so that their sums are times since the call
            result.stats.runtimes[0] += began
        return result

    def _finished(
        self, result: Any, start: Any, is_cold: bool = False
    ) -> tuple[Any, str]:
        reporter, problem = self._reporter, self.space.problem
        if reporter.chosen is not None:
            start = result.best = reporter.chosen
        if self._theirs.data is not self._data:
            result.best = best_on(self._data, problem, [result.best, start])
        best = result.best = self._handed_back(result.best)
        result.runtime = self._whole.elapsed
        reporter.end(result, self._our_seconds)

        if self._has_warned:
            return result, ""
        if is_cold and not best.is_feasible():
            return result, diagnose_without_kernels(
                problem, from_solution(problem, best)
            )
        if not self._ours or (
            best.is_feasible() and not self._ours[0][1].num_forbidden
        ):
            return result, ""
        return result, cause_of_flaws(problem, *self._ours[0])

    def _handed_back(self, solution: Any) -> Any:
        """PyVRP's search, too, gives routes to other vehicles than the start did."""
        if self._drivers is None:
            return solution
        problem = self.space.problem
        routes, order = self._drivers.handed_back(from_solution(problem, solution))
        return to_solution(self._data, problem, routes.select(order).by_vehicle_type())

    def _show(self, found: Assessed) -> bool:
        solution = to_solution(self._data, self.space.problem, found.routes)
        return self._reporter.show(solution)


def _unchanged(solution: Any, *_: Any, **__: Any) -> Any:
    """Stands in for a local search that there is no time to set up."""
    return solution
