"""The deadline and the progress bar of a refinement."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from threading import Event
from time import perf_counter
from typing import Any

_SHORTEST_SHARE = 0.01  # seconds; a shorter one would all go on setting up
_GRACE = 0.03  # of a clock's time, to leave routes feasible after it has expired
# How long to wait for another machine beyond a share's end: a share of it, and seconds.
_PATIENCE, _LEAST_PATIENCE = 0.1, 0.2


def now() -> float:
    return perf_counter()


class Clock:
    """Counts down from its creation, or never ends."""

    def __init__(
        self,
        seconds: float | None = None,
        display: bool = False,
        interrupt: Event | None = None,
    ) -> None:
        """It expires at once when ``interrupt`` is set."""
        self._start = now()
        self._end = self._start + (math.inf if seconds is None else seconds)
        # Shares keep it, so that none waits beyond the end of the whole.
        self._last_call = self._end + _GRACE * (self._end - self._start)
        self._display = display
        self._bar: Any = None
        self._signals = [interrupt or Event()]  # its own is the last

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine's clock differs, so there it counts from its arrival."""
        return Clock, (self.left if self.limited else None,)

    def __copy__(self) -> "Clock":
        twin = object.__new__(Clock)
        vars(twin).update(vars(self))
        return twin

    @property
    def is_displayed(self) -> bool:
        return self._display

    @property
    def limited(self) -> bool:
        return self._end < math.inf

    @property
    def elapsed(self) -> float:
        return now() - self._start

    @property
    def left(self) -> float:
        return 0.0 if self.is_cancelled else max(self._end - now(), 0.0)

    @property
    def expired(self) -> bool:
        return self.left == 0

    @property
    def overdue(self) -> bool:
        grace = _GRACE * (self._end - self._start)
        return now() >= self._end + grace or self.is_cancelled

    @property
    def is_far_overdue(self) -> bool:
        """Whether an answer from another machine is no longer worth waiting for."""
        end = self._end + max(_PATIENCE * (self._end - self._start), _LEAST_PATIENCE)
        return now() >= min(end, self._last_call) or self.is_cancelled

    @property
    def fraction_used(self) -> float:
        if self.expired:
            return 1.0
        return (now() - self._start) / (self._end - self._start)

    def share(self, fraction: float) -> "Clock":
        """A clock with part of the time that is left, and the same bar."""
        part, left = copy(self), self.left
        part._start = now()
        part._end = part._start + min(max(left * fraction, _SHORTEST_SHARE), left)
        return part

    def less(self, seconds: float) -> "Clock":
        part = copy(self)
        part._end -= seconds
        return part

    def lasting(self, seconds: float) -> "Clock":
        """Returns a clock that starts now, and runs for at least so long."""
        part = copy(self)
        part._start = now()
        part._end = max(self._end, part._start + seconds)
        return part

    def apart(self) -> "Clock":
        """Returns a clock that can be cancelled without this one, and still ends with
        it.
        """
        part = copy(self)
        part._signals = [*self._signals, Event()]
        return part

    def cancel(self) -> None:
        """Makes every share expire, so that other threads stop too."""
        self._signals[-1].set()

    def cancel_whole(self) -> None:
        """Cancels this clock, and also those that it was set apart from."""
        self._signals[0].set()

    @property
    def is_cancelled(self) -> bool:
        return any(map(Event.is_set, self._signals))

    def advance(self, iterations: int) -> None:
        if self._bar is not None:
            self._bar.update(iterations)

    @contextmanager
    def showing(self, total: int | None) -> Iterator[None]:
        """Shows a bar once the work has taken a second, if one was asked for."""
        if not self._display or self._bar is not None:
            yield
            return

        from tqdm import tqdm

        with tqdm(total=total, desc="Refining", unit_scale=True, delay=1) as bar:
            self._bar = bar
            try:
                yield
            finally:
                self._bar = None
