"""The deadline and the progress bar of a refinement."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from time import perf_counter
from typing import Any

_SHORTEST_SHARE = 0.02  # seconds; a shorter one would all go on setting up


class Clock:
    def __init__(self, seconds: float | None = None, display: bool = False) -> None:
        self._start = perf_counter()
        self._end = self._start + (math.inf if seconds is None else seconds)
        self._display = display
        self._bar: Any = None
        self._cancelled = Event()

    @property
    def limited(self) -> bool:
        return self._end < math.inf

    @property
    def expired(self) -> bool:
        return perf_counter() >= self._end or self._cancelled.is_set()

    @property
    def fraction_used(self) -> float:
        if self.expired:
            return 1.0
        return (perf_counter() - self._start) / (self._end - self._start)

    def share(self, fraction: float) -> "Clock":
        """A clock with part of the time that is left, and the same bar."""
        left = max(self._end - perf_counter(), 0)
        part = Clock(min(max(left * fraction, _SHORTEST_SHARE), left), self._display)
        part._bar, part._cancelled = self._bar, self._cancelled
        return part

    def cancel(self) -> None:
        """Makes every share expire, so that other threads stop too."""
        self._cancelled.set()

    def advance(self, iterations: int) -> None:
        if self._bar is not None:
            self._bar.update(iterations)

    @contextmanager
    def showing(self, iterations: int) -> Iterator[None]:
        """Shows a bar once the work has taken a second, if one was asked for."""
        if not self._display:
            yield
            return

        from tqdm import tqdm

        with tqdm(total=iterations, desc="Refining", unit_scale=True, delay=1) as bar:
            self._bar = bar
            yield
        self._bar = None
