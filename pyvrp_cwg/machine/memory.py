"""The memory that this process may use."""

import sys

from pyvrp_cwg.exceptions import TooLargeError
from pyvrp_cwg.machine import cgroups

# What threads and the allocator reserve counts against `ulimit -v`, even unused.
_THREAD_SPACE = 1 << 27
_TRIFLE = 1 << 24  # bytes, for which asking takes longer than the work


def available_memory() -> int:
    """Bytes that can still be allocated."""
    import psutil

    limits = [psutil.virtual_memory().available]
    if (left := cgroups.memory_left()) is not None:
        limits.append(left)
    if sys.platform == "linux":
        process = psutil.Process()
        usage = process.memory_info()
        for kind, used in (
            (psutil.RLIMIT_AS, usage.vms),
            (psutil.RLIMIT_DATA, usage.data),
        ):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                limits.append(max(limit - used - _THREAD_SPACE, 0))
    return min(limits)


def require_memory(
    needed: int, what: str, advice: str, available: int | None = None
) -> None:
    if available is None:
        if needed < _TRIFLE:
            return
        available = available_memory()
    if needed > available:
        raise TooLargeError(
            f"{what} needs {_size(needed)} of memory, but {_size(available)} is "
            f"available. {advice}"
        )


def _size(num_bytes: int) -> str:
    if num_bytes >= 1e9:
        return f"{num_bytes / 1e9:,.1f} GB"
    return f"{num_bytes / 1e6:.1f} MB"
