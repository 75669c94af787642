"""What the environment asks of the compiler, read without importing Numba."""

import os
import re
import sys
from functools import cache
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


@cache
def internals_known() -> bool:
    from importlib.metadata import PackageNotFoundError, version

    try:
        series = tuple(map(int, re.findall(r"\d+", version("numba"))[:2]))
    except PackageNotFoundError:
        return False
    return (0, 61) <= series <= (0, 68)
