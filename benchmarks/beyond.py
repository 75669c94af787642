"""Problems without a matrix, on real roads, and on several processes."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from time import perf_counter
from unittest.mock import patch

import numpy as np

import pyvrp_cwg as cwg
from benchmarks.common import apart, main, peak_memory, show, timed
from pyvrp_cwg.refine.schedule import rounds
from tests.standalone.models import (
    SPEED,
    fleet_model,
    round_model,
    straight_lines,
    with_matrices,
)
from tests.roads.streets import Town

SEEDS = 3


def _routed(size):
    cwg.construct(
        cwg.Problem.from_locations(**fleet_model(300), speed=SPEED), threads=1
    )
    problem = cwg.Problem.from_locations(**fleet_model(size), speed=SPEED)
    seconds, built = timed(cwg.construct, problem, threads=1)
    return [size, str(built.feasible), seconds, peak_memory() / 1e9]


def _mean_cost(problem):
    return fmean(cwg.construct(problem, seed=seed).cost for seed in range(SEEDS))


def locations():
    """Windows, three depots and a mixed fleet."""
    model = fleet_model(2000)
    data = with_matrices(model, *straight_lines(model, SPEED))
    both = cwg.Problem.from_locations(**model, speed=SPEED), cwg.Problem.from_data(data)
    without, usual = map(_mean_cost, both)
    show(
        "2,000 clients",
        ["% dearer than with matrices"],
        [[100 * (without / usual - 1)]],
    )
    rows = [apart(_routed, size) for size in (10_000, 100_000)]
    show("A default seed on one thread", ["Clients", "Feasible", "Seconds", "GB"], rows)


def roads():
    rows = []
    for size, route_size in (
        (2000, 0),
        (8000, 0),
        (16_000, 0),
        (8000, 1000),
        (8000, 8000),
    ):
        town = Town(size + 3, side=min(int(size**0.5), 90))
        model = fleet_model(size, coords=town.coords)
        if route_size:
            model = round_model(town.coords, route_size + 2)
        took, built = timed(
            cwg.construct, cwg.Problem.from_locations(**model, roads=town)
        )
        whole = cwg.Problem.from_data(with_matrices(model, *town.tables()))
        baseline, usual = timed(cwg.construct, whole)
        dearer, asked = 100 * (built.cost / usual.cost - 1), town.asked.mean()
        rows.append(
            [
                size,
                len(built.routes),
                dearer,
                asked,
                asked * size,
                town.num_requests,
                took / baseline,
            ]
        )
    header = [
        "Clients",
        "Routes",
        "% dearer",
        "Share asked",
        "A client",
        "Requests",
        "Time ratio",
    ]
    show("Against the whole matrix", header, rows)


def workers():
    """The serial share is what is left with all annealing taken out."""
    rng = np.random.default_rng(0)
    points, loads = rng.integers(0, 10**5, (200_001, 2)), rng.integers(1, 11, 200_001)
    problem = cwg.Problem.from_coordinates(points, loads, 100)
    few = cwg.Problem.from_coordinates(points[:5000], loads[:5000], 100)
    annealing, refine = [], rounds._do

    def counted(job):
        began = perf_counter()
        result = refine(job)
        annealing.append(perf_counter() - began)
        return result

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        cwg.construct(few, executor=pool)  # so that the workers have their kernels
        two, built = timed(cwg.construct, problem, threads=1, executor=pool)
    with patch.object(rounds, "_do", counted):
        one, usual = timed(cwg.construct, problem, threads=1)
    serial = 1 - sum(annealing) / one
    show(
        "200,000 clients",
        ["One thread, s", "Two workers, s", "Equal", "Serial share", "Estimate for 64"],
        [
            [
                one,
                two,
                str(built.routes == usual.routes),
                serial,
                1 / (serial + (1 - serial) / 64),
            ]
        ],
    )


if __name__ == "__main__":
    main(locations, roads, workers)
