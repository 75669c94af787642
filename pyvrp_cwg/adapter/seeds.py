"""Initial solutions for PyVRP."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyvrp

from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.series import as_data
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.adapter.starts import plan_of_start
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance, warn_of
from pyvrp_cwg.machine.observer import Observer, check_on_best
from pyvrp_cwg.problem.checks import check_count
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.at_once import build_at_once
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.population import build_population
from pyvrp_cwg.seeding.settings import Settings

POPULATION_SIZE = 8
_LARGEST_POPULATION = 10_000


def initial_solution(
    data_or_model: "pyvrp.ProblemData | pyvrp.Model",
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
    on_best: "Callable[[pyvrp.Solution], object] | None" = None,
    executor: Any = None,
    missing_value: int | None = None,
) -> "pyvrp.Solution":
    """A good solution to pass to PyVRP as ``initial_solution=``.

    The keyword arguments are those of :func:`~pyvrp_cwg.construct`. Numbers in the
    lists of a ``start`` mean what they do to ``pyvrp.Solution``: client indices from
    PyVRP 0.14, and location indices before. For a ``Model``, give the same
    ``missing_value`` as to ``Model.solve``.

    Warns
    -----
    SeedWarning
        If no feasible solution was found. The one returned still serves every
        required client with the fleet that there is.
    """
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
    run = settings.start_run()
    data = as_data(data_or_model, missing_value)
    problem = to_problem(data)
    if start is on_best is None and (quick := build_at_once(problem, settings)):
        return to_solution(data, problem, quick[0].routes)
    space = SearchSpace(problem, threads=run.threads)
    plan = plan_of_start(space.problem, start)
    check_on_best(on_best)
    if on_best is not None:
        observer = Observer(
            lambda found: on_best(to_solution(data, space.problem, found.routes))
        )
        run = replace(run, observer=observer)
    has_warned = warn_in_advance(space.problem, budget is not None)
    routes, assessment, _ = build(space, settings, plan, run)
    warn_of("" if has_warned else cause_of_flaws(space.problem, routes, assessment))
    return to_solution(data, space.problem, routes)


def initial_population(
    data_or_model: "pyvrp.ProblemData | pyvrp.Model",
    size: int = POPULATION_SIZE,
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
    missing_value: int | None = None,
) -> "list[pyvrp.Solution]":
    """``size`` different good solutions, eight by default and 10,000 at most.

    They are for a genetic search. They come best first, and one is that of
    :func:`initial_solution`. On a large instance, the others get less effort. A tiny
    instance may have too few good solutions, and then some repeat.
    """
    settings = Settings(
        effort, seed, device, savings, budget, time_limit, threads, display
    )
    run = settings.start_run()
    check_count("size", size, 1, _LARGEST_POPULATION)
    data = as_data(data_or_model, missing_value)
    space = SearchSpace(to_problem(data), threads=run.threads)
    plan = plan_of_start(space.problem, start)
    has_warned = warn_in_advance(space.problem, budget is not None)
    members = build_population(space, settings, size, run, plan)
    warn_of("" if has_warned else cause_of_flaws(space.problem, *members[0]))
    return [to_solution(data, space.problem, routes) for routes, _ in members]
