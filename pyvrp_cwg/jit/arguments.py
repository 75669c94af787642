"""A kernel's arguments as one block of 64-bit words, laid out as Numba lays them."""

import ctypes
import struct
from typing import Any

import numpy as np

# "i8", "f8", an array's (dtype, dimensions), or a tuple's (class, (items...)).
Signature = Any

# NumPy's C structure has the data pointer first. `ndarray.ctypes` is much slower.
_DATA_OFFSET, _address = object.__basicsize__, ctypes.c_ssize_t.from_address
_FLOAT, _WORD = struct.Struct("d"), struct.Struct("q")


class Flattened:
    """Stands for a value that many calls pass, and is flattened only once."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.words: list[int] = []
        self.signature = flatten(value, self.words)


def flatten(value: Any, words: list[int]) -> Signature:
    """Appends the value's words, which hold only while the value is alive."""
    if type(value) is int:
        words.append(value)
        return "i8"
    if type(value) is Flattened:
        words += value.words
        return value.signature
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("A kernel takes only contiguous arrays.")
        words += (
            0,
            0,
            value.size,
            value.itemsize,
            _address(id(value) + _DATA_OFFSET).value,
        )
        words += value.shape
        words += value.strides
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple([flatten(item, words) for item in value])
    if isinstance(value, (float, np.floating)):
        words += _WORD.unpack(_FLOAT.pack(value))
        return "f8"
    words.append(int(value))
    return "i8"


def widened(value: Any) -> Any:
    """The value with the scalar types that ``flatten`` gives it."""
    if type(value) is Flattened:
        return widened(value.value)
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(widened, value))
    return float(value) if isinstance(value, (float, np.floating)) else int(value)
