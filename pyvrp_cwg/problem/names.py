"""What a model calls its stops and vehicle types."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

# By stop, and by vehicle type. An empty string, or an empty list, stands for no name.
Lists = tuple[Sequence[str], Sequence[str]]


class Names:
    """The search has no need of them, so they are read only when asked for."""

    def __init__(self, read: Callable[[], Lists] = lambda: ((), ())) -> None:
        self._read = read

    @classmethod
    def of(cls, lists: Lists) -> "Names":
        return cls(lambda: lists)

    def __reduce__(self) -> tuple[Any, ...]:
        return Names.of, (self.lists,)

    @cached_property
    def lists(self) -> Lists:
        return self._read()

    def of_stop(self, stop: int) -> str:
        return self.lists[0][stop] if self.lists[0] else ""

    def of_vehicle_type(self, index: int) -> str:
        return self.lists[1][index] if self.lists[1] else ""
