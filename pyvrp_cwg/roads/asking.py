"""Puts the requests of one call to the service, within its deadline."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from threading import Event, Thread
from typing import Any

import numpy as np

from pyvrp_cwg.machine.clock import Clock, now
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.machine.threads import BETWEEN_POLLS
from pyvrp_cwg.roads.service import Service

Request = tuple[np.ndarray, np.ndarray]  # origins and targets
_BEFORE_BAR = 1.0  # seconds of asking
_PATIENCE = 2.0  # seconds without any answer, once the time is up


class StalledError(ConnectionError):
    pass


class Asker:
    def __init__(self, service: Service, run: Run) -> None:
        self._service, self._run = service, run
        self._stop = Event()
        self._bar: Any = None
        self._num_answers, self._seconds = 0, 0.0  # that those took, each on its own

    def __enter__(self) -> "Asker":
        return self

    def __exit__(self, *_: Any) -> None:
        """Waits for no request, so one that is under way may outlast the call."""
        self._stop.set()
        if self._bar is not None:
            self._bar.close()

    def seconds_for(self, count: int) -> float:
        """Estimates how long so many requests would take, from those so far."""
        waves = -(-count // max(self._service.concurrency, 1))
        return waves * self._seconds / max(self._num_answers, 1)

    def answers(
        self, requests: Sequence[Request], clock: Clock | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yields each request's index and answer, as they come. With a clock, it gives
        up on those that would come too late.
        """
        waiting, clock = deque(enumerate(requests)), clock or Clock()
        under_way: dict[Future[tuple[np.ndarray, float]], int] = {}
        heard = now()
        while (waiting or under_way) and not clock.expired:
            if self.seconds_for(1) > clock.left:
                waiting.clear()
            elif not self._service.concurrency:
                index, request = waiting.popleft()
                yield index, self._counted(*self._ask(request))
            while waiting and len(under_way) < self._service.concurrency:
                index, request = waiting.popleft()
                under_way[self._begin(request)] = index
            done, _ = (
                wait(under_way, BETWEEN_POLLS, FIRST_COMPLETED)
                if under_way
                else ((), ())
            )
            # A failure comes last, so that the answers beside it are kept.
            for future in sorted(done, key=lambda one: one.exception() is not None):
                yield under_way.pop(future), self._counted(*future.result())
            self._run.poll()
            if done or not self._run.clock.expired:
                heard = now()
            elif under_way and now() > heard + _PATIENCE:
                raise StalledError(
                    "The time is up, and the routing engine has not answered for "
                    f"{_PATIENCE:g} s since. The Problem keeps the answers so far, so "
                    "a new call goes on from there."
                )

    def _begin(self, request: Request) -> Future[tuple[np.ndarray, float]]:
        """A pool's threads would keep the program alive until a server answered."""

        def ask() -> None:
            try:
                future.set_result(self._ask(request))
            except Exception as error:
                future.set_exception(error)

        future: Future[tuple[np.ndarray, float]] = Future()
        Thread(target=ask, daemon=True).start()
        return future

    def _ask(self, request: Request) -> tuple[np.ndarray, float]:
        began = now()
        return self._service.ask(*request, self._stop), now() - began

    def _counted(self, answer: np.ndarray, seconds: float) -> np.ndarray:
        self._num_answers += 1
        self._seconds += seconds
        if self._bar is not None:
            self._bar.update()
        elif (
            self._run.clock.is_displayed
            and self.seconds_for(self._num_answers) > _BEFORE_BAR
        ):
            from tqdm import tqdm

            self._bar = tqdm(
                desc="Asking for roads", unit=" requests", initial=self._num_answers
            )
        return answer
