"""Show versions and devices, compile ahead, and check a GPU against the CPU."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from itertools import product
from time import perf_counter

import numpy as np

from pyvrp_cwg.constructors import Problem
from pyvrp_cwg.exceptions import DeviceError
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.report import aligned
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.construct import Construction, construct
from pyvrp_cwg.seeding.warm_up import warm_up_for

_BLOCK_SIZES = (8, 16, 32)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clients",
        type=int,
        metavar="N",
        help="size of the GPU check (default: 5000, or 12 on the simulator)",
    )


def run(options: Namespace) -> int:
    from pyvrp_cwg.savings.cuda import runtime

    print(f"Versions: {versions()}\nCPU: {hardware()}")
    for name, problem in _samples(200).items():
        for kind, variant in (
            ("capacity only", problem),
            ("all constraints", _with_windows(problem)),
        ):
            start = perf_counter()
            warm_up_for(variant)
            print(
                f"Kernels for {name}, {kind}: ready in {perf_counter() - start:.1f} s",
                flush=True,
            )

    try:
        gpu = runtime.open_gpu()
    except DeviceError as error:
        print(f"GPU: none in use. {error}")
        return 0
    print(f"GPU: {gpu.name}, {gpu.free_memory() / 1e9:.1f} GB free")
    return _check_gpu(options.clients or (12 if gpu.simulated else 5000), gpu.simulated)


def _samples(num_clients: int) -> dict[str, Problem]:
    coords, demands, capacity = generate(num_clients)
    plane = Plane(coords / 10.0)  # fractions expose a fused multiply-add
    problem = Problem.from_coordinates(plane.coords, demands, capacity)
    matrix = dense(plane, 0, np.arange(len(coords)))
    return {
        "coordinates": problem,
        "a matrix": replace(problem, geometry=Matrices((matrix,), (matrix,))),
    }


def _with_windows(problem: Problem) -> Problem:
    stops = problem.stops.copy()
    stops["late"][1:] = 1000
    return replace(problem, stops=stops)


def _check_gpu(num_clients: int, simulated: bool) -> int:
    def timed(problem: Problem, device: str, params: SavingsParams) -> Construction:
        runs = [
            construct(problem, effort=0, device=device, savings=params)
            for _ in range(2 - simulated)
        ]
        return runs[-1]  # the first one compiles

    rows = [
        [
            "Source",
            "List",
            "Block",
            "CPU s",
            "Simulator s" if simulated else "GPU s",
            "Routes",
        ]
    ]
    for (name, problem), full_list in product(
        _samples(num_clients).items(), (False, True)
    ):
        params = SavingsParams(
            full_list=full_list, tabu_size=min(1 + num_clients // 4, 1000)
        )
        on_cpu = timed(problem, "cpu", params)
        for side in _BLOCK_SIZES:
            on_gpu = timed(problem, "cuda", replace(params, block_size=side))
            times = (f"{built.stats.total_seconds:.3f}" for built in (on_cpu, on_gpu))
            verdict = "equal" if on_gpu.routes == on_cpu.routes else "DIFFERENT"
            rows.append(
                [
                    name,
                    "full" if full_list else "bands",
                    f"{side}x{side}",
                    *times,
                    verdict,
                ]
            )
    print(f"\nPlain savings for {num_clients:,} clients:\n```\n{aligned(rows, 3)}\n```")
    return int(any(row[-1] == "DIFFERENT" for row in rows))
