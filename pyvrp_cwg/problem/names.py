"""What a model calls its stops and vehicle types."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

# By stop, and by vehicle type. An empty string, or an empty list, stands for no name.
Lists = tuple[Sequence[str], Sequence[str]]


class Names:
    """Only a warning needs them, so they are not read until then."""

    def __init__(self, read: Callable[[], Lists] = lambda: ((), ())) -> None:
        self._read = read

    @classmethod
    def of(cls, lists: Lists) -> "Names":
        return cls(lambda: lists)

    def __reduce__(self) -> tuple[Any, ...]:
        return Names.of, (self._lists,)

    @cached_property
    def _lists(self) -> Lists:
        return self._read()

    def of_stop(self, stop: int) -> str:
        return self._lists[0][stop] if self._lists[0] else ""

    def of_vehicle_type(self, index: int) -> str:
        return self._lists[1][index] if self._lists[1] else ""
