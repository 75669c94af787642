"""Turns the seconds of a run into work."""

from dataclasses import replace

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine.schedule.settings import WORK

_MOST_UNAFFORDABLE = 4  # times what a time limit buys; more would never cool down
_FITTING_SHARE = 0.5  # of a budget, which may go on finding feasible routes
_FITTING_PATIENCE = 10  # times what the budget buys, so that the clock ends it
_MEASURING, _MEASURING_FROM = 0.025, 1.0  # seconds
# Seconds for each stop, kept back to return the routes, and to place any breaks.
_HANDING_OVER, _PLACING_BREAKS = 3e-6, 2e-5


def effort_in(seconds: float, size: int) -> float:
    """The effort that one core does in so long, on so many stops. It is an estimate."""
    return max(seconds / (WORK.seconds_per_stop * max(size, 1)), 1e-3)


def for_building(run: Run, problem: Problem) -> Run:
    """A budget keeps back the time that returning its routes will take."""
    if not run.is_budget:
        return run
    # A plan for many threads fails on busy cores. For two, little is at stake.
    if run.cores > 2 and run.clock.left > _MEASURING_FROM:
        run.measure_contention(_MEASURING)
    pauses = any(one.PAUSES for one in problem.added_constraints)
    seconds = (_HANDING_OVER + _PLACING_BREAKS * pauses) * len(problem.stops)
    return replace(run, clock=run.clock.less(seconds))


def for_fitting(run: Run, size: int) -> Run:
    """A budget lets part of its time go on finding feasible routes."""
    if not run.is_budget:
        return run
    effort = effort_in(_FITTING_PATIENCE * run.clock.left, size)
    clock = run.clock.share(_FITTING_SHARE)
    return replace(run, effort=effort, clock=clock, is_budget=False)


def affordable(run: Run, size: int) -> Run:
    """Fits a run's effort to the time that is left now. A spent run stays spent."""
    if not (run.effort and run.clock.limited):
        return run
    effort = effort_in(run.clock.left * run.cores, size)
    if not run.is_budget:
        effort = min(run.effort, _MOST_UNAFFORDABLE * effort)
    return replace(run, effort=effort)
