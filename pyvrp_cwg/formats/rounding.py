"""How the real numbers in a file become the integers that PyVRP needs."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.problem.metric import FLOOR, HALF_EVEN

RoundFunc = str | Callable[[np.ndarray], np.ndarray] | None

# PyVRP's names for a rounding after a scaling.
NAMED = {
    "round": (HALF_EVEN, 1),
    "trunc": (FLOOR, 1),
    "dimacs": (FLOOR, 10),
    "exact": (HALF_EVEN, 1000),
    "none": (FLOOR, 1),
}


class Rounding:
    """A caller's ``round_func``, or the file's own rule for None."""

    def __init__(self, round_func: RoundFunc) -> None:
        self.function: Callable[[np.ndarray], np.ndarray] | None = None
        self.name: str | None = None
        if callable(round_func):
            self.function = round_func
        elif round_func is None or (
            isinstance(round_func, str) and round_func in NAMED
        ):
            self.name = round_func
        else:
            raise ValueError(
                f"round_func must be None, a function or one of {', '.join(NAMED)}; "
                f"not {round_func!r}."
            )
        self.is_own = round_func is None
        self.scale = self.load_scale = 1  # of our choice, where the rule is too coarse
        self.wanted = 1  # the scale that a matrix has turned out to need
        self.unit = 1  # what the file's rule multiplies distances by
        self.doubts: list[str] = []  # whole sentences, about the data
        self.damaged: list[str] = []  # what the file's own rule does harm to

    @property
    def factor(self) -> float:
        """What ``apply`` multiplies by."""
        if self.function is not None:
            ratio = float(self._call(np.full((1, 1), 1e6))[0, 0]) / 1e6
            return ratio if ratio > 0 else 1
        return NAMED[self.name][1] if self.name else 1

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Whole numbers, still as floats, so that overflow can be seen."""
        if self.function is not None:
            return np.trunc(self._call(values))
        if self.name is None:
            return np.floor(values + 0.5)
        mode, scale = NAMED[self.name]
        return np.trunc(scale * values) if mode == FLOOR else np.round(scale * values)

    def quantities(self, name: str, values: np.ndarray, is_load: bool) -> np.ndarray:
        values = values * (self.load_scale if is_load else self.unit)
        rounded = self.apply(values)
        if self.is_own and np.abs(rounded - values).max() > 1e-6:
            self.damaged.append(f"fractions in {name}")
        return rounded

    def coordinates(self, coords: np.ndarray) -> np.ndarray:
        """Returns the coordinates as PyVRP shows them. Distances come from the
        unrounded ones.
        """
        if self.function is not None:
            return self._call(coords)
        return coords if self.name in (None, "none") else self.apply(coords)

    def _call(self, values: np.ndarray) -> np.ndarray:
        assert self.function is not None
        result = np.asarray(self.function(values.copy()), float)
        if result.shape != values.shape or not np.isfinite(result).all():
            raise ValueError("round_func must return finite numbers of the same shape.")
        return result
