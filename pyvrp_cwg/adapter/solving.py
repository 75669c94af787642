"""``solve``: our search, and then PyVRP's."""

from dataclasses import replace
from typing import Any

import pyvrp

from pyvrp_cwg.adapter.deadline import (
    Stop,
    check_stop,
    claim_budget,
    within,
)
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.search import TheirSearch, set_up
from pyvrp_cwg.adapter.seeds import POPULATION_SIZE
from pyvrp_cwg.adapter.series import GENETIC, as_data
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

OUR_SHARE = 0.94  # of a budget, after setting up
_FIRST_STEP = 2e-5  # seconds for each stop, which PyVRP's first iteration may take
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
) -> "pyvrp.Result":
    """``pyvrp.solve``, from a good start and with faster neighbour lists.

    The first seven arguments are those of ``pyvrp.solve``. With ``MaxRuntime`` and no
    ``effort`` or ``initial_solution``, the whole call takes that time, and our search
    gets most of it. Otherwise ``stop`` counts PyVRP's search alone. The result is never
    worse than the start.

    Parameters
    ----------
    initial_solution
        A start of your own, to use instead of ours. It is costed anew for this data.
    effort, device, time_limit, threads
        As for :func:`~pyvrp_cwg.construct`. They govern the start alone.
    missing_value
        For a ``Model``, the length and time of the edges that it lacks.
    """
    settings = Settings(
        effort, seed, device, time_limit=time_limit, threads=threads, display=display
    )
    result, cause = solve_with(
        data, stop, settings, collect_stats, params, initial_solution, missing_value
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
) -> tuple[Any, str]:
    """Returns the result, and the cause of any flaws that remain in it."""
    params = pyvrp.SolveParams() if params is None else params
    _check_arguments(stop, settings.seed, params, own)
    seconds = claim_budget(stop) if settings.effort is None and own is None else None
    whole = Clock(seconds)
    data = as_data(data, missing_value)
    space = SearchSpace(problem := to_problem(data))
    cold = seconds is not None and not _can_start(space, seconds)

    with using_threads(settings.threads):
        theirs = set_up(data, problem, settings.seed, params, cold)
        members = []
        if own is not None:
            starts = _from_own(theirs, space, own)
        elif cold:
            starts = theirs.random_starts()
            theirs.search = Takeover(
                theirs.search, theirs.data, space, settings, whole, OUR_SHARE, plan
            )
        else:
            members = _seeds(space, settings, whole, plan)
            starts = [to_solution(theirs.data, problem, one) for one, _ in members]

    criterion = stop if seconds is None else within(stop, whole)
    result = theirs.run(starts, criterion, collect_stats, settings.display)
    if theirs.data is not data:
        result.best = _best_on(data, problem, [result.best, starts[0]])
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
    space: SearchSpace, settings: Settings, whole: Clock, plan: Routes | None
) -> list[tuple[Routes, Assessment]]:
    """In our share of the ``whole`` time, if that is limited."""
    size, share = POPULATION_SIZE if GENETIC else 1, None
    if whole.limited:
        budget = max(whole.left * OUR_SHARE - _FIRST_STEP * space.size, 0)
        settings = replace(settings, budget=budget, gives_way=True)
        share = _FURTHER_MEMBERS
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
