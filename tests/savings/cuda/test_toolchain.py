"""Checks against the real CUDA packages. They need a CUDA extra, but no GPU."""

import inspect
import re
from functools import reduce
from types import SimpleNamespace
from unittest.mock import Mock

import numba
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.exceptions import NoCardError
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.savings.cuda import runtime
from pyvrp_cwg.savings.cuda.survey import _loaded_compiler, survey
from tests.savings.cuda.emulated import EmulatedGpu
from tests.savings.cuda.twins import on_gpu
from tests.support import generated

cupy = pytest.importorskip("cupy", reason="needs the extra cuda12 or cuda13")


@pytest.fixture(scope="module")
def exercised():
    """An emulated GPU that has seen every kernel and every array operation."""
    gpu, data = EmulatedGpu(), generated(150)
    far = data.replace(distance_matrices=[data.distance_matrix(0) << 33])
    params = cwg.SavingsParams(shape=1.001, band_size=500, tabu_size=5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runtime, "open_gpu", lambda: gpu)
        on_gpu(cwg.Problem.from_coordinates(*generate(150)), params)
        on_gpu(cwg.Problem.from_data(far), params)
    return gpu


@pytest.mark.parametrize("capability", [(7, 5), (8, 9), (9, 0)])
def test_kernels_compile_without_spills_or_fusing(exercised, capability, monkeypatch):
    from cuda.core import Linker, LinkerOptions, ObjectCode
    from numba import cuda

    from pyvrp_cwg.savings.cuda import kernels

    device = SimpleNamespace(compute_capability=capability)
    monkeypatch.setattr(cuda.dispatcher, "get_current_device", lambda: device)
    assert {name for name, _ in exercised.signatures} == {
        "pairs_on_plane",
        "pairs_in_tile",
        "mark_live",
    }
    for name, argument_types in exercised.signatures:
        # With link-time optimisation, as a real launch is built.
        lto, _ = cuda.compile(
            getattr(kernels, name),
            numba.void(*argument_types),
            cc=capability,
            device=False,
            abi="numba",
            output="ltoir",
        )

        def linker(code=lto, **more):
            options = LinkerOptions(
                arch="sm_{}{}".format(*capability), link_time_optimization=True, **more
            )
            return Linker(ObjectCode.from_ltoir(code), options=options)

        ptx = bytes(linker(ptx=True).link("ptx").code).decode()
        # The assembler may fuse a multiply or an add that names no rounding.
        assert not re.search(r"\b(fma|mad)\.\w+\.f64|\b(mul|add)\.f64", ptx)
        assert ("mul.rn.f64" in ptx) == (name == "pairs_on_plane")

        binary = linker(verbose=True, ptxas_options=["-v"])
        assert bytes(binary.link("cubin").code).startswith(b"\x7fELF")
        log = binary.get_info_log()
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}
        # A block of 32 x 32 threads has 64 registers for each.
        assert max(map(int, re.findall(r"[Uu]sed (\d+) registers", log))) <= 64


def signature_of(function):
    """A compiled method has its signature, with C types, atop its docstring."""
    try:
        return inspect.signature(function)
    except ValueError:
        listed = re.match(r"[\w.]+\((.*)\)", function.__doc__)[1]
        return inspect.signature(
            eval(f"lambda {re.sub(r'[a-z_]+ (?=[a-z])', '', listed)}: 0")
        )


def test_each_call_fits_cupys_signature(exercised):
    names = {name for name, *_ in exercised.xp.calls}
    assert {"argsort", "partition", "ndarray.sort", "ndarray.set"} <= names
    check_calls(exercised.xp.calls)


def check_calls(calls):
    for name, num_positional, keywords in calls:
        function = reduce(getattr, name.split("."), cupy)
        if not name.endswith("__"):  # an operator only has to exist
            signature_of(function).bind(
                *range(num_positional), **dict.fromkeys(keywords)
            )


def test_cupy_has_what_the_runtime_uses():
    for name in (
        *vars(EmulatedGpu().xp.cuda.runtime),
        "getDeviceCount",
        "driverGetVersion",
    ):
        assert callable(getattr(cupy.cuda.runtime, name))
    for name in vars(EmulatedGpu().xp.get_default_memory_pool()):
        assert callable(getattr(cupy.get_default_memory_pool(), name))
    assert hasattr(cupy.cuda.Stream.null, "__enter__")
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


def test_cupy_promises_a_stable_argsort():
    """The indirect sort of a band relies on it."""
    assert "stable" in cupy.argsort.__doc__


def test_kernels_are_cached_under_a_name_that_covers_their_bodies():
    from pyvrp_cwg.savings.cuda import kernels

    for kernel in kernels.pairs_on_plane, kernels.pairs_in_tile, kernels.mark_live:
        assert kernel.stats.cache_path is not None
        assert re.search(r"_[0-9a-f]{12}$", kernel.py_func.__qualname__)


def test_without_a_card_the_error_is_cudas_own():
    if survey().has_card:
        pytest.skip("There is a card.")
    with pytest.raises(NoCardError, match="cudaError"):
        runtime.open_gpu()


def test_the_compiler_that_loads_is_that_of_the_packages():
    from cuda.bindings import nvrtc

    assert _loaded_compiler() == nvrtc.nvrtcVersion()[1]


def test_a_damaged_cache_or_a_full_disk_fails_no_kernel(monkeypatch):
    from pyvrp_cwg.savings.cuda import kernels

    cache, context = kernels.mark_live._cache, kernels.mark_live.targetctx
    monkeypatch.setattr(cache, "_load_overload", Mock(side_effect=EOFError))
    monkeypatch.setattr(cache, "_save_overload", Mock(side_effect=OSError(28, "Full")))
    assert cache.load_overload((), context) is cache.save_overload((), None) is None
