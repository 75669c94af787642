"""Kernels that follow each other without Python between them, on a CPU or a GPU."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit.arguments import Flattened, packed
from pyvrp_cwg.jit.kernels import kernel
from pyvrp_cwg.jit.marks import call_kernel, read_int64, routine, write_int64

Rows = Sequence[tuple[np.ndarray, np.ndarray]]


class Call:
    """A kernel with its arguments, which are flattened once for any number of calls."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self.kernel, self.arguments = function, Flattened(arguments)

    def __call__(self, last: int | None = None) -> Any:
        """``last`` takes the place of the last argument, which is a whole number."""
        code, block = self._ready
        return code(block if last is None else block[:-8] + packed([last]))

    @cached_property
    def _ready(self) -> tuple[Any, bytes]:
        arguments = self.arguments
        return self.kernel.loaded(arguments.signature).call, packed(arguments.words)


class Program(NamedTuple):
    """Makes its ``first`` calls, and then ``turns`` while it is busy, and the ``last``.

    It runs once for each of its rows. A pair of ``inputs`` is an array that the
    calls read, and the rows that it takes in turn. One of ``outputs`` is an array that
    they write, and the rows that it is copied to.
    """

    first: Sequence[Call]
    turns: Sequence[Call]
    last: Sequence[Call]
    status: np.ndarray  # whose first word is 0 unless it is busy
    scratch: Sequence[np.ndarray]  # which may begin as zeros, and is not read back
    outputs: Rows
    inputs: Rows = ()
    num_rows: int = 1


class _Listing(NamedTuple):
    calls: np.ndarray  # the addresses of each one's entry and words
    # The addresses of an array and of its first row, and their words.
    inputs: np.ndarray
    outputs: np.ndarray
    first_turn: int
    first_last: int
    status: int
    halt: np.ndarray


def run_rows(program: Program, rows: range, halt: np.ndarray) -> None:
    """Runs on this thread. Another can end that within a turn, by setting ``halt``."""
    calls = [*program.first, *program.turns, *program.last]
    words = [np.array(one.arguments.words, np.int64) for one in calls]
    entries = [one.kernel.loaded(one.arguments.signature).entry for one in calls]
    listing = _Listing(
        np.array([*zip(entries, (one.ctypes.data for one in words))], np.uint64),
        _addresses(program.inputs),
        _addresses(program.outputs),
        len(program.first),
        len(program.first) + len(program.turns),
        program.status.ctypes.data,
        halt,
    )
    if _run_rows(listing, rows.start, rows.stop):
        raise IndexError("A kernel went out of an array's bounds.")


def _addresses(pairs: Rows) -> np.ndarray:
    for own, rows in pairs:
        if own.nbytes % 8 or rows[:1].nbytes != own.nbytes or not rows.flags.contiguous:
            raise TypeError("Rows must be contiguous, and of whole words.")
    found = [
        (own.ctypes.data, rows.ctypes.data, own.nbytes // 8) for own, rows in pairs
    ]
    return np.array(found, np.int64).reshape(-1, 3)


@routine
def _make_calls(listing: _Listing, first: int, last: int) -> int:
    faults = 0
    for index in range(first, last):
        faults += call_kernel(listing.calls[index, 0], listing.calls[index, 1])
    return faults


@kernel
def _run_rows(listing: _Listing, first: int, last: int) -> int:
    inputs, outputs, faults = listing.inputs, listing.outputs, 0
    for row in range(first, last):
        for pair in range(len(inputs)):
            own, rows, size = inputs[pair, 0], inputs[pair, 1], inputs[pair, 2]
            for word in range(size):
                write_int64(own, word, read_int64(rows, row * size + word))
        faults += _make_calls(listing, 0, listing.first_turn)
        while read_int64(listing.status, 0) and not (faults or listing.halt[0]):
            faults += _make_calls(listing, listing.first_turn, listing.first_last)
        if faults or listing.halt[0]:
            break
        faults += _make_calls(listing, listing.first_last, len(listing.calls))
        for pair in range(len(outputs)):
            own, rows, size = outputs[pair, 0], outputs[pair, 1], outputs[pair, 2]
            for word in range(size):
                write_int64(rows, row * size + word, read_int64(own, word))
    return faults
