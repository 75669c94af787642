"""The measurements. Each result is checked against the routes of the CPU."""

import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np

import pyvrp_cwg as cwg
from benchmarks.common import timed
from benchmarks.paper import beside_the_paper, published
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.formats.solution import solution_text
from pyvrp_cwg.harness.batch import sample, timed_batch
from pyvrp_cwg.harness.compare import runs_of
from pyvrp_cwg.harness.runs import PHASES, Setup, Task
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.jit.ptx import Packing
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.refine import GpuJobs
from pyvrp_cwg.savings.cuda.runtime import open_gpu

SIDES = 8, 16, 32
REGISTERS, PER_WARP = (None, 128, 96, 64), (1, 2, 4, 8, 32)
SWEEP_EFFORT = 0.1  # so that twenty batches fit, each of which fills the card


def _largest_first(bench):
    return [path for paths in bench.sets.values() for path in paths][::-1]


@cache
def _on_cpu(path):
    """The problem, and the text of its solution by the default bands."""
    problem = cwg.Problem.from_file(path, "round")
    built = cwg.construct(problem, effort=0, device="cpu")
    return problem, solution_text(problem, built._routes, built.cost)


def _compared(bench, paths, method, sides=(16,), repeats=1, workers=1):
    """Yields runs of `compare`, with their settings and whether they are right."""
    usual = Setup(1.0, "round", None, "cuda", None, 1, 3 if bench.tiny else 1000)
    tasks = [
        Task(source, method, repeat, replace(usual, block_size=side))
        for source, side, repeat in product(collect(paths), sides, range(repeats))
    ]
    by_name = {path.stem: path for path in paths}
    for task, run in runs_of(tasks, bench.scratch, workers):
        yield run, task.setup, run.solution == _on_cpu(by_name[run.instance])[1]


def _full_lists(bench, method, workers=1):
    for run, _, same in _compared(
        bench, _largest_first(bench), method, workers=workers
    ):
        where = ("no_lapr",) if method == "cwgf" else (method, 0)
        paper = published(run.instance, *where)
        times = {name: getattr(run, name) for name in ("seconds", *PHASES)}
        times["times_the_paper"] = paper and run.seconds and paper / run.seconds
        bench.row(
            method,
            instance=run.instance,
            ran_on=run.ran_on,
            listed=run.pairs_listed,
            removed=run.pairs_removed,
            note=run.note or None,
            times=times,
            same=same,
        )


def cwg_lists(bench):
    """The GPU's side of Tables 4 and 6, and Table 5."""
    _full_lists(bench, "cwg")


def _batches(bench, effort, packings):
    problems = [sample(seed) for seed in range(3 if bench.tiny else 10_000)]
    gpu, on_cpu = open_gpu(), timed_batch(problems, effort)
    row = partial(bench.row, "batch", problems=len(problems), effort=effort)
    row(cores=num_threads(), times={"seconds": on_cpu.seconds})
    kernel_seconds = {}
    for packing in packings:
        ours = timed_batch(problems, effort, GpuJobs(gpu, packing))
        kernel_seconds[packing] = ours.kernel_seconds
        times = {
            "seconds": ours.seconds,
            "kernel_seconds": ours.kernel_seconds,
            "host_seconds": ours.seconds - ours.kernel_seconds,
            "times_all_cores": on_cpu.seconds / ours.seconds,
        }
        same = ours.routes == on_cpu.routes
        row(**packing._asdict(), on_card=ours.on_card, times=times, same=same)
    return min(kernel_seconds, key=kernel_seconds.get)


def batch(bench):
    _batches(bench, 1, [Packing()])


def _against_all_cores(bench, table, call, **cells):
    """The first call on the card assembles its code, and is not timed."""
    (cpu, expected), (gpu, found) = (
        timed(call, device=device, repeats=2) for device in ("cpu", "cuda")
    )
    times = {"cpu_seconds": cpu, "gpu_seconds": gpu, "times_all_cores": cpu / gpu}
    bench.row(table, **cells, cores=num_threads(), times=times, same=found == expected)


def arrays(bench):
    for effort, count in (0, 100_000), (SWEEP_EFFORT, 10_000):
        rng, shape = np.random.default_rng(0), (3 if bench.tiny else count, 101)
        given = rng.random((*shape, 2)), rng.integers(1, 10, shape), 50

        def tours(device, given=given, effort=effort):
            found = cwg.construct_arrays(*given, effort=effort, device=device)
            return found.tours.tobytes()

        _against_all_cores(bench, "arrays", tours, problems=shape[0], effort=effort)


def parts(bench):
    size = 12 if bench.tiny else 100_000
    problem = cwg.Problem.from_coordinates(*generate(size))

    def routes(device):
        return cwg.construct(problem, effort=0.02, device=device).routes

    _against_all_cores(bench, "parts", routes, clients=size)


def sweep(bench):
    """Registers and problems for each warp, and then the best at the usual effort."""
    packings = [Packing(share, cap) for share in PER_WARP for cap in REGISTERS]
    if (best := _batches(bench, SWEEP_EFFORT, packings)) != Packing():
        _batches(bench, 1, [best])


def bands(bench):
    for path in _largest_first(bench):
        build = partial(cwg.construct, _on_cpu(path)[0], effort=0, threads=1)
        (cpu, expected), (gpu, built) = (
            timed(build, device=device, repeats=3) for device in ("cpu", "cuda")
        )
        times = {"cpu_seconds": cpu, "gpu_seconds": gpu}
        same = built.routes == expected.routes
        bench.row("bands", instance=path.stem, times=times, same=same)


def cwgf_lists(bench):
    _full_lists(bench, "cwgf")


def blocks(bench):
    """Table 2: the time for distances and savings, by the side of a block."""
    repeats, paths = 1 if bench.tiny else 3, bench.sets["Belgium"][::-1]
    seconds, wrong = defaultdict(list), set()
    for run, setup, same in _compared(bench, paths, "cwg", SIDES, repeats):
        name, side = key = run.instance, setup.block_size
        seconds[key].append((run.distance_seconds or 0) + (run.savings_seconds or 0))
        if not same:
            wrong.add(key)
        if len(each := seconds[key]) == repeats:
            times = {"least": min(each), "most": max(each), "mean": fmean(each)}
            times["paper_mean"] = published(name, "blocks", SIDES.index(side))
            same = key not in wrong
            bench.row("blocks", instance=name, side=side, times=times, same=same)


def cwc_lists(bench):
    """Each has one thread. A few run at once, or they would take minutes."""
    _full_lists(bench, "cwc", workers=max(num_threads() // 4, 1))


def tables(bench):
    """The runs so far, laid out as in the paper. It measures nothing."""
    saved = [cwg.Comparison.load(path) for path in bench.scratch.glob("*.json")]
    runs = [one.runs[0] for one in saved if one._setup.block_size == 16]
    for name, paths in bench.sets.items():
        own = [
            run
            for path in paths
            for run in runs
            if (run.instance, run.seed) == (path.stem, 0)
        ]
        bench.text(beside_the_paper(name, own))


def tests(bench):
    """In a clone that was never installed, `doctor` would compile every kernel."""
    folder = Path(__file__).parents[2] / "tests" / "savings" / "cuda"
    command = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider"]
    chosen = ["-m", "gpu", "-k", "not doctor", folder / "test_real_gpu.py"]
    bench.has_faults |= subprocess.run([*command, *chosen]).returncode != 0


# Each with the seconds that the steps before it must leave it.
STEPS = {
    cwg_lists: 0,
    batch: 0,
    sweep: 0,
    arrays: 30,
    parts: 20,
    bands: 15,
    cwgf_lists: 25,
    blocks: 25,
    cwc_lists: 45,
    tables: 5,
    tests: 40,
}
