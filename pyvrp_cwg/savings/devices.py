"""Chooses a device, and runs the pipeline on it for each group."""

import warnings
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from pyvrp_cwg.constraints.model import Constraints, general_constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.exceptions import DeviceError, NoCardError, SeedWarning
from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Plane, RestrictedPlane
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.depots import SavingsTerms, depot_groups
from pyvrp_cwg.savings.merge import Merger
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.pipeline import OpenBackend, Pipeline
from pyvrp_cwg.savings.stats import SavingsStats

# On a plane, one pair stands for both its directions, and angles round the depot rule
# most pairs out. Tiles, the crowd stage and the GPU's kernel for points rest on that.
SUPPORTS = Supports(
    "savings on a plane",
    Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.SEVERAL_DEPOTS
    | traits.LOADS
    | traits.TIMES
    | traits.FLEETS
    | traits.CHOICES
    | traits.SHIPMENTS
    | Trait.RELOADS,
)
DEVICES = ("auto", "cpu", "cuda")
# A new process pays about 3 s to import the CUDA packages and compile for the card. The
# CPU's full list takes 1.4 s at 5,000 clients, and so nearly twice those 3 s here.
GPU_FROM_CLIENTS = 10_000


def check_device(device: str) -> None:
    if device not in DEVICES:
        raise ValueError(f"device must be one of {DEVICES}, not {device!r}.")


def gpu_repays(problem: Problem, params: SavingsParams) -> bool:
    """Pruned bands take the CPU less time than starting CUDA does. Full lists don't."""
    return params.full_list and problem.num_clients >= GPU_FROM_CLIENTS


def savings_routes(
    problem: Problem,
    constraints: Capacity | Constraints,
    params: SavingsParams,
    device: str,
    stats: SavingsStats,
    clock: Clock | None = None,
    threads: int = 1,
) -> Routes:
    """If the clock expires, the routes are valid but not fully merged."""
    if isinstance(problem.geometry, Plane) and not SUPPORTS.covers(problem):
        problem = _without_geometry(problem, problem.geometry)
        constraints = (
            general_constraints(problem)
            if isinstance(constraints, Capacity)
            else constraints
        )
    if _wants_gpu(problem, params, device):
        earlier = vars(stats).copy()
        try:
            return _on_gpu(problem, constraints, params, stats, clock, threads)
        except (DeviceError, MemoryError) as error:
            if device == "cuda":
                raise
            if not isinstance(error, NoCardError):
                warnings.warn(
                    f"{error} Finishing on the CPU.", SeedWarning, stacklevel=2
                )
            vars(stats).update(earlier)

    stats.device, stats.simulated = "cpu", False
    return _run(problem, constraints, params, CpuBackend, stats, clock, threads)


def _without_geometry(problem: Problem, plane: Plane) -> Problem:
    """The same distances, in a form that is read pair by pair, as a matrix is."""
    roles = np.zeros((1, len(plane.coords)), np.uint8)
    return replace(problem, geometry=RestrictedPlane(plane, roles))


def _wants_gpu(problem: Problem, params: SavingsParams, device: str) -> bool:
    return device == "cuda" or (
        device == "auto" and gpu_repays(problem, params) and _has_cupy()
    )


def _run(
    problem: Problem,
    constraints: Capacity | Constraints,
    params: SavingsParams,
    open_backend: OpenBackend,
    stats: SavingsStats,
    clock: Clock | None = None,
    threads: int = 1,
) -> Routes:
    groups = depot_groups(problem) if problem.num_clients else []
    pipelines = (
        Pipeline(problem, constraints, one, params, open_backend, stats)
        for one in groups
    )
    return concatenate(
        [
            pipeline.run(clock, threads, open_backend is CpuBackend)
            for pipeline in pipelines
        ]
    )


def _on_gpu(
    problem: Problem,
    constraints: Capacity | Constraints,
    params: SavingsParams,
    stats: SavingsStats,
    clock: Clock | None,
    threads: int,
) -> Routes:
    from pyvrp_cwg.savings.cuda import runtime
    from pyvrp_cwg.savings.cuda.backend import CudaBackend

    gpu = runtime.open_gpu()

    def open_backend(
        terms: SavingsTerms, merger: Merger, chosen: SavingsParams
    ) -> CudaBackend:
        return CudaBackend(gpu, chosen, terms, merger.ends)

    stats.device, stats.simulated = "cuda", gpu.simulated
    with gpu.in_use(params.full_list):
        return _run(problem, constraints, params, open_backend, stats, clock, threads)


def _has_cupy() -> bool:
    return not numba_setting("ENABLE_CUDASIM") and find_spec("cupy") is not None
