"""The CPUs that machine code is made for, and loading it."""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

IS_X86 = llvm.get_process_triple().startswith("x86_64")
# The first runs on any CPU of the platform.
CPUS = ["x86-64", "x86-64-v3"] if IS_X86 else ["generic"]
_V3 = (
    "cx16 popcnt sahf sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
)
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_char_p)


@cache
def best_cpu() -> str:
    has_v3 = IS_X86 and all(map(llvm.get_host_cpu_features().get, _V3.split()))
    return CPUS[has_v3]


def machine_for(cpu: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple = llvm.get_process_triple()
    # The relocations that LLVM's in-memory linker supports on each architecture.
    reloc = {"x86": "static", "ppc": "pic"}.get(triple[:3], "default")
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu, opt=2, reloc=reloc, codemodel="jitdefault", jit=True
    )


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine_for(CPUS[0]))


class Loaded(NamedTuple):
    call: Callable[[Any], Any]  # with the block of the arguments; it frees the GIL
    entry: int  # the address at which other compiled code can call it


def load(code: bytes) -> Loaded:
    """Makes machine code ready to run.

    The code is a line with its symbol, one with a letter of ``struct`` for each value
    that it returns, and an object file.
    """
    symbol, returns, content = code.split(b"\n", 2)
    engine, results, name = _engine(), struct.Struct(returns), symbol.decode()
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    entry = _ENTRY(address := engine.get_function_address(name))
    buffer = ctypes.c_char * (results.size + 8)

    def call(block: Any) -> Any:
        answer = buffer()
        if entry(block, answer):
            raise IndexError(f"{name} went out of an array's bounds.")
        values = results.unpack_from(answer)
        return values if len(values) > 1 else values[0] if values else None

    return Loaded(call, address)
