"""A new plan for the rest of a day."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pyvrp_cwg.constraints.model import without_misplaced
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.constraints.timetable import tours_of
from pyvrp_cwg.constraints.under_way import UnderWay
from pyvrp_cwg.day.past import Past, Standing, as_time, sent_out_again
from pyvrp_cwg.day.remainder import RestOfDay
from pyvrp_cwg.day.rulebook import as_rules, with_rules
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.machine.observer import check_on_best
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.tours import RELOAD
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.evaluate import evaluate
from pyvrp_cwg.standalone.planning import Planner, cause_of
from pyvrp_cwg.standalone.problem import as_problem

_EFFORT = 0.15  # of a construction's, as most of the plan is good already


def replan(
    problem: Any,
    plan: Any,
    now: int,
    *,
    progress: Mapping[Any, tuple[int, int]] | None = None,
    unavailable: Any = (),
    rules: Any = (),
    effort: float | None = None,
    seed: int = 0,
    device: str = "auto",
    savings: SavingsParams = SavingsParams(),
    time_limit: float | None = None,
    display: bool = False,
    budget: float | None = None,
    threads: int | None = None,
    on_best: Callable[[Construction], object] | None = None,
    executor: Any = None,
) -> Construction:
    """Plans the rest of a day anew, and returns the whole day.

    What is done by ``now``, and the stop that each vehicle is driving to, keep their
    vehicle and times. Goods on board stay on board, and a new delivery needs a call at
    a depot. The keywords that are not listed here are those of :func:`construct`.

    Parameters
    ----------
    problem
        The day's model as it now stands, with the orders that are done.
    plan
        The plan that is being driven: anything that ``start=`` takes. Only a
        ``Construction`` remembers the times of earlier replans, and cancelled orders.
    now
        The time, in the model's units.
    progress
        What really happened, as ``{route: (stops done, time free)}``. A route is its
        index in ``plan.routes`` or its vehicle's name, and a reload counts as a stop.
    unavailable
        The routes whose vehicles have broken down. They end now. Their deliveries start
        again from a depot, and their shipments are collected where they stand.

    Warns
    -----
    SeedWarning
        If the day is not feasible. It names the stops that are late or left out.
    """
    check_on_best(on_best)
    limits = budget, time_limit, threads, display
    settings = Settings(
        effort, seed, device, savings, *limits, executor, adds_optional=True
    )
    if budget is None:
        settings = replace(settings, effort=_EFFORT * settings.level)
    source, rules = Source(as_problem(problem)), as_rules(rules)
    now = as_time("now", now, source.given)
    ruled = with_rules(source.problem, rules)
    old = (
        plan
        if isinstance(plan, Construction)
        else evaluate(source.given, plan, rules=rules)
    )
    past = Past(old._plan.problem, old._plan.tours, source, now)
    broken = set(past.routes_in("unavailable", unavailable))
    standings = past.standings({} if progress is None else progress, broken)
    lost = {at for at in broken if not standings[at].past.calls}
    gone = [*map(past.vehicle_type, old._withdrawn)]
    gone += [standings[at].past.vehicle_type for at in sorted(lost)]
    standings = [
        one._replace(past=one.past._replace(vehicle_type=NONE)) if at in lost else one
        for at, one in enumerate(standings)
    ]
    gone = [one for one in gone if one != NONE]

    run = settings.start_run()
    built = _planner(source, ruled, standings, standings, gone, now).planned(
        settings, on_best
    )
    again = [
        one if at in broken else sent_out_again(source.problem, one) or one
        for at, one in enumerate(standings)
    ]
    if not built.feasible and again != standings:
        left = run.clock.left if run.clock.limited else None
        other = _planner(source, ruled, again, standings, gone, now).planned(
            replace(settings, time_limit=left), on_best
        )
        built = min(built, other, key=lambda one: len(one.violations))
    vars(built)["_withdrawn"] = gone
    warn_of(cause_of(built, "No feasible plan was found", ()))
    return built


def _planner(
    source: Source,
    problem: Problem,
    standings: list[Standing],
    as_they_were: list[Standing],
    gone: list[int],
    now: int,
) -> Planner:
    """The two lists differ in the routes that were over, and are sent out again."""
    day = RestOfDay(source.problem, standings, gone, now)
    ended = {
        tuple(new.past.calls): old.past.calls
        for new, old in zip(standings, as_they_were)
        if new is not old
    }

    def whole_day(rest: Remainder, routes: Routes) -> Plan:
        physical = replace(
            rest.problem, added_constraints=(rest.problem.added(UnderWay),)
        )
        routes = without_misplaced(physical, routes)[0]
        legs = source.legs(rest.problem, routes)
        tours = day.whole_day(
            rest, tours_of(rest.problem, routes, legs, stay_late=True)
        )
        for at, tour in enumerate(tours):
            if tour.calls[-2].kind == RELOAD and (
                calls := ended.get(tuple(tour.calls[:-1]))
            ):
                tours[at] = tour._replace(
                    calls=calls, duration=calls[-1].end - calls[0].start
                )
        return Plan.as_driven(problem, tours)

    return Planner(source, problem, day.rest, day.start, whole_day)
