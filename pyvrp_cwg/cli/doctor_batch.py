"""The part of ``doctor`` that checks a batch on a GPU against the CPU."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.harness.report import aligned
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.many import outcomes_of
from pyvrp_cwg.standalone.problem import Problem

_CLIENTS, _EFFORT = 100, 0.1


def check_batch(count: int, simulated: bool) -> int:
    """Returns the exit status."""
    device = "Simulator" if simulated else "GPU"
    rows = [["Windows", "Each problem gets", "CPU s", f"{device} s", "Routes"]]
    for has_windows in False, True:
        problems = [_sample(seed, has_windows) for seed in range(count)]
        on_cpu, expected = _timed(problems, "cpu", False)
        for share_warps in False, True:
            seconds, routes = _timed(problems, "cuda", share_warps)
            rows.append(
                [
                    "yes" if has_windows else "no",
                    "a thread" if share_warps else "a warp",
                    f"{on_cpu:.3f}",
                    f"{seconds:.3f}",
                    "same" if routes == expected else "DIFFERENT",
                ]
            )
    print(f"\n{count:,} problems of {_CLIENTS} clients, at effort {_EFFORT}:")
    print(f"```\n{aligned(rows, 2)}\n```")
    return int(any(row[-1] == "DIFFERENT" for row in rows))


def _sample(seed: int, has_windows: bool) -> Problem:
    problem = Problem.from_coordinates(*generate(_CLIENTS, seed), scale=100)
    if not has_windows:
        return problem
    stops = problem.stops.copy()
    stops["early"][1:] = np.random.default_rng(seed).integers(400_000, size=_CLIENTS)
    stops["late"][1:] = stops["early"][1:] + 150_000
    return replace(problem, stops=stops)


def _timed(
    problems: list[Problem], device: str, share_warps: bool
) -> tuple[float, list[list[list[int]]]]:
    settings = Settings(_EFFORT, device=device)
    for some in problems[:1], problems:  # the first run compiles
        began = perf_counter()
        outcomes = [*outcomes_of(some, settings, int, share_warps)]
    return perf_counter() - began, [one.built.routes for one in outcomes]
