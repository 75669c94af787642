"""What the environment asks of the compiler, read without importing Numba."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def numba_setting(name: str) -> Any:
    """Numba's own value once it is imported, else the variable that it would read."""
    if (config := sys.modules.get("numba.core.config")) and hasattr(config, name):
        return getattr(config, name)
    value = os.environ.get(name if name.startswith("NUMBA_") else f"NUMBA_{name}", "")
    return int(value) if value.isdecimal() else value or None


CHECK_BOUNDS = bool(numba_setting("BOUNDSCHECK"))
# Takes the path of a Numba whose internals we do not know.
PUBLIC_NUMBA = os.environ.get("CWG_PUBLIC_NUMBA", "") not in ("", "0")


@contextmanager
def compiler_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for a user's own code. Ours cannot run uncompiled."""
    from numba import config

    if not (usual := config.DISABLE_JIT):
        yield
        return
    config.DISABLE_JIT = 0
    try:
        yield
    finally:
        config.DISABLE_JIT = usual
