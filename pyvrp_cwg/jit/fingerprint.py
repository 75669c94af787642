"""Sums up all that a kernel's machine code depends on, without compiling it."""

import hashlib
import opcode
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from pyvrp_cwg.jit.marks import ByType, Routine

# Stands for the code that makes machine code, since a bundled app has no source files.
# A test says when it must change, and to what.
COMPILER = "df0c743a7199"
_IDLE = frozenset((opcode.opmap["CACHE"], opcode.opmap["NOP"]))
_WITH_CONSTANT = frozenset(opcode.hasconst)


def fingerprint(value: Any) -> str:
    """Of a function with all that it calls and reads, or of a signature."""
    text = "\n".join([COMPILER, *_described(value, set())])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _instructions(code: CodeType) -> str:
    """With constants by value, as ``python -OO`` drops docstrings from among them."""
    constants, raw = code.co_consts, code.co_code
    steps = [
        (kind, constants[argument] if kind in _WITH_CONSTANT else argument)
        for kind, argument in zip(raw[::2], raw[1::2])
        if kind not in _IDLE
    ]
    return repr((sys.version_info[:2], steps, code.co_names))


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            code = value.__code__
            yield _instructions(code)
            used = [value.__globals__.get(name) for name in code.co_names]
            held = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _described((*used, *held), seen)
    elif isinstance(value, Routine):
        yield from _described((value.inlined, value.function), seen)
    elif isinstance(value, ByType):
        yield from _described(tuple(value.versions.items()), seen)
    elif isinstance(value, tuple):
        yield "("
        for item in value:
            yield from _described(item, seen)
        yield ")"
    elif isinstance(value, type):
        yield repr((value.__name__, getattr(value, "_fields", None)))
    else:  # a module's own description has its path
        yield getattr(value, "__name__", None) or repr(value)
