"""Makes the first Ctrl-C end the search, so that the best routes are still written."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyvrp_cwg.machine.clock import expiring_on

INTERRUPTED = 130  # the exit status


class Interruption:
    stops_compiling = True  # before that there are no routes to write

    def __init__(self) -> None:
        self.signal, self.happened = threading.Event(), False

    def __call__(self, *_: Any) -> None:
        if self.happened:
            raise KeyboardInterrupt
        self.happened = True
        self.signal.set()

    def status(self, otherwise: int) -> int:
        if self.happened:
            print(
                "pyvrp-cwg: interrupted. These are the best routes so far.",
                file=sys.stderr,
            )
        return INTERRUPTED if self.happened else otherwise


@contextmanager
def ending_early() -> Iterator[Interruption]:
    interruption = Interruption()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interruption
        return
    signal.signal(signal.SIGINT, interruption)
    try:
        with expiring_on(interruption.signal):
            yield interruption
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
