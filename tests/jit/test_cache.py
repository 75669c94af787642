"""First runs: the cache of compiled code, and who waits for it."""

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pytest

from pyvrp_cwg.jit import CHECK_BOUNDS, cache, inline, kernel, options
from pyvrp_cwg.jit.fingerprint import COMPILER, fingerprint
from tests.support import ROOT, posix, python

slow = pytest.mark.slow
native = pytest.mark.skipif(options.PUBLIC_NUMBA, reason="Numba's own cache is in use")
OFFSET = 1

LEGS = """
import sys, numpy as np
from pyvrp_cwg.problem.metric import Plane, leg_lengths
plane = Plane(np.array([[0.0, 0], [3, 4]]))
print(leg_lengths(plane, 0, 0, [1]), "numba" in sys.modules)
"""


def in_cache(folder, **more):
    return {
        "NUMBA_CACHE_DIR": str(folder),
        "XDG_CACHE_HOME": str(folder / "user"),
    } | more


@inline
def shifted(values, index):
    return values[index] + OFFSET


def total(values, count, weight):
    result = 0
    for index in range(count):
        result += shifted(values, index)
    return result, weight * result


def test_a_fingerprint_covers_what_callees_read(monkeypatch):
    before = fingerprint(total)
    monkeypatch.setattr(sys.modules[__name__], "OFFSET", 2)
    assert fingerprint(total) != before


@pytest.mark.parametrize(
    "source",
    [
        "def read(index, offset=VALUE): return index + offset",
        "def read(index, *, offset=VALUE): return index + offset",
        "def read(index): return index + outer.CONSTANT",
        "def read(index): return index + outer.inner.CONSTANT",
        "def read(index): return TABLE[index]",
        "class Pair(NamedTuple): one: int = VALUE\ndef read(index): return Pair().one",
    ],
)
def test_a_fingerprint_covers_defaults_and_constants_of_modules(source):
    def fingerprint_with(value):
        outer, table = ModuleType("outer"), np.zeros(5000)
        outer.inner = ModuleType("inner")
        owner = outer.inner if "inner" in source else outer
        owner.CONSTANT = table[2500] = value
        names = {"VALUE": value, "TABLE": table, "outer": outer}
        exec(source, names := names | {"NamedTuple": NamedTuple})
        return fingerprint(names["read"])

    assert fingerprint_with(1) == fingerprint_with(1) != fingerprint_with(2)


def test_the_compilers_fingerprint_is_that_of_its_source():
    names = (
        "arguments checked kernels lowering native primitives reference shortcuts "
        "translation"
    )
    files = (cache.PACKAGE / "jit" / f"{name}.py" for name in names.split())
    source = "".join(path.read_text() for path in files)
    assert hashlib.sha256(source.encode()).hexdigest()[:12] == COMPILER


@native
@pytest.mark.parametrize("fault", [None, "raises", "miscounts"])
def test_an_unknown_numba_is_tried_first(fault, monkeypatch, tmp_path, caplog):
    from pyvrp_cwg.jit import lowering, probation

    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    monkeypatch.setattr("numba.__version__", "0.99.0")
    monkeypatch.setattr(probation, "passes", probation.passes.__wrapped__)
    if fault == "raises":
        monkeypatch.delattr(lowering, "cpu_target")
    if fault == "miscounts":
        monkeypatch.setattr(
            probation, "_RECORD", np.dtype([("count", "u4"), ("weight", "i8")])
        )
    assert kernel(total)(np.arange(4), 4, 0.5) == (10, 5.0)
    assert len(list(tmp_path.glob("*.o"))) == (fault is None)
    assert ("does not fit" in caplog.text) == (fault is not None)


@native
@pytest.mark.parametrize(
    ("built", "running", "serves"),
    [
        (("x86_64-linux", "x86-64-v2"), ("x86_64-linux", "x86-64-v3"), True),
        (("x86_64-linux", "x86-64-v3"), ("x86_64-linux", "x86-64-v2"), False),
        (("arm64-darwin23.6.0", "generic"), ("arm64-darwin24.1.0", "generic"), True),
    ],
)
def test_which_machines_a_cache_serves(built, running, serves, monkeypatch):
    from pyvrp_cwg.jit import native

    def targets(machine):
        monkeypatch.setattr(native, "target", lambda: machine)
        return native.usable_targets()

    assert (targets(built)[0] in targets(running)) == serves


def test_numbas_own_cache_recovers_from_an_empty_file(monkeypatch, tmp_path):
    from pyvrp_cwg.jit.translation import public_kernel

    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    for _ in range(2):
        assert public_kernel(total, "digest")(np.arange(4), 4, 0.5) == (10, 5.0)
        (stored,) = tmp_path.rglob("*.nbc")
        assert stored.read_bytes()
        stored.write_bytes(b"")


@pytest.mark.skipif(not CHECK_BOUNDS, reason="needs NUMBA_BOUNDSCHECK=1")
def test_bounds_are_checked():
    with pytest.raises(IndexError):
        kernel(total)(np.arange(4), 5, 0.5)


class Holder(NamedTuple):
    row: np.ndarray
    table: np.ndarray


@kernel
def touch(holder, row, way, index):
    if way == 0:
        return holder.row[index]
    if way == 1:
        return holder.table[1, index]
    if way == 2:
        holder.table[index, 1] = 7
    if way == 3:
        return row[index]
    return 7


@native
@pytest.mark.skipif(not CHECK_BOUNDS, reason="needs NUMBA_BOUNDSCHECK=1")
@pytest.mark.parametrize("way", range(4))
def test_a_negative_index_is_out_of_bounds(way):
    arguments = Holder(np.full(3, 7), np.full((3, 3), 7)), np.full(3, 7), way
    assert touch(*arguments, 2) == 7
    for index in -1, 3:
        with pytest.raises(IndexError):
            touch(*arguments, index)


@slow
@native
def test_cold_processes_at_once_a_warm_one_and_a_damaged_file(tmp_path):
    def run(_=None):
        return python("-c", LEGS, env=in_cache(tmp_path)).stdout

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(run, range(3))) == ["[5] False\n"] * 2 + ["[5] True\n"]
    (stored,) = tmp_path.rglob("*.o")
    content = stored.read_bytes()
    stored.write_bytes(content[:200] + b"\xff" * 8 + content[208:])
    assert [run(), run()] == ["[5] True\n", "[5] False\n"]

    shutil.move(tmp_path / "pyvrp_cwg", tmp_path / "moved")  # as into another image
    (tmp_path / "user").mkdir()
    shutil.move(tmp_path / "moved", tmp_path / "user" / "pyvrp_cwg")
    assert run() == "[5] False\n"


@slow
@native
@pytest.mark.parametrize(
    "first", [{"NUMBA_DISABLE_JIT": "1"}, {"NUMBA_CPU_NAME": "x86-64"}], ids=str
)
def test_a_cache_that_was_made_with_other_settings_serves(first, tmp_path):
    if "NUMBA_CPU_NAME" in first and platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip("It needs an x86-64 CPU.")
    assert python("-c", LEGS, env=in_cache(tmp_path, **first)).stdout == "[5] True\n"
    assert python("-c", LEGS, env=in_cache(tmp_path)).stdout == "[5] False\n"


@slow
def test_importing_loads_neither_numba_nor_the_harness():
    program = (
        "import sys, pyvrp_cwg as c; c.solve, c.read;"
        "print([n for n in sys.modules if n == 'numba' or 'harness' in n])"
    )
    assert python("-c", program).stdout == "[]\n"


@slow
@native
@posix
def test_ctrl_c_while_compiling_leaves_no_traceback(tmp_path, small_file):
    env = os.environ | in_cache(tmp_path, NUMBA_NUM_THREADS="1")
    command = [sys.executable, "-m", "pyvrp_cwg", "seed", small_file]
    with subprocess.Popen(
        command, cwd=ROOT, env=env, stderr=subprocess.PIPE, text=True
    ) as process:
        assert "compiling" in process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1] == "pyvrp-cwg: interrupted.\n"
    assert process.returncode == 130


COLD_SOLVE = """
import sys, pyvrp, pyvrp_cwg as cwg
from pyvrp_cwg.compiling import ahead as compiling

result = cwg.solve(cwg.read(sys.argv[1]), pyvrp.stop.MaxRuntime(0.2))
print(result.is_feasible(), "numba" in sys.modules, len(compiling.helpers.processes))
for helper in compiling.helpers.processes.values():
    helper.wait()
"""


@slow
@native
@pytest.mark.long
def test_a_first_solve_compiles_nothing_itself_and_fills_the_cache(
    tmp_path, small_file
):
    runs = [
        python("-c", COLD_SOLVE, small_file, env=in_cache(tmp_path)) for _ in range(2)
    ]
    assert [run.stdout for run in runs] == ["True False 1\n", "True False 0\n"]


EVERY_KIND = """
import sys, warnings, numpy as np, pyvrp, pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.refine.space import subproblem
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from tests import randomised

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
for large in False, True:
    if large:
        subproblem.MOST_ENTRIES, CpuBackend.crowd, CpuBackend.most_waste = 0, 4, 0
    problems = [cwg.Problem.from_file(path) for path in sys.argv[1:]]
    problems += [randomised.limited_plane(rng, 30) for _ in range(5)]
    for size in 9, 90:
        problems.append(cwg.Problem.from_coordinates(*generate(200, route_size=size)))
    for problem in problems:
        for _ in range(3):
            built = cwg.construct(problem, effort=0.1, savings=randomised.settings(rng))
        cwg.construct(problem, start=built.routes[1:], effort=0)
    models = [randomised.model(rng) for _ in range(20)]
    for data in *map(cwg.read, sys.argv[1:]), *models:
        cwg.solve(data, pyvrp.stop.MaxIterations(1), effort=0.1)
print("numba" in sys.modules)
"""


@slow
@native
@pytest.mark.long
def test_after_doctor_nothing_compiles(small_file, tmp_path):
    """The cache is a new one, as other tests would fill any gap in the usual one."""
    env = in_cache(tmp_path / "kernels")
    python("-m", "pyvrp_cwg", "doctor", check=False, env=env)
    files = [
        ROOT / "tests" / "cases" / f"{name}.vrp" for name in ("lkh-backhaul", "lkh-spd")
    ]
    assert python("-c", EVERY_KIND, small_file, *files, env=env).stdout == "False\n"
    # Without docstrings, which must be no part of a kernel's name.
    assert (
        python("-OO", "-c", EVERY_KIND, small_file, *files, env=env).stdout == "False\n"
    )
