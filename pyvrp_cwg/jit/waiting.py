"""The time spent on compiling, which no limit and no reported time includes."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_seconds = 0.0


def seconds_compiling() -> float:
    return _seconds


@contextmanager
def as_compiling() -> Iterator[None]:
    global _seconds
    before, start = _seconds, perf_counter()
    try:
        yield
    finally:
        _seconds = max(_seconds, before + perf_counter() - start)  # nested, count once
