"""Show versions and devices, try every kernel, and check a GPU against the CPU."""

import warnings
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from pyvrp_cwg.cli.doctor_batch import check_batch
from pyvrp_cwg.exceptions import DeviceError, NoCardError, SeedWarning
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.report import aligned
from pyvrp_cwg.jit.native import best_cpu
from pyvrp_cwg.prebuild.rehearsals import rehearse_all
from pyvrp_cwg.problem.checks import check_count
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.standalone.construct import construct
from pyvrp_cwg.standalone.problem import Problem

_BLOCK_SIZES = (8, 16, 32)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clients",
        type=int,
        metavar="N",
        help="size of the GPU check (default: 5000, or 12 on the simulator)",
    )
    parser.add_argument(
        "--problems",
        type=int,
        metavar="N",
        help="in the GPU check of a batch (default: 2000, or 4 on the simulator)",
    )


def run(options: Namespace) -> int:
    if options.problems is not None:
        check_count("--problems", options.problems, 1)
    print(f"Versions: {versions()}\nCPU: {hardware()}")
    rehearse_all()
    print(f"Kernels: all load and run, as built for {best_cpu()} CPUs", flush=True)
    return _examine_gpu(options.clients, options.problems)


def _examine_gpu(clients: int | None, problems: int | None) -> int:
    from pyvrp_cwg.savings.cuda import runtime

    try:
        gpu = runtime.open_gpu()
    except NoCardError as error:
        print(f"GPU: none in use. {error}")
        return 0
    except DeviceError as error:
        print(f"GPU: present, but unusable. {error}")
        return 1
    with gpu.in_use():
        print(f"GPU: {gpu.name}, {gpu.free_memory() / 1e9:.1f} GB free")
    status = _check_gpu(clients or (12 if gpu.simulated else 5000), gpu.simulated)
    return status | check_batch(gpu, problems or (4 if gpu.simulated else 2000))


def _samples(num_clients: int) -> dict[str, Problem]:
    coords, demands, capacity = generate(num_clients)
    plane = Plane(coords / 10.0)  # fractions expose a fused multiply-add
    with warnings.catch_warnings(action="ignore", category=SeedWarning):
        problem = Problem.from_coordinates(plane.coords, demands, capacity, scale=1)
    matrix = dense(plane, 0, np.arange(len(coords)))
    return {
        "coordinates": problem,
        "a matrix": replace(problem, geometry=Matrices((matrix,), (matrix,))),
    }


def _check_gpu(num_clients: int, simulated: bool) -> int:
    from pyvrp_cwg.savings.cuda.rehearsal import rehearsals

    cases: list[tuple[str, str, Any, SavingsParams]] = [
        (name, "full" if full_list else "bands", problem, params)
        for (name, problem), full_list, side in product(
            _samples(num_clients).items(), (False, True), _BLOCK_SIZES
        )
        for tabu_size in [min(1 + num_clients // 4, 1000)]
        for params in [
            SavingsParams(full_list=full_list, tabu_size=tabu_size, block_size=side)
        ]
    ]
    # These come first, so that no later time includes compiling for the card.
    for name, on_plane in ("coordinates", True), ("a matrix", False):
        cases[:0] = [
            (name, *case) for case in rehearsals(on_plane, 8 if simulated else 200)
        ]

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
    for name, kind, problem, params in cases:
        with warnings.catch_warnings(action="ignore", category=SeedWarning):
            both = [
                construct(problem, effort=0, device=one, savings=params)
                for one in ("cpu", "cuda")
            ]
        times = (f"{built.stats.total_seconds:.3f}" for built in both)
        assessment = "equal" if both[0].routes == both[1].routes else "DIFFERENT"
        rows.append(
            [name, kind, f"{params.block_size}x{params.block_size}", *times, assessment]
        )
    print(f"\nPlain savings for up to {num_clients:,} clients:")
    print(f"```\n{aligned(rows, 3)}\n```")
    return int(any(row[-1] == "DIFFERENT" for row in rows))
