"""The cores, processes and memory that this process may use."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

from pyvrp_cwg.exceptions import TooLargeError

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def num_threads() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


def in_threads(
    work: Callable[[Job], Answer],
    jobs: Sequence[Job],
    stop: Callable[[], None] | None = None,
) -> list[Answer]:
    """Maps ``work`` over jobs that release the GIL, and are short or heed ``stop``.

    No thread outlives the call. Numba's own pools do, which makes them unsafe
    either across a fork or under concurrent callers.
    """
    workers = min(num_threads(), len(jobs))
    if workers <= 1:
        return [work(job) for job in jobs]

    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(work, jobs))
    except BaseException:
        if stop is not None:
            stop()
        raise
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C drops the queue


def start_python(
    program: str, variables: dict[str, str], **streams: Any
) -> subprocess.Popen[bytes]:
    """A process that imports what this one would, and reads from a pipe."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.PIPE,
        env=os.environ | variables | {"PYTHONPATH": path},
        **streams,
    )


def available_memory() -> int | None:
    """Bytes that can still be allocated, or None if the system does not say."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        report = Path("/proc/meminfo").read_text()
        limits.append(1024 * int(report.split("MemAvailable:")[1].split()[0]))
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", container_limit).read_text()))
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
