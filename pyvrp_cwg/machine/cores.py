"""The cores that this process may use, and how much of them it really gets."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Lock

from pyvrp_cwg.machine import cgroups

_TELLING = 80_000_000  # nanoseconds of all threads; in fewer, a queue may be chance
_quota = cache(cgroups.cpu_quota)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return min(cores, math.ceil(_quota() or cores))


class Contention:
    """How long one call's threads ran, and queued for a core. Only Linux tells."""

    def __init__(self) -> None:
        self._ran = self._queued = self._passed = 0.0
        self._lock = Lock()

    @contextmanager
    def timing(self, threads: int) -> Iterator[None]:
        """Times a job that runs on one of so many threads."""
        before = _running_and_queuing()
        yield
        ran, queued = (now - then for now, then in zip(_running_and_queuing(), before))
        with self._lock:
            self._ran, self._queued = self._ran + ran, self._queued + queued
            self._passed += (ran + queued) / threads

    @property
    def cores(self) -> int | None:
        """What the threads got together, if they queued for much of their time."""
        if self._ran + self._queued < _TELLING or 2 * self._queued < self._ran:
            return None
        return max(round(self._ran / self._passed), 1)


def _running_and_queuing() -> tuple[int, int]:
    with suppress(OSError, ValueError):
        ran, queued, _ = Path("/proc/thread-self/schedstat").read_bytes().split()
        return int(ran), int(queued)
    return 0, 0
