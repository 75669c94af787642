"""The CUDA back end's host code and kernel bodies, run on the CPU."""

from dataclasses import replace

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.cli import main
from pyvrp_cwg.exceptions import DeviceError
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.savings import devices
from pyvrp_cwg.savings.cuda import backend, runtime
from pyvrp_cwg.savings.cuda.rehearsal import rehearsals
from tests import randomised
from tests.savings.cuda.emulated import ORDERS, EmulatedGpu
from tests.savings.cuda.fake_cupy import DeviceArray
from tests.savings.cuda.twins import check_against_naive, on_gpu
from tests.support import exact_costs, generated, python

FULL_LIST = cwg.SavingsParams(full_list=True)


def on_cpu(problem, params=cwg.SavingsParams()):
    return cwg.construct(problem, effort=0, device="cpu", savings=params)


@pytest.mark.parametrize("order", ORDERS)
def test_equal_to_the_naive_twin_in_any_thread_order(plug_in, monkeypatch, order):
    plug_in(order=order)
    monkeypatch.setattr(backend.CudaBackend, "least_admitted", 4)
    monkeypatch.setattr(backend, "_THREADS_PER_LAUNCH", 200)
    monkeypatch.setattr(backend, "_ENTRIES_PER_TILE", 200)
    stats = check_against_naive([1, 2, 3, 9, 20, 40] * 3, seed=len(order))
    assert (
        max(one.bands for one in stats) > 3
        and max(one.lapr_rounds for one in stats) > 3
    )


@pytest.mark.parametrize("rounding", range(4))
def test_every_rounding_equals_the_cpus(plug_in, rounding):
    plug_in()
    coords, demands, capacity = generate(300)
    problem = cwg.Problem.from_coordinates(coords, demands, capacity)
    problem = replace(problem, geometry=Plane(coords / 20, rounding, 10.0, 3))
    assert on_gpu(problem).routes == on_cpu(problem).routes


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_any_model_gets_the_cpus_routes(plug_in):
    plug_in()
    rng = np.random.default_rng(0)
    for _ in range(40):
        data = randomised.model(rng)
        assert cwg.initial_solution(data, device="cuda") == cwg.initial_solution(
            data, device="cpu"
        )


@pytest.mark.slow
def test_reference_costs(plug_in, instances):
    """The X instances and Leuven1, by default and as the paper's CWG."""
    plug_in(order="forward")
    rows = [
        row
        for row in exact_costs(instances)
        if row[0].name.startswith(("X", "Leuven1"))
    ]
    assert len(rows) == 33
    for path, cost, num_routes in rows:
        for built in (
            on_gpu(cwg.Problem.from_file(path, "round"), FULL_LIST),
            on_gpu(cwg.Problem.from_data(cwg.read(path, "round"))),
        ):
            assert (built.cost, len(built.routes)) == (cost, num_routes), path.name


@pytest.mark.slow
def test_flanders2_fits_in_4_gb(plug_in, instances):
    gpu = plug_in(memory=4 * 10**9, order="forward")
    path, cost, _ = next(
        row for row in exact_costs(instances) if row[0].stem == "Flanders2"
    )
    assert on_gpu(cwg.Problem.from_file(path, "round")).cost == cost
    print(f"Peak device memory, by accounting: {gpu.xp.peak / 1e9:.2f} GB")
    assert 0 < gpu.xp.peak < 3e9


@pytest.mark.parametrize("far", [False, True], ids=["direct sort", "indirect sort"])
def test_overflowing_buffers_lose_no_pair(plug_in, far):
    """A tiny card has room for a fraction of the pairs, and of the matrix."""
    gpu, data = plug_in(memory=1 << 20), generated(700)
    if far:
        data = data.replace(distance_matrices=[data.distance_matrix(0) << 33])
    problem = cwg.Problem.from_data(data)
    built = on_gpu(problem, cwg.SavingsParams(shape=1.001))
    assert built.routes == on_cpu(problem, cwg.SavingsParams(shape=1.001)).routes
    assert ("partition", 2, ()) in gpu.xp.calls and built.stats.bands > 1
    assert gpu.xp.largest_upload < data.distance_matrix(0).nbytes / 20


def test_only_slices_come_back_and_lapr_runs_on_the_device(plug_in):
    gpu, problem = plug_in(), cwg.Problem.from_coordinates(*generate(2000))
    params = replace(FULL_LIST, tabu_size=300, block_size=8)
    stats, expected = on_gpu(problem, params).stats, on_cpu(problem, params).stats
    assert gpu.xp.downloaded < stats.pairs_generated / 5
    assert (stats.pairs_removed, stats.lapr_rounds) == (
        expected.pairs_removed,
        expected.lapr_rounds,
    )
    assert gpu.blocks == {(8, 8), (64,)}


def test_empty_bands(plug_in):
    """No pair fits the capacity, and then no client is even live."""
    plug_in()
    for demands in [0, 6, 6, 6], [0, 3, 8, 8]:
        built = on_gpu(cwg.Problem.from_coordinates(np.eye(4, 2), demands, 10))
        assert built.routes == [[1], [2], [3]] and built.stats.pairs_generated == 0


def test_launch_limits():
    gpu = EmulatedGpu()
    gpu.launch("pairs_on_plane", (0, 5), (16, 16))
    assert not gpu.signatures
    for threads, block in ((1, 65_536), (1, 1)), ((1, 1), (33, 32)), ((1 << 31,), (1,)):
        with pytest.raises(DeviceError, match="limits"):
            gpu.launch("pairs_on_plane", threads, block)


def test_tall_grids_are_split(plug_in, monkeypatch):
    plug_in()
    for module in runtime, backend:
        monkeypatch.setattr(module, "LARGEST_GRID", (1 << 31, 5))
    problem = cwg.Problem.from_coordinates(*generate(200))
    assert (
        on_gpu(problem, cwg.SavingsParams(block_size=2)).routes
        == on_cpu(problem).routes
    )


@pytest.fixture
def auto_wants_gpu(monkeypatch):
    monkeypatch.setattr(devices, "_has_cupy", lambda: True)
    monkeypatch.setattr(devices, "GPU_FROM_CLIENTS", 100)
    return cwg.Problem.from_coordinates(*generate(300))


def test_auto_takes_the_gpu_for_large_full_lists_only(plug_in, auto_wants_gpu):
    plug_in()
    small = cwg.Problem.from_coordinates(*generate(99))
    cases = (
        (auto_wants_gpu, FULL_LIST),
        (auto_wants_gpu, cwg.SavingsParams()),
        (small, FULL_LIST),
    )
    used = [
        cwg.construct(problem, effort=0, savings=params).stats.device
        for problem, params in cases
    ]
    assert used == ["cuda", "cpu", "cpu"]


@pytest.mark.parametrize("fault", ["too small", "runs out", "crashes"])
def test_a_failing_gpu(plug_in, auto_wants_gpu, monkeypatch, fault):
    """``cuda`` raises; ``auto`` warns, and finishes on the CPU."""
    gpu = plug_in(memory=100_000)
    if fault != "too small":
        monkeypatch.setattr(gpu, "free_memory", lambda: 1 << 30)
    if fault == "crashes":
        gpu.xp.size, gpu._kernels = 1 << 30, None
    cause = {
        "too small": "needs 1.4 MB",
        "runs out": "ran out of memory",
        "crashes": "GPU failed",
    }[fault]
    with pytest.raises((MemoryError, RuntimeError), match=cause):
        on_gpu(auto_wants_gpu, FULL_LIST)
    with pytest.warns(cwg.SeedWarning, match=f"{cause}.*on the CPU"):
        built = cwg.construct(auto_wants_gpu, effort=0, savings=FULL_LIST)
    assert (built.stats.device, built.routes) == ("cpu", on_cpu(auto_wants_gpu).routes)


def test_a_librarys_value_error_does_not_crash_auto(plug_in, auto_wants_gpu):
    def refuse(*args):
        raise ValueError("arch is not supported")

    plug_in().launch = refuse
    with pytest.raises(DeviceError, match="arch is not supported"):
        on_gpu(auto_wants_gpu, FULL_LIST)
    with pytest.warns(cwg.SeedWarning, match=r"arch is not supported.*on the CPU"):
        assert cwg.construct(auto_wants_gpu, effort=0, savings=FULL_LIST).feasible


@pytest.mark.parametrize("operation", ["sort", "argsort", "partition"])
def test_a_sort_that_fails_silently_is_caught(plug_in, monkeypatch, operation):
    gpu = plug_in()
    if operation == "sort":
        monkeypatch.setattr(DeviceArray, "sort", lambda self: None)
    elif operation == "argsort":
        gpu.xp.argsort = lambda array: gpu.xp.own(np.arange(len(array)))
    else:
        gpu.xp.partition = lambda array, place: array
    with pytest.raises(MemoryError, match="wrong order"):
        for _, problem, params in rehearsals(on_plane=False, size=60):
            on_gpu(problem, params)


@pytest.mark.filterwarnings("ignore:Edges are missing")
def test_an_indirect_sort_is_refused_unless_it_fits(plug_in):
    _, problem, params = list(rehearsals(on_plane=False, size=200))[1]
    pairs = 199 * 198
    plug_in(memory=60 * pairs)
    with pytest.raises(MemoryError, match=r"savings on the GPU needs.*default bands"):
        on_gpu(problem, params)
    gpu = plug_in(memory=74 * pairs)
    assert on_gpu(problem, params).routes == on_cpu(problem).routes
    assert gpu.xp.peak > 60 * pairs


@pytest.mark.slow
def test_doctor_reaches_every_operation_of_the_stand_in(plug_in):
    gpu = plug_in()
    assert main(["doctor", "--clients", "50", "--problems", "3"]) == 0
    used = {name.removeprefix("ndarray.") for name, *_ in gpu.xp.calls}
    assert used >= {
        "partition",
        "count_nonzero",
        "argsort",
        "sort",
        "sum",
        "max",
        "min",
    }


def test_cuda_without_a_gpu_says_how_to_get_one():
    program = (
        "import pyvrp_cwg as c;"
        "c.construct(c.Problem.from_coordinates([(0, 0)], [0], 1), device='cuda')"
    )
    error = python("-c", program, env={"CUDA_VISIBLE_DEVICES": ""}, check=False).stderr
    assert "NoCardError" in error and "NVIDIA's driver" in error


def test_the_cpu_path_imports_nothing_of_cuda(small_file):
    program = (
        "import sys, pyvrp_cwg as c; c.initial_solution(c.read(sys.argv[1]));"
        "of_cuda = 'cupy', 'numba.cuda', 'pyvrp_cwg.savings.cuda';"
        "print([name for name in sys.modules if name.startswith(of_cuda)])"
    )
    assert python("-c", program, small_file).stdout == "[]\n"
