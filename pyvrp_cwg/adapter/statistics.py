"""PyVRP's statistics of a ``solve``, which say what their plots leave out."""

import logging
import sys
from collections.abc import Iterator
from typing import Any

import pyvrp

_logger = logging.getLogger("pyvrp_cwg")


class _Partial(pyvrp.Statistics):
    """PyVRP's plots have an axis of its own iterations, and so no place for our search.
    They take no note from us either, so it is logged when one of them reads these.
    """

    __slots__ = ("_note",)
    _note: str

    def __getattribute__(self, name: str) -> Any:
        if name in ("runtimes", "feas_stats"):
            self._tell_if_plotted()
        return super().__getattribute__(name)

    def __iter__(self) -> Iterator[Any]:
        self._tell_if_plotted()
        return super().__iter__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A stored result must open where pyvrp_cwg is not installed."""
        return pyvrp.Statistics, (), vars(self)

    def _tell_if_plotted(self) -> None:
        reader = sys._getframe(2).f_globals.get("__name__", "")
        if self._note and reader.startswith("pyvrp.plotting"):
            _logger.warning(self._note)
            self._note = ""


def noting_when_plotted(stats: Any, note: str) -> Any:
    partial: Any = _Partial()
    vars(partial).update(vars(stats))
    partial._note = note
    return partial
