"""A new plan for the rest of a day."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

from pyvrp_cwg.constraints.keep import OldPlan
from pyvrp_cwg.constraints.model import without_misplaced
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.constraints.timetable import tours_of
from pyvrp_cwg.constraints.under_way import UnderWay
from pyvrp_cwg.day.advancing import sent_out_again, standings_at
from pyvrp_cwg.day.changes import Changes
from pyvrp_cwg.day.record import Standing, tour_of
from pyvrp_cwg.day.remainder import RestOfDay
from pyvrp_cwg.day.reports import as_time
from pyvrp_cwg.day.rulebook import Rulebook, as_rules
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.machine.observer import check_on_best
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.evaluate import evaluate
from pyvrp_cwg.standalone.planning import Planner, cause_of
from pyvrp_cwg.standalone.problem import as_problem

_EFFORT = 0.15  # of a construction's, as most of the plan is good already
_STEADINESS = 2  # typical legs that a stop must save, to change its driver


def replan(
    problem: Any,
    plan: Any,
    now: int,
    *,
    progress: Mapping[Any, tuple[Any, int]] | None = None,
    unavailable: Any = (),
    failed: Any = (),
    rules: Any = (),
    keep_rules: bool = True,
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
    a depot. A stop changes driver only for a real gain, or to keep a limit. The
    keywords that are not listed here are those of :func:`construct`.

    Parameters
    ----------
    problem
        The day's model as it now stands, with the orders that are done.
    plan
        The plan that is being driven: anything that ``start=`` takes. Only a
        ``Construction`` has rules, and the record of earlier replans.
    now
        The time, in the model's units.
    progress
        What really happened, as ``{vehicle: (stops done, time free)}``. A vehicle is
        its name, or its index in ``plan.routes``. The stops are their number, in which
        a reload counts, or their names in their real order.
    unavailable
        The vehicles that are out of service. Their routes end now. Their deliveries
        start again from a depot, and their shipments are collected where they stand.
    failed
        The orders that were visited in vain, by name or by a client's index. Their
        goods stay on board, and they are planned again.
    rules, keep_rules
        These rules are added to the plan's own, apart from its ``Keep``. With
        ``keep_rules=False``, they replace them.

    Raises
    ------
    ValueError
        If the model or a report contradicts what is done, or if it is unclear which of
        the model's orders is one of the plan's.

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
    source = Source(as_problem(problem))
    now = as_time("now", now, source.given)
    if not isinstance(plan, Construction):
        rules = as_rules(rules)
        plan = evaluate(source.given, plan, rules=rules)
    book = plan._book.carried(plan._problem, source.given, rules, keep_rules, True)
    ruled, changes = book.bound_to(source.problem), Changes(plan._source, source)
    reports = {} if progress is None else progress, unavailable, failed
    standings = standings_at(now, plan._record, changes, *reports)

    run = settings.start_run()
    planner = partial(_planner, source, book, ruled, now, standings)
    built = planner(standings).planned(settings, on_best)
    if built.feasible:
        return built
    again = [sent_out_again(source.problem, one, now) for one in standings]
    if again != standings:
        left = run.clock.left if run.clock.limited else None
        other = planner(again).planned(replace(settings, time_limit=left), on_best)
        built = min(built, other, key=lambda one: len(one.violations))
    warn_of(cause_of(built, "No feasible plan was found", ()))
    return built


def _planner(
    source: Source,
    book: Rulebook,
    problem: Problem,
    now: int,
    as_they_were: list[Standing],
    standings: list[Standing],
) -> Planner:
    """The two lists differ in the routes that were over, and are sent out again."""
    day = RestOfDay(source.problem, standings, now)
    ended = {
        tuple(new.vehicle.calls): old.vehicle
        for new, old in zip(standings, as_they_were)
        if new is not old
    }

    def whole_day(rest: Remainder, routes: Routes, stats: Stats) -> Construction:
        physical = replace(
            rest.problem, added_constraints=(rest.problem.added(UnderWay),)
        )
        routes = without_misplaced(physical, routes)[0]
        legs = source.legs(rest.problem, routes)
        record = day.whole_day(
            rest, tours_of(rest.problem, routes, legs, stay_late=True)
        )
        vehicles = [
            ended.get(tuple(one.calls[:-1]), one) if ended else one
            for one in record.vehicles
        ]
        tours = [tour_of(one) for one in vehicles if one.calls]
        built = Construction._of(source, book, Plan.as_driven(problem, tours), stats)
        vars(built)["_record"] = record._replace(vehicles=vehicles)
        return built

    preference = None
    if not problem.added(OldPlan):
        price = _STEADINESS * _typical_leg(problem, standings)
        preference = OldPlan(
            routes_of([], []), day.drivers, problem.num_depots, price, False
        )
    return Planner(source, problem, day.rest, day.start, whole_day, preference)


def _typical_leg(problem: Problem, standings: list[Standing]) -> float:
    """The median cost of a leg of the old plan, among those that cost anything."""
    rates = problem.fleet.vehicles[["distance_cost", "duration_cost"]].tolist()
    costs = [
        rates[vehicle.vehicle_type][0] * call.length
        + rates[vehicle.vehicle_type][1] * call.travel
        for vehicle, ahead, _ in standings
        for call in vehicle.calls + ahead
        if call.length < FORBIDDEN
    ]
    return max(median([*filter(None, costs)] or [1]), 1)
