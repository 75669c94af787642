"""Sums up all that a kernel's machine code depends on, without compiling it."""

import hashlib
import opcode
import platform
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pyvrp_cwg.jit.arguments import layout_of
from pyvrp_cwg.jit.marks import ByType, Routine

_IDLE = frozenset((opcode.opmap["CACHE"], opcode.opmap["NOP"]))
_WITH_CONSTANT = frozenset(opcode.hasconst)
# Their constants never change, and what else they hold depends on what was imported.
_LIBRARIES = frozenset(("numpy", "math"))


def fingerprint(value: Any) -> str:
    """Returns a digest of a function with all that it calls and reads, or of a
    signature.
    """
    _describe(value, lines := [_compiler()], {})
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:12]


@cache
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


def _describe(value: Any, lines: list[str], seen: dict[int, str]) -> None:
    if value is None or type(value) in (str, int):
        lines.append(repr(value))
    elif isinstance(value, tuple):
        lines.append("(")
        for item in value:
            _describe(item, lines, seen)
        lines.append(")")
    elif isinstance(value, np.dtype):
        lines.append(layout_of(value))
    elif id(value) in seen:
        lines.append(seen[id(value)])
    elif isinstance(value, FunctionType):
        seen[id(value)] = f"number {len(seen)}"
        lines.append(_instructions(value.__code__))
        _describe(tuple(_read_by(value)), lines, seen)
    elif isinstance(value, Routine):
        _describe((value.inlined, value.function), lines, seen)
    elif isinstance(value, ByType):
        _describe(tuple(value.versions.items()), lines, seen)
    elif isinstance(value, type):
        seen[id(value)] = f"number {len(seen)}"
        fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        lines.append(repr((value.__name__, *fields)))
        methods = [one for one in vars(value).items() if isinstance(one[1], Routine)]
        _describe(tuple(methods), lines, seen)
    elif isinstance(value, np.ndarray):  # its repr leaves out items and digits
        lines.append(layout_of(value.dtype) + repr(value.tolist()))
    else:  # a module's own description has its path
        lines.append(getattr(value, "__name__", None) or repr(value))


@cache
def _compiler() -> str:
    """Stands for the code that makes machine code, and the system that it is for."""
    folder = Path(__file__).parent
    files = (
        folder / "arguments.py",
        folder / "native.py",
        *sorted(folder.glob("compiler/*.py")),
    )
    texts = (path.read_text("utf-8") for path in files)
    return hashlib.sha256(
        "".join([*texts, sys.platform, platform.machine()]).encode()
    ).hexdigest()
