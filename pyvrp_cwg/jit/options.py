"""Whether kernels were built ahead, and what the environment asks of them."""

import os
from importlib.util import find_spec

# The build writes that module into a wheel. A checkout compiles what has changed.
IS_BUILT = find_spec("pyvrp_cwg.jit.built") is not None


def numba_setting(name: str) -> int:
    """The number in one of Numba's variables, or 0."""
    value = os.environ.get(f"NUMBA_{name}", "")
    return int(value) if value.isdecimal() else 0


CHECK_BOUNDS = not IS_BUILT and bool(numba_setting("BOUNDSCHECK"))
