"""Functions that give the same digits on every device, as a library's would not."""

import numpy as np

from pyvrp_cwg.jit import inline, routine

_LOG_OF_TWO = 0.6931471805599453
_ROOT_OF_HALF = int(np.sqrt(0.5).view(np.int64))  # as bits
_SQUARINGS = 16


@inline
def logarithm(value: float) -> float:
    bits = np.float64(value).view(np.int64)
    power = (bits - _ROOT_OF_HALF) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))
    return _LOG_OF_TWO * power + ratio * series


@routine
def power_of_e(exponent: float) -> float:
    """To within a thousandth, for exponents from -10 to 10."""
    value = max(1 + exponent / (1 << _SQUARINGS), 0.0)
    for _ in range(_SQUARINGS):
        value *= value
    return value


@inline
def coarse(price: float) -> float:
    """Rounds to four binary digits, so that violations add up exactly in any order."""
    bits = np.float64(price).view(np.int64) + (1 << 48)
    return np.int64(bits >> 49 << 49).view(np.float64)
