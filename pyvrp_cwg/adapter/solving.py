"""``solve``: our search, and then PyVRP's."""

from collections.abc import Callable
from typing import Any

import pyvrp

from pyvrp_cwg.adapter.call import Call
from pyvrp_cwg.adapter.criteria import Limits, limits_of
from pyvrp_cwg.adapter.deadline import (
    Stop,
    check_stop,
)
from pyvrp_cwg.adapter.series import as_data
from pyvrp_cwg.adapter.starts import plan_of_start
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.observer import check_on_best
from pyvrp_cwg.problem.checks import check_count
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.settings import Settings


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
    executor: Any = None,
) -> "pyvrp.Result":
    """``pyvrp.solve``, from a good start and with faster neighbour lists.

    The first seven arguments are those of ``pyvrp.solve``. Without an ``effort``, any
    ``MaxRuntime`` in ``stop`` is the whole call's deadline, and our search gets most of
    the time. The result is never worse than the start.

    Parameters
    ----------
    data
        A ``ProblemData`` or a ``Model``.
    initial_solution
        A start of your own, in place of savings. It is costed anew for this data.
    effort, device, time_limit, threads, executor
        As for :func:`~pyvrp_cwg.construct`. They apply to our search alone.
    missing_value
        For a ``Model``, the length and time of the edges that it lacks.
    on_best
        Called with each better feasible plan, in this thread and a few times a second
        at most. If it returns True, the call ends with that plan.
    """
    settings = Settings(
        effort,
        seed,
        device,
        time_limit=time_limit,
        threads=threads,
        display=display,
        executor=executor,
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
    whole = Clock(limits.seconds, interrupt=settings.interrupt)
    call = Call(as_data(data, missing_value), settings, params, limits, whole, on_best)
    if own is not None:
        plan = plan_of_start(call.space.problem, own)
    return call.take_turns(plan, own is not None, stop, collect_stats)


def _check_arguments(stop: Any, seed: int, params: Any, initial_solution: Any) -> None:
    check_stop(stop)
    check_count("seed", seed, 0, (1 << 32) - 1)
    if not isinstance(params, pyvrp.SolveParams):
        raise TypeError(f"params must be a pyvrp.SolveParams, not {params!r}.")
    if not isinstance(initial_solution, pyvrp.Solution | None):
        kind = type(initial_solution).__name__
        raise TypeError(f"initial_solution must be a pyvrp.Solution, not a {kind}.")
