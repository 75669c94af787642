"""The threads that this process may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.jit.waiting import own_account, use_account

Job = TypeVar("Job")
Answer = TypeVar("Answer")


_chosen: ContextVar[int | None] = ContextVar("threads", default=None)
_heed: ContextVar[Callable[[], None] | None] = ContextVar("heed", default=None)
_BETWEEN_LOOKS = 0.05  # seconds


@contextmanager
def heeding(look: Callable[[], None] | None) -> Iterator[None]:
    """Long work in here calls ``look`` often, in this thread. It may raise."""
    token = _heed.set(look)
    try:
        yield
    finally:
        _heed.reset(token)


def heed() -> None:
    if look := _heed.get():
        look()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Sets the number for this call alone. None leaves it as it is."""
    token = _chosen.set(count or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


def num_threads() -> int:
    if chosen := _chosen.get() or numba_setting("NUMBA_NUM_THREADS"):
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

    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

    def unless_abandoned() -> None:
        if abandoned:
            raise CancelledError

    abandoned = False
    context = copy_context()
    pool = ThreadPoolExecutor(
        workers, initializer=use_account, initargs=(own_account(),)
    )
    context.run(_chosen.set, 1)  # the cores are taken, so jobs start no threads
    context.run(_heed.set, unless_abandoned)
    try:
        futures = [pool.submit(context.copy().run, work, job) for job in jobs]
        for future in futures:
            while not wait([future], _BETWEEN_LOOKS).done:
                heed()
            future.result()
        return [future.result() for future in futures]
    except BaseException:
        abandoned = True
        if stop is not None:
            stop()
        raise
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C drops the queue
