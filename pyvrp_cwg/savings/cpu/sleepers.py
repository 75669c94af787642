"""The clients that sleep, each until the bands come down to its alarm."""

import numpy as np

from pyvrp_cwg.savings.cpu.waking import NO_PAIR
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING

_BANDS_AHEAD = 32  # that the short list should last for


class Sleepers:
    """Those that are due soon are on a short list, so a band reads few of the rest."""

    def __init__(self) -> None:
        self._soon = self._later = np.zeros((2, 0), np.int64)  # clients, and alarms
        self._pending: list[np.ndarray] = []
        self._threshold = HIGHEST_SAVING  # no alarm in `later` is this high

    def add(self, clients: np.ndarray, alarms: np.ndarray) -> None:
        new = np.stack([clients, alarms])[:, alarms > NO_PAIR]
        is_soon = new[1] >= self._threshold
        self._soon = np.hstack([self._soon, new[:, is_soon]])
        self._pending.append(new[:, ~is_soon])

    def take_due(self, top: int, floor: int) -> np.ndarray:
        """The clients whose alarms are at or above the floor of a band."""
        if floor < self._threshold:
            everyone = np.hstack([self._soon, self._later, *self._pending])
            depth = top - floor if top < HIGHEST_SAVING else 0
            self._threshold = max(floor - _BANDS_AHEAD * depth, NO_PAIR)
            is_soon = everyone[1] >= self._threshold
            self._soon, self._later = everyone[:, is_soon], everyone[:, ~is_soon]
            self._pending = []
        due = self._soon[1] >= floor
        clients, self._soon = self._soon[0, due], self._soon[:, ~due]
        return clients
