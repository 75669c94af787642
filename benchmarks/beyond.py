"""Problems without a matrix, on real roads, and on several processes."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from unittest.mock import patch

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from benchmarks.common import apart, main, peak_memory, show, timed
from pyvrp_cwg.refine.schedule import rounds
from tests.roads import servers
from tests.standalone.clusters import occupy, pause
from tests.standalone.models import (
    SPEED,
    fleet_model,
    round_model,
    straight_lines,
    with_matrices,
)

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


def _addresses(name, size):
    """Beyond those of the map, the same again at about 100 m from them."""
    known, places = servers.addresses(name), np.arange(size + 1)
    shifts = np.random.default_rng(0).normal(0, 0.0012, (size + 1, 2))
    return (
        known[places % len(known)] + shifts * (places >= len(known))[:, None]
    ).round(6)


def _with_windows(points):
    opens = 5400 * np.random.default_rng(0).integers(0, 5, len(points) - 1)
    clients = [
        pyvrp.Client(
            1 + at, [1], service_duration=180, tw_early=one, tw_late=one + 7200
        )
        for at, one in enumerate(opens.tolist())
    ]
    vans = pyvrp.VehicleType(len(points) // 20, [60], tw_late=36_000)
    return round_model(points, 60) | {"clients": clients, "vehicle_types": [vans]}


def _against_whole(model, tables):
    def replayed(origins, targets):
        entries.append(len(origins) * len(targets))
        return [table[np.ix_(origins, targets)] for table in tables]

    entries = []
    costs = [
        cwg.construct(
            cwg.Problem.from_locations(**model, geographic=True, roads=replayed),
            seed=seed,
        ).cost
        for seed in range(SEEDS)
    ]
    usual = _mean_cost(cwg.Problem.from_data(with_matrices(model, *tables)))
    share, filled = sum(entries) / SEEDS / tables[0].size, fmean(entries) / 100**2
    return 100 * (fmean(costs) / usual - 1), len(entries) // SEEDS, share, filled


def roads():
    """OSRM is asked for the whole table once, and each run's requests are replayed."""
    rows = []
    for name in servers.MAPS:
        points = _addresses(name, 8000)
        with TemporaryDirectory() as folder, servers.osrm(name, Path(folder)) as url:
            data = cwg.Problem.from_locations(
                **round_model(points, 25), geographic=True, roads=cwg.roads.OSRM(url)
            ).to_data()
        tables = data.distance_matrix(0), data.duration_matrix(0)
        models = {
            f"{size} a route": round_model(points, size) for size in (25, 60, 150)
        }
        for label, model in (models | {"windows": _with_windows(points)}).items():
            rows.append([name, label, *_against_whole(model, tables)])
    header = ["Map", "Model", "% dearer", "Requests", "Share asked", "Share filled"]
    show("8,000 addresses, against the whole matrix", header, rows)


class _FarAway(ThreadPoolExecutor):
    """Each job takes 0.3 s to reach its worker, and its answer as long."""

    def __init__(self, pool):
        super().__init__(2)
        self._pool = pool

    def submit(self, *job):
        def there_and_back():
            sleep(0.3)
            answer = self._pool.submit(*job).result()
            sleep(0.3)
            return answer

        return super().submit(there_and_back)


def poor_workers():
    """Two workers that are of little use, against no executor, at a budget of 5 s."""
    from distributed import Client

    def mean_of(executor):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", cwg.SeedWarning)
            runs = [
                timed(cwg.construct, problem, budget=5, seed=seed, executor=executor)
                for seed in range(SEEDS)
            ]
        cost = fmean(built.cost for _, built in runs)
        return cost, max(seconds for seconds, _ in runs), len(caught) / SEEDS

    problem, found = cwg.Problem.from_locations(**fleet_model(6000), speed=SPEED), {}
    cwg.construct(problem, effort=0.1)
    usual = mean_of(None)[0]
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with Client(n_workers=2, **options) as client:
        cwg.construct(problem, executor=client)  # so that they have their kernels
        found["idle"] = mean_of(client)
        with _FarAway(client.get_executor(pure=False)) as far_away:
            found["0.6 s away"] = mean_of(far_away)
        for name, block in ("busy", occupy), ("paused", pause):
            release = block(client)
            found[name] = mean_of(client)
            release()
    rows = [[name, 100 * (one[0] / usual - 1), *one[1:]] for name, one in found.items()]
    show("6,000 clients", ["Workers", "% dearer", "Most seconds", "Warnings"], rows)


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
    main(locations, roads, workers, poor_workers)
