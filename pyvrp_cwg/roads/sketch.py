"""Routes in straight lines, which say how to split a problem on real roads."""

from dataclasses import replace

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.given_plan import as_given, completed_plan
from pyvrp_cwg.seeding.promises import Promises
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats

_SHARE = 0.15  # of the time, for fitting the fleet


def sketch(
    problem: Problem, settings: Settings, plan: Routes | None, run: Run, stats: Stats
) -> Routes:
    """Returns routes that are complete and within the fleet."""
    run = replace(run.share(0, _SHARE), is_budget=False).seeded(settings.seed)
    if plan is None:
        space = SearchSpace(problem, threads=run.threads)
        return (
            Starter(space, settings.device, run, stats)
            .first_pass(settings.savings, 0)
            .routes
        )
    space = SearchSpace(_by_loads_alone(problem), threads=run.threads)
    given = as_given(space, plan)
    if given is not None and space.assess(given).feasible_to_pyvrp:
        return given  # straight lines cannot tell which reload is idle
    routes, assessment, stats.iterations = completed_plan(space, plan, run)
    return Promises(space, plan).in_old_order(Assessed(routes, assessment)).routes


def _by_loads_alone(problem: Problem) -> Problem:
    """Drops all limits but loads, so that straight lines find no fault with a plan that
    suits the roads.
    """
    stops, vehicles = problem.stops.copy(), problem.fleet.vehicles.copy()
    stops["late"] = UNLIMITED
    for limit in "start_late", "late", "max_duration", "max_distance":
        vehicles[limit] = UNLIMITED
    return replace(
        problem, stops=stops, fleet=replace(problem.fleet, vehicles=vehicles)
    )
