"""Makes a GPU's code of a kernel, from the same translation as the CPU's.

A kernel reads its arguments from one block of words. On a GPU it is given the addresses
of many such blocks, and a thread runs it on each. LLVM fuses no floating-point
operations unless asked to, so both devices compute the same numbers.
"""

import hashlib
import re
from typing import Any, NamedTuple

from pyvrp_cwg.exceptions import DeviceError
from pyvrp_cwg.jit import cache as disk
from pyvrp_cwg.jit.arguments import Signature
from pyvrp_cwg.jit.fingerprint import fingerprint
from pyvrp_cwg.jit.interrupts import interrupts_deferred
from pyvrp_cwg.jit.options import CHECK_BOUNDS, PUBLIC_NUMBA, compiler_enabled
from pyvrp_cwg.jit.waiting import as_compiling

ENTRY = "on_blocks"
WARP = 32  # threads, which run in step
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


class Packing(NamedTuple):
    """How densely jobs fill a card. It changes their speed, and never their result."""

    per_warp: int = 1  # jobs, which wait for each other wherever their steps differ
    registers: int | None = None  # at most, for a thread. With fewer, more warps fit.

    def capped(self, code: bytes) -> bytes:
        if self.registers is None:
            return code
        header = rb"\.entry %b\([^)]*\)" % ENTRY.encode()
        return re.sub(header, rb"\g<0> .maxnreg %d" % self.registers, code)


def ptx_of(kernel: Any, signature: Signature) -> bytes:
    """From the disk cache, if it is there."""
    function = kernel.__wrapped__
    entry = hashlib.sha256((_ENTRY + _OLDEST_CARD).encode()).hexdigest()
    arguments = fingerprint((signature, CHECK_BOUNDS, entry))
    name = f"{function.__name__}-{fingerprint(function)}-{arguments}.ptx"
    if (code := disk.read(name)) is None:
        with as_compiling(), interrupts_deferred(), compiler_enabled():
            module, machine = module_for_gpu(function, signature)
            disk.write(name, code := machine.emit_assembly(module).encode())
    return code


def module_for_gpu(function: Any, signature: Signature) -> tuple[Any, Any]:
    """The optimised module, and the machine that it is for."""
    import llvmlite.binding as llvm

    from pyvrp_cwg.jit import native, probation

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    if PUBLIC_NUMBA or not probation.passes():
        raise DeviceError("The search needs our quick compiler to run on a GPU.")
    from pyvrp_cwg.jit.lowering import lower

    machine = llvm.Target.from_triple(_TRIPLE).create_target_machine(_OLDEST_CARD)
    module = lower(function, signature, "on_block")[0]
    entry = llvm.parse_assembly(_ENTRY)
    for one in module, entry:
        one.triple, one.data_layout = _TRIPLE, str(machine.target_data)
    module.link_in(entry)
    native.optimise(module, ENTRY, machine)
    return module, machine
