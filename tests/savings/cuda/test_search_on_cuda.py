"""The search's own code for a GPU. It needs a CUDA extra, but no GPU."""

import ctypes
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import llvmlite.binding as llvm
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.jit import native, ptx
from pyvrp_cwg.jit.compiler import emitting
from pyvrp_cwg.refine import GpuJobs
from pyvrp_cwg.savings.cuda import runtime
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.many import outcomes_of
from tests.savings.cuda.emulated import EmulatedGpu
from tests.savings.cuda.test_toolchain import check_calls
from tests.standalone.models import small_problems

pytest.importorskip("cupy", reason="needs the extra cuda12 or cuda13")
REGISTERS = "tid", "ntid", "ctaid"


class Retargeted(EmulatedGpu):
    """Runs the module that was optimised for a card, on this CPU, thread by thread."""

    def __init__(self):
        super().__init__()
        self.codes, self._programs = [], {}

    def program_for(self, kernel, signature):
        if signature not in self._programs:
            module, machine = emitting.for_gpu(
                emitting.translated(kernel.__wrapped__, signature, "job")[0], "job"
            )
            self._programs[signature] = _on_this_cpu(str(module))
            self.codes.append(machine.emit_assembly(module))
        return self._programs[signature]


def _on_this_cpu(text):
    for name in REGISTERS:
        call = rf"(tail )?call [^\n]*@llvm.nvvm.read.ptx.sreg.{name}.x\(\)[^\n]*"
        text = re.sub(call, f"load volatile i32, ptr @{name}", text)
        text += f"@{name} = global i32 0\n"
    text = re.sub(r'ptx_kernel |target (triple|datalayout) = ".*"', "", text)
    machine, module = native.machine_for(native.best_cpu()), llvm.parse_assembly(text)
    module.triple = llvm.get_process_triple()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    shape = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int32, ctypes.c_int32)

    def program(grid, width, blocks, count, lanes):
        entry = shape(engine.get_function_address(ptx.ENTRY))
        tid, ntid, ctaid = (
            ctypes.c_int32.from_address(engine.get_global_value_address(name))
            for name in REGISTERS
        )
        ntid.value = width
        for thread in reversed(range(grid * width)):
            ctaid.value, tid.value = divmod(thread, width)
            entry(blocks.ctypes.data, count, lanes)

    return program


@pytest.fixture(scope="module")
def gpu():
    return Retargeted()


@pytest.mark.parametrize(("effort", "per_warp"), [(0, 32), (1, 32), (1, 4), (1, 1)])
def test_it_gives_the_cpus_routes_at_full_size(gpu, effort, per_warp):
    jobs = GpuJobs(gpu, ptx.Packing(per_warp))
    problems = small_problems(33, most=256)
    settings = Settings(effort, 7, "cuda")
    built = [one.built for one in outcomes_of(problems, settings, int, jobs)]
    expected = cwg.construct_many(problems, effort=effort, seed=7)
    assert [one.routes for one in built] == [one.routes for one in expected]
    assert {one.stats.device for one in built} == {"cuda"}
    check_calls(gpu.xp.calls)


@pytest.mark.parametrize("card", ["sm_75", "sm_89", "sm_90"])
def test_it_compiles_with_a_small_stack_and_no_fusing(gpu, card, monkeypatch, tmp_path):
    """As a whole program, which is how a driver assembles it."""
    packaged = Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/ptxas")
    if not (assembler := next(packaged, None) or shutil.which("ptxas")):
        pytest.skip("It needs ptxas, from the package nvidia-cuda-nvcc.")
    monkeypatch.setattr(runtime, "open_gpu", lambda: gpu)
    for effort in 0, 0.01:
        cwg.construct_many(small_problems(3), effort=effort, device="cuda")
    assert len(gpu.codes) == 5  # savings, set-up, the search twice, and its end
    for code in gpu.codes:
        # The assembler may fuse a multiply or an add that names no rounding.
        assert not re.search(r"\b(fma|mad)\.\w+\.f|\b(mul|add|sub)\.f|\.approx", code)
        assert ".extern" not in code
        (source := tmp_path / "job.ptx").write_text(code)
        command = [
            assembler,
            "-v",
            f"-arch={card}",
            source,
            "-o",
            tmp_path / "job.cubin",
        ]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        # A job calls the loop from several places, and saves registers round each call.
        if "iterate" in code:
            assert sum(map(int, re.findall(r"(\d+) bytes stack frame", log))) <= 1024
        else:
            assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}

    source.write_bytes(ptx.Packing(registers=64).capped(code.encode()))
    capped = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "Used 64 registers" in capped and "Used 64 registers" not in log
