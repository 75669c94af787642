"""The memory that this process may use."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from pyvrp_cwg.exceptions import TooLargeError
from pyvrp_cwg.machine import cgroups

# What threads and the allocator reserve counts against `ulimit -v`, even unused.
_THREAD_SPACE = 1 << 27


def available_memory() -> int | None:
    """Bytes that can still be allocated, or None if the system does not say."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        report = Path("/proc/meminfo").read_text()
        limits.append(1024 * int(report.split("MemAvailable:")[1].split()[0]))
    if sys.platform == "win32":
        import psutil

        limits.append(psutil.virtual_memory().available)
    if (left := cgroups.memory_left()) is not None:
        limits.append(left)
    with suppress(ImportError, OSError, IndexError, ValueError):
        import resource

        status = Path("/proc/self/status").read_text()
        for kind, name in (
            (resource.RLIMIT_AS, "VmSize:"),
            (resource.RLIMIT_DATA, "VmData:"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                used = 1024 * int(status.split(name)[1].split()[0])
                limits.append(max(limit - used - _THREAD_SPACE, 0))
    return min(limits, default=None)


def require_memory(
    needed: int, what: str, advice: str, available: int | None = None
) -> None:
    if available is None:
        available = available_memory()
    if available is not None and needed > available:
        raise TooLargeError(
            f"{what} needs {_size(needed)} of memory, but {_size(available)} is "
            f"available. {advice}"
        )


def _size(num_bytes: int) -> str:
    if num_bytes >= 1e9:
        return f"{num_bytes / 1e9:,.1f} GB"
    return f"{num_bytes / 1e6:.1f} MB"
