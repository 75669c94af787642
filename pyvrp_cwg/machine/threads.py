"""The threads that this process may use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pyvrp_cwg.jit.options import numba_setting

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def num_threads() -> int:
    if chosen := numba_setting("NUMBA_NUM_THREADS"):
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
