"""Runs programs on a GPU, each row on a thread, in a copy of the arrays of its calls.

A copy lies in four buffers. Inputs go to the card, outputs and the status go there and
come back, and scratch begins there as zeros.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from operator import itemgetter
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pyvrp_cwg.jit.arguments import Signature, address_places, arrays_in
from pyvrp_cwg.jit.programs import Program
from pyvrp_cwg.jit.ptx import Packing
from pyvrp_cwg.machine.memory import require_memory

if TYPE_CHECKING:
    from pyvrp_cwg.savings.cuda.runtime import Gpu

_INPUTS, _OUTPUTS, _STATUS, _SCRATCH = range(4)
_ALIGNMENT = 16  # bytes
_OF_FREE_MEMORY = 0.6  # which leaves a margin for the driver, and for other programs
_MOST_ON_HOST = 1 << 29  # bytes of inputs at once
_LONGEST_LAUNCH, _FIRST_LAUNCH = 0.25, 256  # seconds, and warps


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


def _bytes_of(array: np.ndarray, rows: int = 1) -> np.ndarray:
    return array.reshape(rows, -1).view(np.uint8)


class _Copies:
    """Where the copies of one program have their arrays."""

    def __init__(self, program: Program) -> None:
        self.program, self.calls = (
            program,
            [*program.first, *program.turns, *program.last],
        )
        roles = dict.fromkeys(map(id, program.scratch), _SCRATCH)
        roles |= {id(own): _OUTPUTS for own, _ in program.outputs}
        roles[id(program.status)] = _STATUS
        self.blocks = np.cumsum(
            [0] + [_aligned(8 * len(one.arguments.words)) for one in self.calls]
        )
        sizes = [int(self.blocks[-1]), 0, 0, 0]  # the words come first
        self._spots: dict[int, tuple[int, int, np.ndarray]] = {}
        for array in arrays_in(
            (program.status, *(one.arguments for one in self.calls))
        ):
            if id(array) not in self._spots:
                role = roles.get(id(array), _INPUTS)
                self._spots[id(array)] = role, sizes[role], array
                sizes[role] += _aligned(array.nbytes)
        self.sizes, self.rows = np.array(sizes), range(program.num_rows)

    def write(self, tables: list[np.ndarray], addresses: np.ndarray) -> None:
        """Each copy has a row in the ``tables``, and will lie at its ``addresses``."""
        for call, start in zip(self.calls, self.blocks):
            words = tables[_INPUTS][:, start:].view(np.int64)
            words[:, : len(call.arguments.words)] = call.arguments.words
            roles, offsets = np.array(
                [self._spots[id(one)][:2] for one in arrays_in(call.arguments)]
            ).T
            words[:, _places_in(call.arguments.signature)] = (
                addresses[:, roles] + offsets
            )
        for role, offset, array in self._spots.values():
            if role != _SCRATCH and array.size:
                tables[role][:, offset : offset + array.nbytes] = _bytes_of(array)
        for own, rows in self.program.inputs:
            self._own(tables, own)[:] = self._of(rows)

    def read(self, tables: list[np.ndarray]) -> None:
        for own, rows in self.program.outputs:
            self._of(rows)[:] = self._own(tables, own)
        _bytes_of(self.program.status)[:] = self._own(tables, self.program.status)[-1]

    def _of(self, rows: np.ndarray) -> np.ndarray:
        return _bytes_of(rows[self.rows.start : self.rows.stop], len(self.rows))

    def _own(self, tables: list[np.ndarray], array: np.ndarray) -> np.ndarray:
        role, offset, _ = self._spots[id(array)]
        return tables[role][:, offset : offset + array.nbytes]


@cache
def _places_in(signature: Signature) -> list[int]:
    return [*address_places(signature)]


class GpuJobs:
    def __init__(self, gpu: "Gpu", packing: Packing = Packing()) -> None:
        self.gpu, self._packing = gpu, packing
        self.kernel_seconds = 0.0
        self._launches: dict[tuple[Any, Signature], Any] = {}
        self._fewest = _FIRST_LAUNCH * packing.per_warp
        self._at_once: dict[Any, int] = defaultdict(lambda: self._fewest)

    def run(
        self,
        programs: Iterable[tuple[Any, Program]],
        is_cancelled: Callable[[], object] = int,
    ) -> Iterator[tuple[Any, int]]:
        """Takes them as memory allows, each with a key. Yields the key of each that has
        its outputs, with the number of rows that were done.
        """
        with self.gpu.in_use():
            free = int(_OF_FREE_MEMORY * self.gpu.free_memory())
        chunk: list[tuple[Any, _Copies]] = []
        taken = np.zeros(4, np.int64)
        for key, program in programs:
            copies, first = _Copies(program), 0
            require_memory(int(copies.sizes.sum()), "One problem on the GPU", "", free)
            while first < program.num_rows and not is_cancelled():
                room = min(
                    (free - taken.sum()) // copies.sizes.sum(),
                    (_MOST_ON_HOST - taken[_INPUTS]) // copies.sizes[_INPUTS],
                )
                copies.rows = range(first, min(first + int(room), program.num_rows))
                if copies.rows:
                    chunk.append((key, copies))
                    taken += len(copies.rows) * copies.sizes
                if (first := copies.rows.stop) < program.num_rows:
                    yield from self._do(chunk, is_cancelled)
                    chunk, taken = [], 0 * taken
        yield from self._do(chunk, is_cancelled)

    def _do(
        self, chunk: list[tuple[Any, _Copies]], is_cancelled: Callable[[], object]
    ) -> list[tuple[Any, int]]:
        if not chunk:
            return []
        with self.gpu.in_use():
            is_done = self._run_all([copies for _, copies in chunk], is_cancelled)
        return [(key, len(copies.rows)) for key, copies in chunk if is_done]

    def _run_all(
        self, chunk: list[_Copies], is_cancelled: Callable[[], object]
    ) -> bool:
        gpu, sizes = self.gpu, np.array([len(one.rows) * one.sizes for one in chunk])
        starts, totals = np.cumsum(sizes, axis=0) - sizes, sizes.sum(axis=0).tolist()
        on_card = [gpu.xp.zeros(total, np.uint8) for total in totals]
        on_host = [np.zeros(total, np.uint8) for total in totals[:_SCRATCH]]
        bases, statuses = np.array([*map(gpu.address_of, on_card)]), []
        stages: list[dict[Any, list[np.ndarray]]] = [{}, {}, {}]

        def tables_of(index: int) -> list[np.ndarray]:
            spans = zip(on_host, starts[index], sizes[index])
            return [
                one[at : at + size].reshape(len(chunk[index].rows), -1)
                for one, at, size in spans
            ]

        for index, copies in enumerate(chunk):
            offsets = (
                starts[index] + np.arange(len(copies.rows))[:, None] * copies.sizes
            )
            copies.write(tables_of(index), bases + offsets)
            statuses.append(offsets[:, _STATUS] // 8)
            blocks = iter(bases[_INPUTS] + offsets[:, _INPUTS] + copies.blocks[:, None])
            for stage, calls in zip(stages, copies.program[:3]):
                for place, call in enumerate(calls):
                    key = place, call.kernel, call.arguments.signature
                    stage.setdefault(key, []).append(next(blocks))
        for source, target in zip(on_host, on_card):
            gpu.fill(target, source)
        first, turns, last = (
            [
                (key[1:], gpu.upload(np.concatenate(stage[key])))
                for key in sorted(stage, key=itemgetter(0))
            ]
            for stage in stages
        )
        self._launch(first)
        places = np.concatenate(statuses)
        while gpu.download(on_card[_STATUS]).view(np.int64)[places].any():
            if is_cancelled():
                return False
            self._launch(turns)
        self._launch(last)
        on_host[_OUTPUTS], on_host[_STATUS] = map(
            gpu.download, on_card[_OUTPUTS:_SCRATCH]
        )
        for index, copies in enumerate(chunk):
            copies.read(tables_of(index))
        return True

    def _launch(self, calls: Sequence[tuple[tuple[Any, Signature], Any]]) -> None:
        """Makes each on all its blocks, in launches too short for any watchdog."""
        for key, blocks in calls:
            if key not in self._launches:
                self._launches[key] = self.gpu.on_blocks(*key, self._packing)
            first = 0
            while first < len(blocks):
                began, some = perf_counter(), blocks[first : first + self._at_once[key]]
                self._launches[key](some)
                self.gpu.wait()
                seconds, first = perf_counter() - began, first + len(some)
                self.kernel_seconds += seconds
                if seconds > _LONGEST_LAUNCH:
                    self._at_once[key] = max(self._at_once[key] // 2, self._fewest)
                elif 2 * seconds < _LONGEST_LAUNCH and len(some) == self._at_once[key]:
                    self._at_once[key] *= 2
