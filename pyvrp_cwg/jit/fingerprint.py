"""Sums up all that a kernel's machine code depends on, without compiling it."""

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from pyvrp_cwg.jit.marks import ByType, Routine


@cache
def _compiler() -> bytes:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return b"".join(path.read_bytes() for path in files)


def fingerprint(value: Any) -> str:
    """Of a function with all that it calls and reads, or of a signature."""
    text = "\n".join(_described(value, set()))
    return hashlib.sha256(_compiler() + text.encode()).hexdigest()[:16]


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            code = value.__code__
            yield repr((code.co_code, code.co_consts, code.co_names))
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
