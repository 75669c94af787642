"""Routes for a ``Problem``."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance, warn_of
from pyvrp_cwg.machine.observer import Observer, check_on_best
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.roads.building import build_on_roads
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.construction import Construction, plan_of_construction
from pyvrp_cwg.seeding.plans import numbering_of, plan_of_locations
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.problem import Problem as PublicProblem


def construct(
    problem: Problem,
    *,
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
        The problem to build routes for.
    effort
        How much work to spend on improving the routes. 0 gives plain Clarke-Wright,
        the default is 1, and 10 takes about ten times as long.
    seed
        Fixes the random choices. The same arguments give the same routes on any device
        and any number of threads, unless there is a ``time_limit`` or a ``budget``.
    device
        ``"auto"``, ``"cpu"`` or ``"cuda"``: where savings are computed.
    savings
        Settings of the savings method.
    time_limit
        The seconds after which the routes are no longer improved. The first routes are
        always built, and compiling is not counted.
    display
        Whether a long run shows a progress bar.
    budget
        The seconds to spend, in place of an ``effort``. All of them are used.
    start
        A plan to repair and improve, in place of savings: a ``Construction``, a PyVRP
        ``Solution``, or lists of location indices as in ``Construction.routes``.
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
    if not isinstance(problem, Problem):
        raise TypeError(
            f"construct takes a Problem, not a {type(problem).__name__}. Make one with "
            "Problem.from_data, Problem.from_coordinates or Problem.from_file."
        )
    check_on_best(on_best)
    roads = None
    if isinstance(problem, PublicProblem) and ((roads := problem.roads) or executor):
        problem = replace(problem, roads=None, origin=())  # which workers do not need

    def built(routes: Routes, assessment: Assessment, stats: Stats) -> Construction:
        numbering = numbering_of(problem)
        feasible = assessment.feasible if roads else assessment.feasible_to_pyvrp
        return Construction(
            assessment.cost, feasible, stats, routes, problem.sites, numbering
        )

    def show(found: Assessed) -> object:
        plan = built(*found, Stats())
        return on_best(plan) if on_best and plan.feasible else None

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
    if on_best is not None:
        settings = replace(settings, observer=Observer(show))
    run, plan = settings.start_run(), _plan_of(problem, start)
    # Straight lines prove nothing of the roads, which would name a stop's own cause.
    has_warned = warn_in_advance(problem, budget is not None and not roads)
    if roads:
        routes, assessment, stats, cause = build_on_roads(
            problem, roads, settings, plan, run
        )
    else:
        space = SearchSpace(problem, threads=run.threads)
        routes, assessment, stats = build(space, settings, plan, run)
        cause = "" if has_warned else cause_of_flaws(space.problem, routes, assessment)
    warn_of(cause)
    return built(routes, assessment, stats)


def _plan_of(problem: Problem, start: Any) -> Routes | None:
    if start is None:
        return None
    if isinstance(start, Construction):
        return plan_of_construction(problem, start)
    if hasattr(start, "routes") or _holds_objects(start):
        from pyvrp_cwg.adapter.starts import plan_of_start

        return plan_of_start(problem, start)
    return plan_of_locations(problem, start)


def _holds_objects(start: Any) -> bool:
    """Whether it is a list of PyVRP's routes."""
    return isinstance(start, list | tuple) and any(
        hasattr(one, "vehicle_type") for one in start
    )
