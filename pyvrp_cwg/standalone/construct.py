"""Routes for a ``Problem``."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.constraints.keep import OldPlan
from pyvrp_cwg.constraints.model import constrained
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.reading import read_plan
from pyvrp_cwg.day.rulebook import Rulebook, as_rules, with_rules
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance, warn_of
from pyvrp_cwg.machine.observer import Observer, check_on_best
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.roads.building import build_on_roads
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.at_once import build_at_once
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.planning import Planner, cause_of
from pyvrp_cwg.standalone.problem import as_problem, for_workers

# Bytes of matrices that a result may keep alive, to spare the time of letting them go.
_MOST_HELD = 1 << 27


def construct(
    problem: Any,
    *,
    rules: Any = (),
    effort: float | None = None,
    seed: int = 0,
    device: str = "auto",
    savings: SavingsParams = SavingsParams(),
    time_limit: float | None = None,
    display: bool = False,
    budget: float | None = None,
    start: Any = None,
    threads: int | None = None,
    on_best: Callable[[Construction], object] | None = None,
    executor: Any = None,
) -> Construction:
    """Builds routes by Clarke and Wright's savings, and refines them.

    Parameters
    ----------
    problem
        A ``Problem``, or a PyVRP ``ProblemData`` or ``Model``.
    rules
        A list of rules from :mod:`pyvrp_cwg.rules`, which PyVRP cannot express.
    effort
        How much work to spend on improving the routes. 0 gives plain Clarke-Wright,
        and 10 takes about ten times as long as 1. The default is 1.2, or 1 for a single
        vehicle and for the simplest small problems.
    seed
        Fixes the random choices. The same arguments give the same routes on any device
        and any number of threads, unless there is a ``time_limit`` or a ``budget``.
    device
        ``"auto"``, ``"cpu"`` or ``"cuda"``: where savings are computed.
    savings
        Settings of the savings method.
    time_limit
        The seconds after which the routes are no longer improved. The first routes are
        always built.
    display
        Whether a long run shows a progress bar.
    budget
        The seconds to spend, in place of an ``effort``. All of them are used.
    start
        A plan to repair and improve, in place of savings: a ``Construction``, a PyVRP
        ``Solution``, lists of location indices as in ``Construction.routes``, or a dict
        from the names of vehicles to lists of the names of stops.
    threads
        The most threads to use. By default there is one for each usable core.
    on_best
        Called with each better feasible plan, in this thread and a few times a second
        at most. If it returns True, the call ends with that plan.
    executor
        A ``concurrent.futures.Executor`` or a Dask ``Client``, whose workers then
        improve routes beside your own threads.

    Warns
    -----
    SeedWarning
        If no feasible routes were found. It names the cause.
    """
    check_on_best(on_best)
    settings = Settings(
        effort,
        seed,
        device,
        savings,
        budget,
        time_limit,
        threads,
        display,
        executor=executor,
    )
    source = Source(as_problem(problem))
    plan = None if start is None else read_plan(source.given, start)

    if rules := as_rules(rules):
        built = _planner(source, rules, plan).planned(settings, on_best)
        warn_of(cause_of(built, "No feasible start was found", rules))
        return built

    def show(found: Found) -> object:
        return on_best(constructed(source, found)) if on_best else None

    found = construct_with(source.given, settings, plan, on_best and show)
    warn_of(found.cause)
    built = constructed(source, found)
    if source.matrix_bytes > _MOST_HELD and built._serves_all:
        built._let_go()
    return built


def _planner(source: Source, rules: list[Any], start: Routes | None) -> Planner:
    problem = with_rules(source.problem, rules)
    if start is None and (old := problem.added(OldPlan)):
        start = old.routes

    def whole_day(rest: Remainder, routes: Routes, stats: Stats) -> Construction:
        routes = rest.restore(routes)
        plan = Plan(problem, routes, source.legs(problem, routes))
        return Construction._of(source, Rulebook(rules), plan, stats)

    def carried(rest: Remainder) -> Routes | None:
        return None if start is None else rest.carry(start)

    return Planner(source, problem, Remainder.of(problem), carried, whole_day)


class Found(NamedTuple):
    routes: Routes
    cost: int
    feasible: bool
    stats: Stats
    cause: str = ""  # of any flaws, unless the user has been warned of it


def constructed(source: Source, found: Found) -> Construction:
    """The search's last assessment came from the judge, and is not made again."""
    return Construction(found.cost, found.feasible, found.stats, source, found.routes)


def construct_with(
    problem: Problem,
    settings: Settings,
    plan: Routes | None = None,
    on_best: Callable[[Found], object] | None = None,
) -> Found:
    roads = getattr(problem, "roads", None)

    def judged(routes: Routes, assessment: Assessment, stats: Stats) -> Found:
        cost = assessment.cost - round(assessment.plan_cost)
        return Found(routes, cost, assessment.feasible, stats)

    def show(better: Assessed) -> object:
        found = judged(*better, Stats())
        return on_best(found) if on_best and found.feasible else None

    if on_best is not None:
        settings = replace(settings, observer=Observer(show))
    if plan is None and not roads and (quick := build_at_once(problem, settings)):
        return Found(quick[0].routes, quick[0].cost, True, quick[1])

    run = settings.start_run()
    bare = constrained(for_workers(problem) if roads or settings.executor else problem)
    # Straight lines prove nothing of the roads, which would name a stop's own cause.
    has_warned = warn_in_advance(problem, run.is_budget and not roads, stacklevel=5)
    if roads:
        routes, assessment, stats, cause = build_on_roads(
            bare, roads, settings, plan, run
        )
    else:
        space = SearchSpace(bare, threads=run.threads)
        routes, assessment, stats = build(space, settings, plan, run)
        cause = "" if has_warned else cause_of_flaws(space.problem, routes, assessment)
    return judged(routes, assessment, stats)._replace(cause=cause)
