"""Times a batch of random problems, on the CPU or a GPU."""

from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.refine import GpuJobs
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.many import outcomes_of
from pyvrp_cwg.standalone.problem import Problem

CLIENTS = 100


class Timed(NamedTuple):
    seconds: float
    kernel_seconds: float  # of those, on the card
    on_card: int  # problems. The CPU takes any that the card declines.
    routes: list[list[list[int]]]


def sample(seed: int, has_windows: bool = False) -> Problem:
    problem = Problem.from_coordinates(*generate(CLIENTS, seed), scale=100)
    if not has_windows:
        return problem
    stops = problem.stops.copy()
    stops["early"][1:] = np.random.default_rng(seed).integers(400_000, size=CLIENTS)
    stops["late"][1:] = stops["early"][1:] + 150_000
    return replace(problem, stops=stops)


def timed_batch(
    problems: list[Problem], effort: float, jobs: GpuJobs | None = None
) -> Timed:
    """Without ``jobs``, it runs on all the cores."""
    settings = Settings(effort, device="cuda" if jobs else "cpu")
    for some in problems[:1], problems:  # the first run compiles
        began, before = perf_counter(), jobs.kernel_seconds if jobs else 0
        built = [one.built for one in outcomes_of(some, settings, int, jobs)]
    return Timed(
        perf_counter() - began,
        jobs.kernel_seconds - before if jobs else 0,
        sum(one.stats.device == "cuda" for one in built),
        [one.routes for one in built],
    )
