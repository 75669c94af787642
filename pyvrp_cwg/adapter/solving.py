"""``solve``: our search, and then PyVRP's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

from pyvrp_cwg.adapter.audience import Audience
from pyvrp_cwg.adapter.criteria import Limits, limits_of
from pyvrp_cwg.adapter.deadline import (
    Stop,
    check_stop,
    within,
)
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.search import TheirSearch, set_up
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC, as_data
from pyvrp_cwg.adapter.sharing import is_hurried, leaves_no_time, our_share
from pyvrp_cwg.adapter.solutions import cost_of, from_solution, to_solution
from pyvrp_cwg.adapter.starts import plan_of_start
from pyvrp_cwg.adapter.takeover import Takeover
from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.diagnose import diagnose_without_kernels
from pyvrp_cwg.jit.kernels import logger
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import using_threads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import check_count
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.building import build, cause_of_flaws, warn_of
from pyvrp_cwg.seeding.compiling import is_ready, start_helper
from pyvrp_cwg.seeding.population import build_population
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.warm_up import variant_of
from pyvrp_cwg.seeding.watching import Watcher, check_on_best

_FURTHER_MEMBERS = 0.015  # the time of each in a population, against the first's
_WORTH_COMPILING = 120  # seconds of budget, where no other process can compile


def solve(
    data: "pyvrp.ProblemData | pyvrp.Model",
    stop: Stop,
    seed: int = 0,
    collect_stats: bool = True,
    display: bool = False,
    params: "pyvrp.SolveParams | None" = None,
    initial_solution: "pyvrp.Solution | None" = None,
    *,
    effort: float | None = None,
    device: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    missing_value: int | None = None,
    on_best: "Callable[[pyvrp.Solution], object] | None" = None,
) -> "pyvrp.Result":
    """``pyvrp.solve``, from a good start and with faster neighbour lists.

    The first seven arguments are those of ``pyvrp.solve``. Without an ``effort``, any
    ``MaxRuntime`` in ``stop`` is the whole call's deadline, and our search gets most of
    the time. The result is never worse than the start.

    Parameters
    ----------
    initial_solution
        A start of your own, in place of savings. It is costed anew for this data.
    effort, device, time_limit, threads
        As for :func:`~pyvrp_cwg.construct`. They govern the start alone.
    missing_value
        For a ``Model``, the length and time of the edges that it lacks.
    on_best
        Called with each better feasible plan, in this thread and a few times a second
        at most. If it returns True, the call ends with that plan.
    """
    settings = Settings(
        effort, seed, device, time_limit=time_limit, threads=threads, display=display
    )
    result, cause = solve_with(
        data,
        stop,
        settings,
        collect_stats,
        params,
        initial_solution,
        missing_value,
        on_best=on_best,
    )
    warn_of(cause)
    return result


def solve_with(
    data: Any,
    stop: Stop,
    settings: Settings,
    collect_stats: bool = False,
    params: Any = None,
    own: Any = None,
    missing_value: int | None = None,
    plan: Routes | None = None,
    on_best: Callable[[Any], object] | None = None,
) -> tuple[Any, str]:
    """Returns the result, and the cause of any flaws that remain in it."""
    params = pyvrp.SolveParams() if params is None else params
    _check_arguments(stop, settings.seed, params, own)
    check_on_best(on_best)
    limits = limits_of(stop) if settings.effort is None else Limits()
    whole = Clock(limits.seconds)
    data = as_data(data, missing_value)
    space = SearchSpace(problem := to_problem(data))
    alone = limits.is_time_alone and leaves_no_time(whole, space.size)
    cold = alone or (whole.limited and not _can_start(space, whole.left))
    with using_threads(settings.threads):
        hurried = limits.is_time_alone and not cold and is_hurried(whole, space.size)
        theirs = set_up(data, problem, settings.seed, params, cold, hurried)
        audience = Audience(theirs, on_best, settings.display, whole)
        settings = replace(settings, display=False)
        if audience.is_there:
            watcher = Watcher(
                lambda routes, _: audience.show(to_solution(data, problem, routes))
            )
            settings = replace(settings, watcher=watcher)
        starts, members = [], []
        if own is not None:
            starts, plan = _from_own(theirs, space, own), plan_of_start(problem, own)
        if cold:
            starts = starts or theirs.random_starts()
        if cold and not alone:
            theirs.search = Takeover(
                theirs.search,
                theirs.data,
                space,
                partial(our_share, settings, limits, whole, space.size),
                whole,
                plan,
            )
        elif not cold and (own is None or whole.limited):
            shared = our_share(settings, limits, whole, space.size)
            members = _seeds(
                space, shared, whole.limited or shared.level > settings.level, plan
            )
            ours = [to_solution(theirs.data, problem, one) for one, _ in members]
            starts = sorted(ours + starts[:1], key=_rank) if starts else ours

    criterion = within(stop, whole, limits.is_time_alone) if whole.limited else stop
    if alone:  # its own deadline, which begins after its set-up
        criterion = MaxRuntime(limits.seconds or 0)
    if hurried and starts[0].is_feasible():
        criterion = MaxIterations(1)
    before = whole.elapsed
    result = audience.run_theirs(starts, criterion, collect_stats)
    if audience.chosen is not None:
        starts[0] = result.best = audience.chosen
    if theirs.data is not data:
        result.best = _best_on(data, problem, [result.best, starts[0]])
    result.runtime = whole.elapsed
    if result.stats.runtimes:  # so that their sums are times since the call
        result.stats.runtimes[0] += before
    audience.end(result)
    if cold and not result.is_feasible():
        return result, diagnose_without_kernels(
            problem, from_solution(problem, result.best)
        )
    if not members or (result.is_feasible() and not members[0][1].num_forbidden):
        return result, ""
    return result, cause_of_flaws(space, *members[0])


def _from_own(theirs: TheirSearch, space: SearchSpace, own: Any) -> list[Any]:
    start = _recosted(theirs.data, space, plan_of_start(space.problem, own))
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


def solve_unseeded(data: Any, stop: Stop, seed: int) -> Any:
    return pyvrp.solve(data, stop, seed, collect_stats=False)


def _rank(solution: Any) -> tuple[bool, int]:
    return not solution.is_feasible(), cost_of(solution)


def _can_start(space: SearchSpace, seconds: float) -> bool:
    """False if PyVRP should search while the kernels compile elsewhere."""
    if is_ready(variant := variant_of(space.problem)):
        return True
    if start_helper(variant, patient=True) is None and seconds >= _WORTH_COMPILING:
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


def _check_arguments(stop: Any, seed: int, params: Any, initial_solution: Any) -> None:
    check_stop(stop)
    check_count("seed", seed, 0, (1 << 32) - 1)
    if not isinstance(params, pyvrp.SolveParams):
        raise TypeError(f"params must be a pyvrp.SolveParams, not {params!r}.")
    if not isinstance(initial_solution, pyvrp.Solution | None):
        kind = type(initial_solution).__name__
        raise TypeError(f"initial_solution must be a pyvrp.Solution, not a {kind}.")
