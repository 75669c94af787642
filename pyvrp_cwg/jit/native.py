"""Machine code: made from a module for a baseline of CPUs, and loaded again."""

import ctypes
import platform
import re
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from pyvrp_cwg.jit.options import numba_setting

_V2 = ("cx16", "popcnt", "sahf", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_BASELINES = "x86-64-v3", "x86-64-v2", "x86-64"
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_char_p)


class Code(NamedTuple):
    returns: str  # a letter of ``struct`` for each value
    content: bytes  # an object file


@cache
def target() -> tuple[str, str]:
    """The system, and the best baseline that this CPU meets."""
    cpu = numba_setting("CPU_NAME")
    if not cpu and platform.machine().lower() in ("x86_64", "amd64"):
        features, cpu = llvm.get_host_cpu_features(), "x86-64"
        for name, needed in ("x86-64-v2", _V2), ("x86-64-v3", _V3):
            cpu = name if all(map(features.get, needed)) else cpu
    return llvm.get_process_triple(), cpu or "generic"


def usable_targets() -> list[tuple[str, str]]:
    """Lists the processors whose code runs here, best first. An update of the system
    changes none.
    """
    triple, cpu = target()
    system = re.sub(r"(darwin|macosx?|bsd)[\d.]+", r"\1", triple)
    cpus = _BASELINES[_BASELINES.index(cpu) :] if cpu in _BASELINES else [cpu]
    return [(system, one) for one in cpus]


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu = target()
    # The relocations that LLVM's in-memory linker supports on each architecture.
    reloc = {"x86": "static", "ppc": "pic"}.get(triple[:3], "default")
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu, opt=2, reloc=reloc, codemodel="jitdefault", jit=True
    )


def emit(module: Any, symbol: str) -> bytes:
    optimise(module, symbol, machine := _machine())
    return machine.emit_object(module)


def optimise(module: Any, symbol: str, machine: Any) -> None:
    """Only the function with this symbol stays visible."""
    for value in *module.functions, *module.global_variables:
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.loop_unrolling = True, False
    first = llvm.create_new_module_pass_manager()
    if hasattr(first, "add_sroa_pass"):  # from llvmlite 0.45
        # Inlining first spares optimising each routine again in each of its callers.
        first.add_sroa_pass()
        first.add_simplify_cfg_pass()
        first.add_always_inliner_pass()
        first.add_global_dead_code_eliminate_pass()
        first.run(module, llvm.create_pass_builder(machine, tuning))
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())


def load(code: Code, symbol: str) -> Callable[[list[int]], Any]:
    """A function of the words of the arguments. It frees the GIL."""
    engine, results = _engine(), struct.Struct(code.returns)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.content))
    engine.finalize_object()
    entry = _ENTRY(engine.get_function_address(symbol))
    buffer = ctypes.c_char * (results.size + 8)

    def call(words: list[int]) -> Any:
        answer = buffer()
        if entry(struct.pack(f"{len(words)}q", *words), answer):
            raise IndexError(f"{symbol} went out of an array's bounds.")
        values = results.unpack_from(answer)
        return values if len(values) > 1 else values[0] if values else None

    return call
