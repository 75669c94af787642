"""Shares jobs out between an executor's workers and this process's own threads."""

import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Generic

from pyvrp_cwg.machine.clock import Clock, now
from pyvrp_cwg.machine.parcels import Reply, Shared
from pyvrp_cwg.machine.threads import BETWEEN_POLLS, Answer
from pyvrp_cwg.machine.workers import Workers

_BETWEEN_COUNTS = 1.0  # seconds; counting a cluster's workers takes a message
_TOLERATED_DELAY = 0.25  # of the time for all jobs, and beyond a few round trips


class Dispatch(Generic[Answer]):
    """Both take their jobs from one queue. Without a deadline, threads that find it
    empty also do the jobs that were sent away, and the first answer counts. So no call
    waits for a worker that is busy or gone.
    """

    def __init__(
        self,
        workers: Workers,
        pack: Callable[[int], bytes],
        shared: Shared | None,
        do_here: Callable[[int, Clock], Answer | None],
        clock: Clock,
    ) -> None:
        self._workers, self._clock = workers, clock
        self._pack, self._shared, self._do_here = pack, shared, do_here
        self._answers: dict[int, Answer | None] = {}
        self._sent: dict[Future[bytes], int] = {}
        self._own: dict[Future[Any], tuple[int, Clock]] = {}
        self._waiting: deque[int] = deque()
        self._refused: deque[int] = deque()  # by workers, so they are done here

    def answers(
        self, count: int, threads: int, own_share: int, poll: Callable[[], object]
    ) -> list[Answer | None]:
        """While workers are at hand, only ``own_share`` of the threads work too."""
        self._waiting.extend(range(count))
        workers, counted_at = self._workers, now()
        pool = ThreadPoolExecutor(threads)
        try:
            while len(self._answers) < count:
                self._send()
                self._begin(
                    pool, own_share if workers.count and not self._refused else threads
                )
                futures: list[Future[Any]] = [*self._sent, *self._own]
                for future in wait(futures, BETWEEN_POLLS, FIRST_COMPLETED).done:
                    self._receive(future)
                poll()
                if self._sent and (self._clock.is_far_overdue or workers.has_failed):
                    self._take_back()
                if now() > counted_at + _BETWEEN_COUNTS and not workers.has_deadline:
                    workers.refresh()
                    counted_at = now()
        finally:
            for future in self._sent:
                future.cancel()
            for _, clock in self._own.values():
                clock.cancel()
            pool.shutdown(cancel_futures=True)
        workers.refresh()
        return [self._answers[index] for index in range(count)]

    def _send(self) -> None:
        while self._waiting and len(self._sent) < self._workers.room:
            index = self._waiting.popleft()
            if self._clock.expired:
                self._answers[index] = None
            else:
                self._submit(index)

    def _submit(self, index: int, is_lacking: bool = False) -> None:
        if future := self._workers.submit(self._pack(index), self._shared, is_lacking):
            self._sent[future] = index
        else:
            self._refused.append(index)

    def _begin(self, pool: ThreadPoolExecutor, threads: int) -> None:
        while len(self._own) < threads and (index := self._next_here()) is not None:
            clock = self._clock.apart()
            self._own[pool.submit(self._do_here, index, clock)] = index, clock

    def _next_here(self) -> int | None:
        taken = {*self._answers, *(index for index, _ in self._own.values())}
        while queue := self._refused or self._waiting:
            if (index := queue.popleft()) not in taken:
                return index
        if self._workers.has_deadline:
            return None
        # The last that was sent is the least likely to have been begun.
        for index in reversed(self._sent.values()):
            if index not in taken:
                return index
        return None

    def _receive(self, future: Future[Any]) -> None:
        if future in self._own:
            self._settle(self._own.pop(future)[0], future.result())
        elif (index := self._sent.pop(future, None)) is not None:
            try:
                reply: Reply = pickle.loads(future.result())
            except Exception as error:  # a job that is at fault fails here too
                self._workers.warn_of(error)
                self._refused.append(index)
                return
            if reply.lacks_shared:
                self._submit(index, is_lacking=True)
                return
            span = self._clock.elapsed + self._clock.left
            if reply.delay > _TOLERATED_DELAY * span + 4 * self._workers.round_trip:
                self._workers.distrust()
            self._settle(index, reply.answer)

    def _settle(self, index: int, answer: Answer | None) -> None:
        """Keeps the first answer, and stops whoever else is on that job."""
        self._answers.setdefault(index, answer)
        for future in [one for one, own in self._sent.items() if own == index]:
            future.cancel()
            del self._sent[future]
        for own, clock in self._own.values():
            if own == index:
                clock.cancel()

    def _take_back(self) -> None:
        if not self._clock.is_cancelled:
            self._workers.distrust()
        for future, index in self._sent.items():
            future.cancel()
            self._refused.append(index)
        self._sent.clear()
