"""Runs jobs on threads, or on the workers of a user's executor or Dask cluster."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.cores import usable_cores
from pyvrp_cwg.machine.threads import (
    BETWEEN_LOOKS,
    Answer,
    Job,
    cores_at_work,
    heed,
    in_threads,
    num_threads,
    using_threads,
)

_LOOKS_BETWEEN_COUNTS = 20  # of a cluster's workers, which takes a message


class _Workers:
    """Those of an executor or a Dask client, for as long as one call lasts."""

    def __init__(self, executor: Any) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        self.executor = executor.get_executor(pure=False) if self._client else executor
        self.count, self._has_warned = 0, False
        self.count_again()

    def count_again(self) -> None:
        """0 while none is alive. An executor does not say, so then it is a guess."""
        if self._client is None:
            self.count = getattr(self.executor, "_max_workers", None) or usable_cores()
            return
        try:
            self.count = sum(self._client.nthreads().values())
        except Exception as error:  # whatever it is, the work can be done here
            self.give_up(error)

    def give_up(self, error: BaseException) -> None:
        self.count = 0
        self.warn_of(error)

    def warn_of(self, error: BaseException) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"The executor failed ({error!r:.200}), so this process does what it "
                "could not. Each worker needs this version of pyvrp_cwg.",
                SeedWarning,
                stacklevel=2,
            )


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)


def check_executor(executor: Any) -> None:
    if executor is not None and (
        isinstance(executor, type) or not callable(getattr(executor, "submit", None))
    ):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{executor!r:.60}."
        )


@contextmanager
def using_executor(executor: Any) -> Iterator[None]:
    with _using(None if executor is None else _Workers(executor)):
        yield


@contextmanager
def _using(workers: _Workers | None) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def num_workers() -> int:
    """0 without an executor."""
    workers = _workers.get()
    return workers.count if workers else 0


def num_lanes() -> int:
    """The jobs that ``spread`` runs at once."""
    return num_workers() or num_threads()


def lanes_at_work() -> int:
    return num_workers() or cores_at_work()


def spread(
    work: Callable[[Job], Answer],
    make_job: Callable[[int, bool], Job],
    count: int,
    clock: Clock,
) -> list[Answer | None]:
    """The answers to so many jobs. None stands for one that the time ran out on.

    A job is made when its turn comes, from its index and whether it will be sent away.
    One that a worker loses is made again, and done here.
    """
    workers = _workers.get()

    def here(index: int) -> Answer | None:
        with _using(None):
            return None if clock.expired else work(make_job(index, False))

    if workers and count > 1 and not workers.count:
        workers.count_again()
    if not workers or not workers.count or count == 1:
        return in_threads(here, range(count), clock.cancel)

    def packed(index: int) -> bytes:
        # Dask would look into tuples, and hand back arrays that cannot be written to.
        return pickle.dumps((work, make_job(index, True)), pickle.HIGHEST_PROTOCOL)

    return _Dispatch(workers, packed, here, count, clock).run()


def _answer(job: bytes) -> bytes:
    work, arguments = pickle.loads(job)
    with using_threads(1), _using(None):
        return pickle.dumps(work(arguments), pickle.HIGHEST_PROTOCOL)


class _Dispatch(Generic[Answer]):
    """Keeps few jobs under way, so that memory stays small and their time is known."""

    def __init__(
        self,
        workers: _Workers,
        packed: Callable[[int], bytes],
        here: Callable[[int], Answer | None],
        count: int,
        clock: Clock,
    ) -> None:
        self._workers, self._clock = workers, clock
        self._packed, self._here = packed, here
        self._answers: list[Answer | None] = [None] * count
        self._waiting = deque(range(count))
        self._under_way: dict[Future[bytes], int] = {}

    def run(self) -> list[Answer | None]:
        workers, clock, idle = self._workers, self._clock, 0
        try:
            while self._send() and not clock.is_far_overdue:
                done, _ = wait(self._under_way, BETWEEN_LOOKS, FIRST_COMPLETED)
                for future in done:
                    self._receive(future)
                idle = 0 if done else idle + 1
                if idle and idle % _LOOKS_BETWEEN_COUNTS == 0:
                    workers.count_again()
                heed()
        finally:
            for future in self._under_way:
                future.cancel()
        left = [*self._under_way.values(), *self._waiting]
        for index, answer in zip(left, in_threads(self._here, left, clock.cancel)):
            self._answers[index] = answer
        return self._answers

    def _send(self) -> bool:
        """Says whether there is anything to wait for."""
        workers, clock = self._workers, self._clock
        # Without a deadline, each worker can have its next job at hand.
        most = workers.count * (1 if clock.limited else 2)
        while self._waiting and len(self._under_way) < most and not clock.expired:
            job = self._packed(self._waiting[0])
            try:
                future = workers.executor.submit(_answer, job)
            except Exception as error:  # such as a pool that a lost process has broken
                workers.give_up(error)
                break
            self._under_way[future] = self._waiting.popleft()
        return bool(self._under_way and workers.count)

    def _receive(self, future: Future[bytes]) -> None:
        index = self._under_way.pop(future)
        try:
            self._answers[index] = pickle.loads(future.result())
        except Exception as error:  # if the job itself is at fault, it fails here too
            self._workers.warn_of(error)
            self._answers[index] = self._here(index)
