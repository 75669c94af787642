"""Holds Ctrl-C back until the compiler is between two routines.

Raised inside LLVM's bindings, it would be lost in a destructor with a traceback.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pending, _ending = threading.Event(), threading.Event()


def check_interrupt() -> None:
    is_main = threading.current_thread() is threading.main_thread()
    if (_pending if is_main else _ending).is_set():
        raise KeyboardInterrupt


def interrupt_background() -> None:
    """Stops other threads from compiling, as the program ends."""
    _ending.set()


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """A program's own handler is left alone, unless it says ``stops_compiling``."""
    handler = signal.getsignal(signal.SIGINT)
    stops = getattr(handler, "stops_compiling", handler is signal.default_int_handler)
    if not stops or threading.current_thread() is not threading.main_thread():
        yield
        return

    signal.signal(signal.SIGINT, lambda *_: _pending.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if _pending.is_set():
            _pending.clear()
            raise KeyboardInterrupt from None
