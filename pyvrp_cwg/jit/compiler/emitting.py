"""Optimises one translation of a kernel for each CPU, and for a GPU.

LLVM fuses no floating-point operations unless asked to, so all get the same numbers.
"""

import gc
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
import numba

from pyvrp_cwg.jit.arguments import Signature
from pyvrp_cwg.jit.compiler.lowering import lower
from pyvrp_cwg.jit.native import CPUS, machine_for
from pyvrp_cwg.jit.ptx import ENTRY, GPU

_TRIPLE = "nvptx64-nvidia-cuda"
_OLDEST_CARD = "sm_60"  # a driver compiles this for any later one
# Of each `lanes` threads in a row, the first takes a block, and the others idle. A GPU
# has no C library, so the one function that we take from there is defined here.
_ENTRY = f"""
declare i32 @llvm.nvvm.read.ptx.sreg.tid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
declare i32 @on_block(i64*, i64*)
declare double @llvm.sqrt.f64(double)

define double @sqrt(double %square) alwaysinline {{
  %root = call double @llvm.sqrt.f64(double %square)
  ret double %root
}}

define ptx_kernel void @{ENTRY}(i64* %blocks, i32 %count, i32 %lanes) {{
  %results = alloca i64, i32 8
  %own = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %width = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  %group = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %first = mul i32 %group, %width
  %thread = add i32 %first, %own
  %index = udiv i32 %thread, %lanes
  %lane = urem i32 %thread, %lanes
  %leads = icmp eq i32 %lane, 0
  %exists = icmp ult i32 %index, %count
  %works = and i1 %leads, %exists
  br i1 %works, label %work, label %end
work:
  %place = getelementptr i64, i64* %blocks, i32 %index
  %address = load i64, i64* %place
  %block = inttoptr i64 %address to i64*
  %status = call i32 @on_block(i64* %block, i64* %results)
  br label %end
end:
  ret void
}}
"""


def compiled(
    function: Any, signature: Signature, symbol: str, targets: list[str]
) -> Iterator[tuple[str, bytes]]:
    """Yields each target with its code."""
    module, returns = translated(function, signature, symbol)
    if GPU in targets:
        own, machine = for_gpu(module, symbol)
        yield GPU, machine.emit_assembly(own).encode()
    if cpus := [target for target in targets if target != GPU]:
        # An older CPU gets this too, in its own instructions, which shortens the build.
        optimise(module, symbol, machine_for(CPUS[-1]))
        for cpu in cpus:
            content = machine_for(cpu).emit_object(module.clone())
            yield cpu, f"{symbol}\n{returns}\n".encode() + content


def translated(function: Any, signature: Signature, symbol: str) -> tuple[Any, str]:
    # The switch is for a user's own code, and ours cannot run uncompiled.
    is_off, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    was_collecting = gc.isenabled()
    gc.disable()  # so many objects are made that scanning them takes seconds
    try:
        return lower(function, signature, symbol)
    finally:
        numba.config.DISABLE_JIT = is_off
        if was_collecting:
            gc.enable()


def for_gpu(module: Any, symbol: str) -> tuple[Any, Any]:
    """An optimised copy of the module, and the machine that it is for."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(_TRIPLE).create_target_machine(_OLDEST_CARD)
    module, entry = module.clone(), llvm.parse_assembly(_ENTRY)
    module.get_function(symbol).name = "on_block"
    for one in module, entry:
        one.triple, one.data_layout = _TRIPLE, str(machine.target_data)
    module.link_in(entry)
    optimise(module, ENTRY, machine)
    return module, machine


def optimise(module: Any, symbol: str, machine: Any) -> None:
    """Only the function with this symbol stays visible."""
    for value in *module.functions, *module.global_variables:
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.loop_unrolling = True, False
    first = llvm.create_new_module_pass_manager()
    # Inlining first spares optimising each routine again in each of its callers.
    first.add_sroa_pass()
    first.add_simplify_cfg_pass()
    first.add_always_inliner_pass()
    first.add_global_dead_code_eliminate_pass()
    first.run(module, llvm.create_pass_builder(machine, tuning))
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
