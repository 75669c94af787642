"""The threads that this process may use."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from time import perf_counter
from typing import TypeVar

from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.jit.waiting import own_account, use_account
from pyvrp_cwg.machine.cores import Contention, usable_cores

Job = TypeVar("Job")
Answer = TypeVar("Answer")


_chosen: ContextVar[int | None] = ContextVar("threads", default=None)
_contention: ContextVar[Contention | None] = ContextVar("contention", default=None)
_heed: ContextVar[Callable[[], None] | None] = ContextVar("heed", default=None)
BETWEEN_LOOKS = 0.05  # seconds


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
    measuring = _contention.set(_contention.get() or Contention())
    try:
        yield
    finally:
        _chosen.reset(token)
        _contention.reset(measuring)


def num_threads() -> int:
    """No more than there are cores, as a plan of work counts on each of them."""
    chosen = _chosen.get() or numba_setting("NUMBA_NUM_THREADS")
    return 1 if chosen == 1 else min(int(chosen or usable_cores()), usable_cores())


def cores_at_work() -> int:
    """The threads, or the cores that they really get where those are busy."""
    contention, threads = _contention.get(), num_threads()
    return min(threads, contention.cores or threads) if contention else threads


def sound_out_cores(seconds: float) -> None:
    """Keeps all threads busy for so long, so that ``cores_at_work`` knows at once."""

    def spin(_: int) -> None:
        end = perf_counter() + seconds
        while perf_counter() < end:
            zlib.crc32(block)  # which frees the GIL

    block = bytes(1 << 20)
    in_threads(spin, range(num_threads()))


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

    def timed(job: Job) -> Answer:
        with contention.timing(workers):
            return work(job)

    abandoned, contention = False, _contention.get() or Contention()
    context = copy_context()
    pool = ThreadPoolExecutor(
        workers, initializer=use_account, initargs=(own_account(),)
    )
    context.run(_chosen.set, 1)  # the cores are taken, so jobs start no threads
    context.run(_heed.set, unless_abandoned)
    try:
        futures = [pool.submit(context.copy().run, timed, job) for job in jobs]
        for future in futures:
            while not wait([future], BETWEEN_LOOKS).done:
                heed()
            future.result()
            heed()  # or many short jobs would pass without a look
        return [future.result() for future in futures]
    except BaseException:
        abandoned = True
        if stop is not None:
            stop()
        raise
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C drops the queue
