"""Sends jobs to the workers of a user's executor or Dask cluster."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Generic

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.cores import usable_cores
from pyvrp_cwg.machine.threads import BETWEEN_POLLS, Answer

_POLLS_BETWEEN_COUNTS = 20  # of a cluster's workers, which takes a message


class Workers:
    """The workers of an executor or a Dask client, for as long as one call lasts."""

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


def check_executor(executor: Any) -> None:
    if executor is not None and (
        isinstance(executor, type) or not callable(getattr(executor, "submit", None))
    ):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{executor!r:.60}."
        )


class Dispatch(Generic[Answer]):
    """Keeps few jobs under way, so that memory stays small and their time is known."""

    def __init__(
        self,
        workers: Workers,
        work: Callable[[Any], Answer],
        make_job: Callable[[int], Any],
        count: int,
        clock: Clock,
    ) -> None:
        self._workers, self._clock = workers, clock
        self._work, self._make_job = work, make_job
        self._waiting = deque(range(count))
        self._under_way: dict[Future[bytes], int] = {}

    def answers(
        self, poll: Callable[[], object], redo: Callable[[int], Answer | None]
    ) -> dict[int, Answer | None]:
        """Returns the answers by index, but none for the jobs that were left when the
        time or the workers ran out. A job that fails on a worker is passed to ``redo``.
        """
        workers, clock, idle = self._workers, self._clock, 0
        answers: dict[int, Answer | None] = {}
        try:
            while self._send() and not clock.is_far_overdue:
                done, _ = wait(self._under_way, BETWEEN_POLLS, FIRST_COMPLETED)
                for future in done:
                    index = self._under_way.pop(future)
                    try:
                        answers[index] = pickle.loads(future.result())
                    except Exception as error:  # a faulty job fails here too
                        workers.warn_of(error)
                        answers[index] = redo(index)
                idle = 0 if done else idle + 1
                if idle and idle % _POLLS_BETWEEN_COUNTS == 0:
                    workers.count_again()
                poll()
        finally:
            for future in self._under_way:
                future.cancel()
        return answers

    def _send(self) -> bool:
        """Says whether there is anything to wait for."""
        workers, clock = self._workers, self._clock
        # Without a deadline, each worker can have its next job at hand.
        most = workers.count * (1 if clock.limited else 2)
        while self._waiting and len(self._under_way) < most and not clock.expired:
            # Dask would look into tuples, and hand back arrays that are read-only.
            job = self._work, self._make_job(self._waiting[0])
            packed = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
            try:
                future = workers.executor.submit(_answer, packed)
            except Exception as error:  # such as a pool that a lost process has broken
                workers.give_up(error)
                break
            self._under_way[future] = self._waiting.popleft()
        return bool(self._under_way and workers.count)


def _answer(job: bytes) -> bytes:
    work, arguments = pickle.loads(job)
    return pickle.dumps(work(arguments), pickle.HIGHEST_PROTOCOL)
