"""The answers that an engine has had, by coordinates, for any problem to use."""

from collections import OrderedDict
from threading import Lock
from typing import Any

import numpy as np

_MOST_KEPT = 1 << 24  # entries, of 16 bytes
_ROW = 32  # entries, whose room a row takes for itself


def keys_of(degrees: np.ndarray) -> np.ndarray:
    """One number for each point, to the millionth of a degree that engines work in."""
    x, y = np.rint((degrees + 360) * 1e6).astype(np.int64).T
    return x << 32 | y


class Answers:
    """When it is full, it drops the origins that have gone unused for longest."""

    def __init__(self) -> None:
        # For each origin: its targets in order, and their distances and times.
        self._rows: OrderedDict[int, tuple[np.ndarray, np.ndarray]] = OrderedDict()
        self._size, self._lock = 0, Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Answers, ()

    def table(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """It has -1 for what is not known, and NaN for no route."""
        table = np.full((2, len(origins), len(targets)), -1.0)
        with self._lock:
            for row, origin in enumerate(origins.tolist()):
                if origin in self._rows:
                    self._rows.move_to_end(origin)
                    keys, values = self._rows[origin]
                    places = keys.searchsorted(targets).clip(max=len(keys) - 1)
                    table[:, row] = np.where(
                        keys[places] == targets, values[:, places], -1
                    )
        return table

    def keep(self, origins: np.ndarray, targets: np.ndarray, table: np.ndarray) -> None:
        """Single precision holds whole metres up to 16,000 km, and seconds likewise."""
        if (table >= 1 << 24).any():
            return
        targets, columns = np.unique(targets, return_index=True)
        rows = table[:, :, columns].astype(np.float32).transpose(1, 0, 2)
        with self._lock:
            for origin, values in zip(origins.tolist(), rows):
                keys = targets
                if old := self._rows.pop(origin, None):
                    self._size -= len(old[0]) + _ROW
                    keys = np.concatenate([old[0], keys])
                    values = np.concatenate([old[1], values], axis=1)
                keys, places = np.unique(keys, return_index=True)
                self._rows[origin] = keys, values.take(places, axis=1)
                self._size += len(keys) + _ROW
            while self._size > _MOST_KEPT:
                self._size -= len(self._rows.popitem(last=False)[1][0]) + _ROW
