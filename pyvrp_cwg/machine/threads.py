"""Runs jobs on the threads that this process may use."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.machine.cores import usable_cores

Job = TypeVar("Job")
Answer = TypeVar("Answer")

BETWEEN_POLLS = 0.05  # seconds


def num_threads(wanted: int | None = None) -> int:
    """No more than there are cores, as a plan of work counts on each of them."""
    wanted = wanted or numba_setting("NUM_THREADS")
    return 1 if wanted == 1 else min(int(wanted or usable_cores()), usable_cores())


def in_threads(
    work: Callable[[Job], Answer],
    jobs: Sequence[Job],
    threads: int,
    stop: Callable[[], None] | None = None,
    poll: Callable[[], object] | None = None,
    apart: bool = False,
) -> list[Answer]:
    """Maps ``work`` over jobs that release the GIL.

    The caller's thread calls ``poll`` while it waits. After an error or Ctrl-C, it
    calls ``stop``, which must make any long job end soon. With ``apart``, the caller's
    thread never works, so that it hears Ctrl-C even during one long kernel.

    No thread outlives the call. Numba's own pools do, which makes them unsafe
    either across a fork or under concurrent callers.
    """
    if (threads := min(threads, len(jobs))) <= (0 if apart else 1):
        return [work(job) for job in jobs]

    from concurrent.futures import ThreadPoolExecutor, wait

    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(work, job) for job in jobs]
        for future in futures:
            is_done = False
            while not is_done:
                if is_done := bool(wait([future], BETWEEN_POLLS).done):
                    future.result()
                if poll is not None:
                    poll()
        return [future.result() for future in futures]
    except BaseException:
        if stop is not None:
            stop()
        raise
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C drops the queue
