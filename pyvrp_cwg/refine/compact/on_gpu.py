"""Does many jobs on a GPU, each in a copy of the workspace that the CPU would use.

A copy lies in three buffers. Inputs go to the card, outputs go there and come back, and
scratch begins there as zeros.
"""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit.arguments import Signature, address_places, arrays_in, flatten
from pyvrp_cwg.jit.ptx import Packing
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.refine.compact.driving import Found, Job, Request
from pyvrp_cwg.refine.compact.workspace import NUM_PIECES, Workspace, shape_of

if TYPE_CHECKING:
    from pyvrp_cwg.savings.cuda.runtime import Gpu

_INPUTS, _OUTPUTS, _SCRATCH = range(3)
_ALIGNMENT = 16  # bytes
_OF_FREE_MEMORY = 0.6  # which leaves a margin for the driver, and for other programs
_MOST_ON_HOST = 1 << 29  # bytes of inputs at once
_LONGEST_LAUNCH, _FIRST_LAUNCH = 0.25, 256  # seconds, and warps


class _Copy:
    """Where a copy of one workspace has its arrays."""

    def __init__(self, request: Request) -> None:
        self.workspace = Workspace(*shape_of(request.order))
        self.kernel, *arguments = Job(request, self.workspace).call(1)
        words: list[int] = []
        self.signature = flatten(tuple(arguments), words)
        roles = dict.fromkeys(map(id, self.workspace.inputs(request.order)), _INPUTS)
        roles |= dict.fromkeys(map(id, self.workspace.outputs), _OUTPUTS)
        self.sizes = np.array([_aligned(8 * len(words)), 0, 0])  # the words come first
        self._bytes: list[list[tuple[int, np.ndarray]]] = [[], [], []]
        spots: dict[int, tuple[int, int]] = {}
        for array in (arrays := [*arrays_in(tuple(arguments))]):
            if id(array) not in spots:
                role = roles.get(id(array), _SCRATCH)
                spots[id(array)] = role, int(self.sizes[role])
                as_bytes = array.reshape(-1).view(np.uint8)
                self._bytes[role].append((int(self.sizes[role]), as_bytes))
                self.sizes[role] += _aligned(array.nbytes)
        self._places = [*address_places(self.signature)]
        self._roles, self._offsets = np.array([spots[id(one)] for one in arrays]).T

    def write(self, job: Job, targets: list[np.ndarray], addresses: np.ndarray) -> None:
        """The ``targets`` will come to lie at the ``addresses``."""
        flatten(job.call(1)[1:], words := list[int]())
        block = targets[_INPUTS][: 8 * len(words)].view(np.int64)
        block[:] = words
        block[self._places] = addresses[self._roles] + self._offsets
        for target, arrays in zip(targets, self._bytes):
            for offset, array in arrays:
                target[offset : offset + len(array)] = array

    def read(self, outputs: np.ndarray) -> None:
        for offset, array in self._bytes[_OUTPUTS]:
            array[:] = outputs[offset : offset + len(array)]


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


class _Item(NamedTuple):
    place: int  # among the requests
    request: Request
    copy: _Copy


class GpuJobs:
    def __init__(self, gpu: "Gpu", packing: Packing = Packing()) -> None:
        self.gpu, self._packing = gpu, packing
        self.kernel_seconds = 0.0
        self._copies: dict[tuple[Any, ...], _Copy] = {}
        self._launches: dict[Signature, Any] = {}
        self._at_once = self._fewest = _FIRST_LAUNCH * packing.per_warp

    def do(
        self, requests: Sequence[Request], on_done: Callable[[int], object]
    ) -> list[Found | None]:
        by_kernel: dict[Signature, list[_Item]] = {}
        for place, request in enumerate(requests):
            key = *shape_of(request.order), request.order.iterations > 0
            if key not in self._copies:
                self._copies[key] = _Copy(request)
            copy = self._copies[key]
            by_kernel.setdefault(copy.signature, []).append(_Item(place, request, copy))
        found: list[Found | None] = [None] * len(requests)
        for items in by_kernel.values():
            for chunk in self._chunks(items):
                for item, one in zip(chunk, self._do(chunk)):
                    found[item.place] = one
                on_done(sum(found[item.place] is not None for item in chunk))
        return found

    def _chunks(self, items: list[_Item]) -> Iterator[list[_Item]]:
        while items:
            free = int(_OF_FREE_MEMORY * self.gpu.free_memory())
            sizes = np.cumsum([item.copy.sizes for item in items], axis=0)
            require_memory(int(sizes[0].sum()), "One problem on the GPU", "", free)
            fits = (sizes.sum(axis=1) <= free) & (sizes[:, _INPUTS] <= _MOST_ON_HOST)
            yield items[: fits.sum()]
            items = items[fits.sum() :]

    def _do(self, items: list[_Item]) -> Iterator[Found | None]:
        gpu, sizes = self.gpu, np.array([item.copy.sizes for item in items])
        starts, totals = np.cumsum(sizes, axis=0) - sizes, sizes.sum(axis=0).tolist()
        on_card = [gpu.xp.zeros(total, np.uint8) for total in totals]
        on_host = [np.zeros(total, np.uint8) for total in totals[:_SCRATCH]]
        addresses, jobs = np.add(starts, [*map(gpu.address_of, on_card)]), []
        for item, own, address in zip(items, starts, addresses):
            jobs.append(job := Job(item.request, item.copy.workspace))
            item.copy.write(job, [one[at:] for one, at in zip(on_host, own)], address)
        for source, target in zip(on_host, on_card):
            gpu.fill(target, source)

        blocks = gpu.upload(addresses[:, _INPUTS].astype(np.int64))
        for _ in range(NUM_PIECES if items[0].request.order.iterations else 1):
            self._advance(items[0].copy, blocks)
        outputs = gpu.download(on_card[_OUTPUTS])
        for item, job, start in zip(items, jobs, starts[:, _OUTPUTS]):
            item.copy.read(outputs[start:])
            yield job.found()

    def _advance(self, copy: _Copy, blocks: Any) -> None:
        """Does a piece of each job, in launches too short for a display's watchdog."""
        if copy.signature not in self._launches:
            launch = self.gpu.on_blocks(copy.kernel, copy.signature, self._packing)
            self._launches[copy.signature] = launch
        first = 0
        while first < len(blocks):
            began, some = perf_counter(), blocks[first : first + self._at_once]
            self._launches[copy.signature](some)
            self.gpu.wait()
            seconds, first = perf_counter() - began, first + len(some)
            self.kernel_seconds += seconds
            if seconds > _LONGEST_LAUNCH:
                self._at_once = max(self._at_once // 2, self._fewest)
            elif 2 * seconds < _LONGEST_LAUNCH and len(some) == self._at_once:
                self._at_once *= 2
