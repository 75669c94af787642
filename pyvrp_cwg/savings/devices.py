"""Chooses a device, and runs the pipeline on it for each group."""

import warnings
from importlib.util import find_spec

from pyvrp_cwg.constraints.rules import Capacity, Rules
from pyvrp_cwg.exceptions import DeviceError, SeedWarning
from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.depots import depot_groups
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.pipeline import OpenBackend, Pipeline
from pyvrp_cwg.savings.stats import SavingsStats

DEVICES = ("auto", "cpu", "cuda")
GPU_FROM_CLIENTS = 5000


def check_device(device: str) -> None:
    if device not in DEVICES:
        raise ValueError(f"device must be one of {DEVICES}, not {device!r}.")


def gpu_repays(problem: Problem, params: SavingsParams) -> bool:
    """Pruned bands take the CPU less time than starting CUDA does. Full lists don't."""
    return params.full_list and problem.num_clients >= GPU_FROM_CLIENTS


def savings_routes(
    problem: Problem,
    rules: Capacity | Rules,
    params: SavingsParams,
    device: str,
    stats: SavingsStats,
) -> Routes:
    def run(open_backend: OpenBackend) -> Routes:
        groups = depot_groups(problem) if problem.num_clients else []
        return concatenate(
            [
                Pipeline(problem, rules, group, params, open_backend, stats).run()
                for group in groups
            ]
        )

    if device == "cuda" or (
        device == "auto" and gpu_repays(problem, params) and _has_cupy()
    ):
        from pyvrp_cwg.savings.cuda import runtime
        from pyvrp_cwg.savings.cuda.backend import CudaBackend

        gpu, earlier = None, vars(stats).copy()
        try:
            gpu = runtime.open_gpu()
            stats.device, stats.simulated = "cuda", gpu.simulated
            with gpu.errors_explained():
                return run(lambda terms, ends, _: CudaBackend(gpu, params, terms, ends))
        except (DeviceError, MemoryError) as error:
            if device == "cuda":
                raise
            if gpu is not None:  # having no GPU is no failure
                warnings.warn(
                    f"{error} Finishing on the CPU.", SeedWarning, stacklevel=2
                )
            vars(stats).update(earlier)

    stats.device, stats.simulated = "cpu", False
    return run(CpuBackend)


def _has_cupy() -> bool:
    return not numba_setting("ENABLE_CUDASIM") and find_spec("cupy") is not None
