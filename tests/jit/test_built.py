"""The package as a wheel has it: with its kernels, and without Numba."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from pyvrp_cwg.jit import CHECK_BOUNDS, native, store
from pyvrp_cwg.prebuild.building import compile_all
from tests.support import ROOT, needs_activities, python

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHECK_BOUNDS, reason="a wheel checks no bounds"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    for name in "pyvrp_cwg", "tests":
        sources = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, site / name, ignore=sources)
    module = store.as_module(compile_all(for_every_target=False))
    (site / "pyvrp_cwg/jit/built.py").write_text(module)
    (site / "numba.py").write_text("raise ImportError('Numba is blocked')")
    return site


def built(site, *arguments, **options):
    # A user's settings for their own Numba code must make no difference.
    env = {"PYTHONPATH": str(site), "NUMBA_BOUNDSCHECK": "1", "NUMBA_DISABLE_JIT": "1"}
    return python(*arguments, env=env, cwd=site, **options)


def test_no_call_needs_another_kernel(site, tmp_path):
    runs = [
        ["-m", "tests.jit.everything", tmp_path],
        ["-OO", "-m", "pyvrp_cwg", "doctor"],
    ]
    with ThreadPoolExecutor() as pool:
        _, doctor = pool.map(
            lambda run: built(site, *run, check="-OO" not in run), runs
        )
    assert f"built for {native.best_cpu()} CPUs" in doctor.stdout
    assert not [*site.glob("__pycache__/pyvrp_cwg")]


@needs_activities
def test_nor_does_a_slice_of_the_campaign(site):
    options = "--models", 30, "--processes", 1, "--no-bounds-checks", "--shrink", 0
    assert "against_pyvrp" in built(site, "-m", "tests.campaign", *options).stdout


def test_a_kernel_that_is_missing_is_named(site):
    program = (
        "import numpy as np; from pyvrp_cwg.problem.metric import Plane, leg_lengths;"
        "leg_lengths(Plane(np.zeros((2, 2), 'f4')), 0, 0, [1])"
    )
    errors = built(site, "-c", program, check=False).stderr
    assert "built without the kernel fill_legs" in errors
