"""A stand-in for CuPy that is stricter than CuPy, and accounts for its memory.

It has only the operations listed here, takes no host arrays, and never turns
into one silently. Each call is recorded, to be checked against the real CuPy.
"""

import operator
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pyvrp_cwg.jit.ptx import ENTRY

_OPERATORS = ("gt", "le", "eq", "and", "or", "neg")
_IN_PLACE = ("isub", "imul", "ior", "iand")


class Stream:
    def __init__(self, card):
        self._card = card

    def __enter__(self):
        self._card.streams.append(self)

    def __exit__(self, *_):
        self._card.streams.pop()


class Card:
    def __init__(self, size):
        self.size, self.used, self.peak = size, 0, 0
        self.downloaded = self.largest_upload = 0
        self.calls = set()  # of name, number of positional arguments, and keywords
        self.programs, self.modules_loaded = {}, 0
        self.streams = [null := Stream(self)]  # the last is the current one
        self.cuda = SimpleNamespace(
            Stream=SimpleNamespace(null=null),
            runtime=SimpleNamespace(
                memGetInfo=lambda: (self.size - self.used, self.size),
                deviceSynchronize=lambda: None,
                getDevice=lambda: 0,
                getDeviceProperties=lambda device: {"name": b"Stand-in"},
            ),
        )

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)

    def reserve(self, num_bytes):
        if self.used + num_bytes > self.size:
            raise MemoryError(f"Out of memory allocating {num_bytes:,} bytes")
        self.peak = max(self.peak, self.used + num_bytes)

    def own(self, result, scratch=0):
        """Even a scalar result is an array on the device."""
        array = np.array(result, copy=None)
        self.reserve(array.nbytes + scratch)
        self.used += array.nbytes
        weakref.finalize(array, self._free, array.nbytes)
        return DeviceArray(self, array)

    def _free(self, num_bytes):
        self.used -= num_bytes

    def note(self, name, args, keywords=()):
        assert self.streams[-1] is self.streams[0], "this would not wait for a kernel"
        self.calls.add((name, len(args), tuple(keywords)))

    def empty(self, *args):
        self.note("empty", args)
        self.reserve(int(np.prod(args[0])) * np.dtype(args[1]).itemsize)
        return self.own(np.full(args[0], -7).astype(args[1], copy=False))  # never zeros

    def zeros(self, *args):
        self.note("zeros", args)
        return self.own(np.zeros(*args))

    def RawModule(self, **keywords):
        """The file names one of ``programs``, which stand for PTX."""
        self.note("RawModule", [], keywords)
        self.modules_loaded += 1
        program = self.programs[Path(keywords["path"]).read_bytes()]
        return SimpleNamespace(get_function=lambda name: {ENTRY: program}[name])

    def count_nonzero(self, array):
        self.note("count_nonzero", [array])
        return self.own(np.count_nonzero(array.on_device))

    def argsort(self, array, **keywords):
        self.note("argsort", [array], keywords)
        assert not keywords  # `kind` is newer than the oldest CuPy that we take
        return self.own(np.argsort(array.on_device, kind="stable"), 32 * len(array))

    def partition(self, array, place):
        self.note("partition", [array, place])
        assert type(place) is int
        if not 0 <= place < len(array):
            raise ValueError(f"kth(={place}) out of bounds")
        return self.own(np.sort(array.on_device), 16 * len(array))


class DeviceArray:
    __array_ufunc__ = None

    def __init__(self, card, array):
        self.card, self.on_device = card, array

    def __array__(self, *args, **keywords):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __len__(self):
        return len(self.on_device)

    @property
    def data(self):
        return SimpleNamespace(ptr=self.on_device.ctypes.data)

    def __int__(self):
        assert self.on_device.ndim == 0
        return int(self.on_device)

    def __bool__(self):
        raise TypeError("Testing a device array would wait for the device.")

    def __iter__(self):
        raise TypeError("Iterating over a device array copies each element.")

    def __getitem__(self, key):
        if isinstance(key, slice):
            return DeviceArray(self.card, self.on_device[key])
        key = _operand(key)
        # A mask takes a scan of its own length, and must stay under 2^31.
        assert np.size(key) < 1 << 31
        return self.card.own(self.on_device[key], 8 * np.size(key))

    def __setitem__(self, key, value):
        value = _operand(value)
        assert not np.may_share_memory(self.on_device, value)
        self.on_device[key if isinstance(key, slice) else _operand(key)] = value

    def set(self, host):
        self.card.note("ndarray.set", [self, host])
        assert type(host) is np.ndarray and host.flags.c_contiguous
        assert (host.shape, host.dtype) == (self.on_device.shape, self.on_device.dtype)
        self.card.largest_upload = max(self.card.largest_upload, host.nbytes)
        self.on_device[...] = host

    def get(self):
        self.card.note("ndarray.get", [self])
        self.card.downloaded += self.on_device.size
        return self.on_device.copy()

    def sort(self):
        self.card.note("ndarray.sort", [self])
        assert self.on_device.flags.c_contiguous
        self.card.reserve(16 * len(self))
        self.on_device.sort()

    def max(self):
        self.card.note("ndarray.max", [self])
        return self.card.own(self.on_device.max())

    def sum(self):
        self.card.note("ndarray.sum", [self])
        return self.card.own(self.on_device.sum())

    def min(self):
        self.card.note("ndarray.min", [self])
        return self.card.own(self.on_device.min())


def _operand(value):
    if isinstance(value, DeviceArray):
        return value.on_device
    if type(value) not in (int, bool):
        raise TypeError(f"Unsupported type {type(value)}: it is not on the device.")
    return value


def _add_operator(name):
    def apply(self, *others):
        self.card.note(f"ndarray.__{name}__", [self, *others])
        result = getattr(operator, f"__{name}__")(
            self.on_device, *map(_operand, others)
        )
        return self if name in _IN_PLACE else self.card.own(result)

    setattr(DeviceArray, f"__{name}__", apply)


for _name in _OPERATORS + _IN_PLACE:
    _add_operator(_name)
