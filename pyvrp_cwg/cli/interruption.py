"""Makes Ctrl-C or SIGTERM end the search, so that the best routes are still written."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interruption:
    def __init__(self) -> None:
        self.signal, self.happened = threading.Event(), 0

    def __call__(self, number: int, _: Any) -> None:
        if self.happened:
            raise KeyboardInterrupt
        self.happened = number
        self.signal.set()

    def status(self, otherwise: int) -> int:
        if self.happened:
            print(
                "pyvrp-cwg: interrupted. These are the best routes so far.",
                file=sys.stderr,
            )
        return 128 + self.happened if self.happened else otherwise


@contextmanager
def ending_early() -> Iterator[Interruption]:
    interruption = Interruption()
    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    is_main = threading.current_thread() is threading.main_thread()
    ours = [one for one in usual if is_main and signal.getsignal(one) is usual[one]]
    for number in ours:
        signal.signal(number, interruption)
    try:
        yield interruption
    finally:
        for number in ours:
            signal.signal(number, usual[number])
