"""Builds routes for a scope, which is how rules and replans reach the search."""

from collections.abc import Callable
from dataclasses import replace

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.day.scope import Scope, drivers_of
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.diagnose import diagnose_in_advance
from pyvrp_cwg.diagnosis.naming import listed
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.roads.building import build_on_roads
from pyvrp_cwg.rules.rulebook import Rulebook
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.day import Day

OnBest = Callable[[Construction], object] | None


def build_in_scope(
    source: Source,
    scope: Scope,
    settings: Settings,
    plan: Routes | None,
    day_of: Callable[[Routes], Day],
    on_best: OnBest,
) -> Construction:
    """The ``plan``, and the routes that ``day_of`` takes, are those of the scope."""

    def show(better: Assessed) -> object:
        built = Construction._of(day_of(better.routes), Stats())
        return on_best(built) if on_best and built.feasible else None

    if on_best is not None:
        settings = replace(settings, observer=Observer(show))
    run = settings.start_run()
    if source.roads:
        routes, _, stats, _ = build_on_roads(
            scope.problem, source.roads, settings, plan, run
        )
    else:
        space = SearchSpace(scope.problem, threads=run.threads)
        routes, _, stats = build(space, settings, plan, run)
    return Construction._of(day_of(routes), stats)


def build_by_rules(
    source: Source,
    book: Rulebook,
    settings: Settings,
    plan: Routes | None,
    on_best: OnBest,
) -> tuple[Construction, str]:
    """Returns the cause of any flaws too."""
    problem = source.problem
    plan = book.start if plan is None else plan

    def built_from(
        start: Routes | None, own: Settings, watch: OnBest, rules: Rulebook = book
    ) -> Construction:
        def day_of(routes: Routes) -> Day:
            types = scope.vehicle_types[routes.vehicle_types]
            return Day(source, routes._replace(vehicle_types=types), book)

        scope = rules.applied(Scope.of(problem))
        if start is not None:
            start = scope.typed(start, drivers_of(start, problem.num_depots))
        return build_in_scope(source, scope, own, start, day_of, watch)

    built = built_from(plan, settings, on_best)
    if built._day.verdict.violations and (stricter := book.stricter()):
        # Among equal vehicles, a route belongs to whoever had most of its stops. The
        # search may have taken it for another's, and so not kept their order.
        quick = replace(settings, effort=0, budget=None)
        others = (built_from(one, quick, None) for one in (built._routes, plan))
        best = min(built, *others, key=_rank)
        if not best.feasible:
            is_timed = settings.budget is not None or settings.time_limit is not None
            other = built_from(plan, quick if is_timed else settings, None, stricter)
            best = min(best, other, key=_rank)
        built = replace(best, stats=built.stats)
    if built.feasible:
        return built, ""
    cause = "" if source.roads else diagnose_in_advance(problem)
    rules = " and ".join(book.names)
    cause = cause or f"No feasible start was found under the rule(s) {rules}."
    return built, f"{cause} {listed(built.violations, ' ')}"


def _rank(built: Construction) -> tuple[int, bool, float]:
    broken = len(built._day.verdict.violations)
    return broken, not built.feasible, built.cost + built.rule_cost
