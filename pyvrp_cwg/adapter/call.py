"""One call of ``solve``: the turns that PyVRP's search and ours take, in order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyvrp.stop import MaxIterations, MaxRuntime

from pyvrp_cwg.adapter.criteria import Limits
from pyvrp_cwg.adapter.deadline import Stop, within
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.reporter import Reporter
from pyvrp_cwg.adapter.results import best_on, rank_of
from pyvrp_cwg.adapter.search import TheirSearch
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.adapter.sharing import is_hurried, leaves_no_time, our_share
from pyvrp_cwg.adapter.solutions import from_solution, to_solution
from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance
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
        is_brief = limits.is_time_alone and is_hurried(whole, space.size)
        if self._is_too_short or not is_brief:
            # Now, so that our share is of the time that is really left.
            theirs.local_search(with_own_lists=self._is_too_short)
        starts = self._given(plan) if is_given else []
        if self._is_too_short:  # PyVRP gets its own deadline, which leaves out set-up
            starts, stop = (
                starts or theirs.random_starts(),
                MaxRuntime(limits.seconds or 0),
            )
            return self._finished(
                self._their_turn(starts, stop, collect_stats), starts[0]
            )

        # We search, unless the user has a start and no time to give us.
        if whole.limited or not starts:
            starts = sorted(self._our_solutions(plan) + starts[:1], key=rank_of)

        # And PyVRP has the last word.
        if is_brief and starts[0].is_feasible():
            last = self._their_turn(starts, MaxIterations(1), collect_stats, _unchanged)
        else:
            stop = within(stop, whole, limits.is_time_alone) if whole.limited else stop
            last = self._their_turn(starts, stop, collect_stats)
        return self._finished(last, starts[0])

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

    def _finished(self, result: Any, start: Any) -> tuple[Any, str]:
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
        if self._is_too_short and not best.is_feasible():
            routes = from_solution(problem, best)
            return result, cause_of_flaws(problem, routes, self.space.assess(routes))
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
