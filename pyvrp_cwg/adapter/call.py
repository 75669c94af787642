"""One call of ``solve``: who searches when, and what comes back."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyvrp.stop import MaxIterations, MaxRuntime

from pyvrp_cwg.adapter.criteria import Limits
from pyvrp_cwg.adapter.deadline import (
    Stop,
    within,
)
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.reporter import Reporter
from pyvrp_cwg.adapter.search import TheirSearch, set_up
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.adapter.sharing import is_hurried, leaves_no_time, our_share
from pyvrp_cwg.adapter.solutions import cost_of, from_solution, to_solution
from pyvrp_cwg.adapter.starts import plan_of_start
from pyvrp_cwg.adapter.takeover import Takeover
from pyvrp_cwg.compiling.ahead import is_ready_or_begun
from pyvrp_cwg.compiling.warm_up import variant_of
from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.diagnosis.diagnose import diagnose_without_kernels
from pyvrp_cwg.jit.folders import logger
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace, equal_vehicle_types
from pyvrp_cwg.seeding.building import build, cause_of_flaws, warn_in_advance
from pyvrp_cwg.seeding.drivers import Drivers
from pyvrp_cwg.seeding.observer import Observer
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
        self._space = space = SearchSpace(problem := to_problem(data))
        self._alone = limits.is_time_alone and leaves_no_time(whole, space.size)
        self._cold = cold = self._alone or (
            whole.limited and not _can_start(space, whole.left)
        )
        self._hurried = (
            limits.is_time_alone and not cold and is_hurried(whole, space.size)
        )
        self._theirs = set_up(data, problem, settings.seed, params, cold, self._hurried)
        self._drivers: Drivers | None = None
        self._has_warned = warn_in_advance(problem, is_long=True, stacklevel=6)
        shown = on_best and (lambda solution: on_best(self._handed_back(solution)))
        self._reporter = Reporter(self._theirs, shown, settings.display, whole)
        observer = (
            Observer(self._show) if self._reporter.is_there else settings.observer
        )
        self._settings = replace(settings, display=False, observer=observer)
        self._contested: list[Any] = []  # what PyVRP made of a turn in our search
        self._ours: list[tuple[Routes, Assessment]] = []

    def starts(self, own: Any, plan: Routes | None) -> list[Any]:
        """For PyVRP's search, best first."""
        theirs, space, whole, given = self._theirs, self._space, self._whole, []
        if own is not None:
            plan = plan_of_start(space.problem, own)
            given = _from_own(theirs, space, plan)
        if plan is not None and len(space.problem.fleet.vehicles) > 1:
            equals = equal_vehicle_types(space.problem)
            self._drivers = Drivers(space.problem, plan, equals)
        if self._cold:
            given = given or theirs.random_starts()
            if not self._alone:
                theirs.search = Takeover(
                    theirs.search, theirs.data, space, self._our_share, whole, plan
                )
        if self._cold or (given and not whole.limited):
            return given
        shared = self._our_share()
        if self._limits.is_time_alone and not GENETIC:
            shared = replace(shared, rival=self._take_a_turn)
        self._ours = _seeds(
            space, shared, whole.limited or shared.level > self._settings.level, plan
        )
        ours = [to_solution(theirs.data, space.problem, one) for one, _ in self._ours]
        others = given[:1] + self._contested
        return sorted(ours + others, key=_rank) if others else ours

    def finish(
        self, starts: list[Any], stop: Stop, collect_stats: bool
    ) -> tuple[Any, str]:
        reporter, before = self._reporter, self._whole.elapsed
        result = reporter.run_theirs(
            starts, self._criterion(stop, starts[0]), collect_stats
        )
        if reporter.chosen is not None:
            starts[0] = result.best = reporter.chosen
        if self._theirs.data is not self._data:
            result.best = _best_on(
                self._data, self._space.problem, [result.best, starts[0]]
            )
        result.best = self._handed_back(result.best)
        result.runtime = self._whole.elapsed
        if result.stats.runtimes:  # so that their sums are times since the call
            result.stats.runtimes[0] += before
        reporter.end(result)
        return result, self._cause_of_flaws(result.best)

    def _handed_back(self, solution: Any) -> Any:
        """PyVRP's search, too, gives routes to other vehicles than the start did."""
        if self._drivers is None:
            return solution
        problem = self._space.problem
        routes, order = self._drivers.handed_back(from_solution(problem, solution))
        return to_solution(self._data, problem, routes.select(order).by_vehicle_type())

    def _show(self, routes: Routes, _: Assessment) -> bool:
        return self._reporter.show(to_solution(self._data, self._space.problem, routes))

    def _take_a_turn(self, routes: Routes, seconds: float) -> int:
        start = to_solution(self._theirs.data, self._space.problem, routes)
        found = self._theirs.run_unseen(start, MaxRuntime(seconds))
        self._contested = [min(start, found, key=_rank)]
        return cost_of(self._contested[0])

    def _our_share(self) -> Settings:
        return our_share(self._settings, self._limits, self._whole, self._space.size)

    def _criterion(self, stop: Stop, start: Any) -> Stop:
        limits, whole = self._limits, self._whole
        if self._alone:  # its own deadline, which begins after its set-up
            return MaxRuntime(limits.seconds or 0)
        if self._hurried and start.is_feasible():
            self._theirs.search.is_idle = True
            return MaxIterations(1)
        return within(stop, whole, limits.is_time_alone) if whole.limited else stop

    def _cause_of_flaws(self, best: Any) -> str:
        problem, ours = self._space.problem, self._ours
        if self._has_warned:
            return ""
        if self._cold and not best.is_feasible():
            return diagnose_without_kernels(problem, from_solution(problem, best))
        if not ours or (best.is_feasible() and not ours[0][1].num_forbidden):
            return ""
        return cause_of_flaws(self._space, *ours[0])


def _from_own(theirs: TheirSearch, space: SearchSpace, plan: Any) -> list[Any]:
    start = _recosted(theirs.data, space, plan)
    # One parent cannot breed.
    return [start, *theirs.random_starts()[1:]] if GENETIC else [start]


def _best_on(data: Any, problem: Problem, solutions: list[Any]) -> Any:
    """Of solutions to a copy of the data, as one to the data itself."""
    found = (from_solution(problem, one) for one in solutions)
    return min((to_solution(data, problem, one) for one in found), key=_rank)


def _seeds(
    space: SearchSpace, settings: Settings, is_ours: bool, plan: Routes | None
) -> list[tuple[Routes, Assessment]]:
    """``is_ours`` if we chose the effort or the budget, for all members together."""
    size = POPULATION_SIZE if GENETIC else 1
    share = _FURTHER_MEMBERS if is_ours else None
    return build_population(space, settings, size, settings.start_clock(), plan, share)


def _rank(solution: Any) -> tuple[bool, int]:
    return not solution.is_feasible(), cost_of(solution)


def _can_start(space: SearchSpace, seconds: float) -> bool:
    """False if PyVRP should search while the kernels compile elsewhere."""
    if is_ready_or_begun(variant_of(space.problem), seconds):
        return True
    logger.warning(
        "pyvrp_cwg's kernels are not compiled yet, so PyVRP searches alone until they "
        "are. `pyvrp-cwg doctor` compiles them ahead."
    )
    return False


def _recosted(data: Any, space: SearchSpace, plan: Any) -> Any:
    """A ``Solution`` keeps the costs of the data that it was made for."""
    try:
        return to_solution(data, space.problem, plan)
    except (RuntimeError, ValueError):  # such as more routes than there are vehicles
        routes, _, _ = build(space, Settings(effort=0), Clock(), plan)
        return to_solution(data, space.problem, routes)
