"""The part of ``doctor`` that checks a batch on a GPU against the CPU."""

from pyvrp_cwg.harness.batch import CLIENTS, sample, timed_batch
from pyvrp_cwg.harness.report import aligned
from pyvrp_cwg.jit.ptx import WARP, Packing
from pyvrp_cwg.refine import GpuJobs
from pyvrp_cwg.savings.cuda.runtime import Gpu

_EFFORT = 0.1


def check_batch(gpu: Gpu, count: int) -> int:
    """Returns the exit status."""
    device = "Simulator" if gpu.simulated else "GPU"
    rows = [["Windows", "Each problem gets", "CPU s", f"{device} s", "Routes"]]
    for has_windows in False, True:
        problems = [sample(seed, has_windows) for seed in range(count)]
        on_cpu = timed_batch(problems, _EFFORT)
        for share, per_warp in ("a warp", 1), ("a thread", WARP):
            on_gpu = timed_batch(problems, _EFFORT, GpuJobs(gpu, Packing(per_warp)))
            rows.append(
                [
                    "yes" if has_windows else "no",
                    share,
                    f"{on_cpu.seconds:.3f}",
                    f"{on_gpu.seconds:.3f}",
                    "same" if on_gpu.routes == on_cpu.routes else "DIFFERENT",
                ]
            )
    print(f"\n{count:,} problems of {CLIENTS} clients, at effort {_EFFORT}:")
    print(f"```\n{aligned(rows, 2)}\n```")
    return int(any(row[-1] == "DIFFERENT" for row in rows))
