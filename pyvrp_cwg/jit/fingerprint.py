"""Sums up all that a kernel's machine code depends on, without compiling it."""

import hashlib
import opcode
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pyvrp_cwg.jit.marks import ByType, Routine

# Stands for the code that makes machine code, since a bundled app has no source files.
# A test says when it must change, and to what.
COMPILER = "9cddb5f942e3"
_IDLE = frozenset((opcode.opmap["CACHE"], opcode.opmap["NOP"]))
_WITH_CONSTANT = frozenset(opcode.hasconst)
# Their constants never change, and what else they hold depends on what was imported.
_LIBRARIES = frozenset(("numpy", "math"))


def fingerprint(value: Any) -> str:
    """Returns a digest of a function with all that it calls and reads, or of a
    signature.
    """
    text = "\n".join([COMPILER, *_described(value, set())])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _instructions(code: CodeType) -> str:
    """Describes constants by value, as ``python -OO`` drops docstrings from among
    them.
    """
    constants, raw = code.co_consts, code.co_code
    steps = [
        (kind, constants[argument] if kind in _WITH_CONSTANT else argument)
        for kind, argument in zip(raw[::2], raw[1::2])
        if kind not in _IDLE
    ]
    return repr((sys.version_info[:2], steps, code.co_names))


def _read_by(function: FunctionType) -> Iterator[Any]:
    """The values outside its code that the compiler builds in."""
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    yield from (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
    modules: set[ModuleType] = set()
    for value in values:  # which grows, as `module.CONSTANT` may lead to more modules
        yield value
        if isinstance(value, ModuleType) and value not in modules:
            modules.add(value)
            if value.__name__.partition(".")[0] not in _LIBRARIES:
                values += [vars(value).get(name) for name in names]


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            yield _instructions(value.__code__)
            yield from _described(tuple(_read_by(value)), seen)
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
        fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        yield repr((value.__name__, *fields))
        methods = [one for one in vars(value).items() if isinstance(one[1], Routine)]
        yield from _described(tuple(methods), seen)
    elif isinstance(value, np.ndarray):  # its repr leaves out items and digits
        yield repr((value.dtype, value.tolist()))
    else:  # a module's own description has its path
        yield getattr(value, "__name__", None) or repr(value)
