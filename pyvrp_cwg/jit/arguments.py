"""A kernel's arguments as one block of 64-bit words, laid out as Numba lays them."""

import ctypes
import struct
from array import array
from collections.abc import Iterator
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

# "i8", "f8", an array's (dtype, dimensions), or a tuple's (class, (items...)). An array
# without dimensions stands for its one record: a named tuple that a kernel may change.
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
        address = _address(id(value) + _DATA_OFFSET).value
        if value.ndim:
            words += 0, 0, value.size, value.itemsize, address
            words += value.shape
            words += value.strides
        else:
            words.append(address)
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple(map(flatten, value, repeat(words)))
    if isinstance(value, (float, np.floating)):
        words += _WORD.unpack(_FLOAT.pack(value))
        return "f8"
    words.append(int(value))
    return "i8"


def packed(words: list[int]) -> bytes:
    return array("q", words).tobytes()


def num_words(signature: Signature) -> int:
    if isinstance(signature, str):
        return 1
    detail = signature[1]
    if isinstance(detail, int):
        return 5 + 2 * detail if detail else 1
    return sum(map(num_words, detail))


def arrays_in(value: Any) -> Iterator[np.ndarray]:
    if type(value) is Flattened:
        yield from arrays_in(value.value)
    elif isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)


def address_places(signature: Signature, first: int = 0) -> Iterator[int]:
    """The word that has the address of each of ``arrays_in`` a value."""
    detail = None if isinstance(signature, str) else signature[1]
    if isinstance(detail, int):
        yield first + (4 if detail else 0)
    elif detail:
        for item in detail:
            yield from address_places(item, first)
            first += num_words(item)


def described(signature: Signature) -> str:
    """The same text on every version of Python and NumPy."""
    if isinstance(signature, str):
        return signature
    kind, detail = signature
    if isinstance(detail, int):
        return f"{layout_of(kind)}{detail}"
    return f"{kind.__name__}({','.join(map(described, detail))})"


@cache
def layout_of(dtype: np.dtype) -> str:
    """Equal types get the same text, as NumPy's own text need not be the same."""
    if not dtype.fields:
        return f"{layout_of(dtype.base)}{dtype.shape}" if dtype.shape else dtype.str
    fields = (
        f"{name}:{layout_of(one[0])}@{one[1]}" for name, one in dtype.fields.items()
    )
    return f"[{','.join(fields)}]{dtype.itemsize}"
