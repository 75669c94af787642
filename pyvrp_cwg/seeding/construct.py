"""Savings, then the fleet, then refinement."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.constraints.diagnose import diagnose
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import check_amount, check_count
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.improve import improve
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.savings.devices import check_device
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats


@dataclass(frozen=True, eq=False)
class Construction:
    """What :func:`construct` returns.

    Attributes
    ----------
    cost
        PyVRP's objective, without penalties for any violation.
    feasible
        Whether the routes keep to every constraint.
    stats
        Counts, and the time of each phase.
    """

    cost: int
    feasible: bool
    stats: Stats
    _routes: Routes = field(repr=False)
    _sites: np.ndarray = field(repr=False)

    @cached_property
    def routes(self) -> list[list[int]]:
        """Location indices, without start and end depots. A depot is a reload."""
        return self._routes.as_lists(self._sites)

    @property
    def vehicle_types(self) -> list[int]:
        """The vehicle type of each route."""
        return self._routes.vehicle_types.tolist()


@dataclass(frozen=True)
class Settings:
    effort: float = 1.0
    seed: int = 0
    device: str = "auto"
    savings: SavingsParams = SavingsParams()

    def __post_init__(self) -> None:
        check_amount("effort", self.effort)
        check_count("seed", self.seed, 0)
        check_device(self.device)
        if not isinstance(self.savings, SavingsParams):
            raise ValueError(f"savings must be a SavingsParams, not {self.savings!r}.")


def construct(
    problem: Problem,
    *,
    effort: float = 1.0,
    seed: int = 0,
    device: str = "auto",
    savings: SavingsParams = SavingsParams(),
    time_limit: float | None = None,
    display: bool = False,
) -> Construction:
    """Builds routes by Clarke and Wright's savings, and refines them.

    Parameters
    ----------
    problem
        The problem to build routes for.
    effort
        Refinement work, in proportion. 0 is plain Clarke-Wright.
    seed
        The same arguments give the same routes on any device and any number of
        threads, unless there is a ``time_limit``.
    device
        ``"auto"``, ``"cpu"`` or ``"cuda"``: where savings are computed.
    savings
        Settings of the savings pipeline.
    time_limit
        Seconds from the call after which refinement stops. One savings pass
        always runs to its end.
    display
        Whether a long refinement shows a progress bar.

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
    clock = start_clock(time_limit, display)
    settings = Settings(effort, seed, device, savings)
    space = SearchSpace(problem)
    routes, verdict, stats = build(space, settings, clock)
    warn_if_flawed(space, routes, verdict)
    return Construction(verdict.cost, verdict.feasible, stats, routes, problem.sites)


def start_clock(time_limit: float | None, display: bool) -> Clock:
    if time_limit is not None:
        check_amount("time_limit", time_limit)
    return Clock(time_limit, display)


def warn_if_flawed(space: SearchSpace, routes: Routes, verdict: Assessment) -> None:
    """Warns on behalf of the caller's caller."""
    if not verdict.feasible or verdict.num_forbidden:
        cause = diagnose(space.problem, routes, verdict)
        warnings.warn(cause, SeedWarning, stacklevel=3)


def build(
    space: SearchSpace, settings: Settings, clock: Clock, vary_shape: bool = True
) -> tuple[Routes, Assessment, Stats]:
    problem, rules = space.problem, space.rules
    stats, rng = Stats(), np.random.default_rng(settings.seed)

    with timed(stats, "total"):
        starter = Starter(space, settings.device, rng, clock, stats)
        start = starter.run(settings.savings)
        if settings.effort == 0 or len(problem.stops) == problem.num_depots:
            return start.routes, start.verdict, stats

        start = starter.try_smaller_vehicles(start)
        if vary_shape:
            start = starter.try_other_shapes(start)
        routes, verdict = start.routes, start.verdict
        if not clock.expired:
            with timed(stats, "refine"):
                refined, iterations = improve(
                    space, routes, settings.effort, rng, clock
                )
                stats.iterations += iterations
                refined_verdict = assess(problem, rules, refined)
            if refined_verdict.rank < verdict.rank:
                routes, verdict = refined, refined_verdict
    return routes, verdict, stats
