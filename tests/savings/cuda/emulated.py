"""The real kernel bodies, compiled for the CPU and run over the padded grid."""

from unittest.mock import patch

import numba
import numpy as np

from pyvrp_cwg.savings.cuda import runtime
from pyvrp_cwg.savings.cuda.bodies import make_bodies
from pyvrp_cwg.savings.cuda.runtime import Gpu
from tests.savings.cuda.fake_cupy import Card, DeviceArray

checked = numba.njit(boundscheck=True, _nrt=False)
ORDERS = {"forward": 1, "backward": -1, "scattered": 1_000_000_007}


@checked
def _claim_slot(count):
    count[0] += 1
    return count[0] - 1


_BODIES = make_bodies(
    checked, checked(lambda a, b: a * b), checked(lambda a, b: a + b), _claim_slot
)


def _over_grid(body):
    @checked
    def run(extent, stride, args):
        width, thread = extent[0], 0
        total = width * extent[1]
        for _ in range(total):
            thread = (thread + stride) % total  # a stride coprime to the total
            body(thread // width, thread % width, *args)

    return run


_mark_live = _BODIES.mark_live
_RUNNERS = {
    "pairs_on_plane": _over_grid(_BODIES.pairs_on_plane),
    "pairs_in_tile": _over_grid(_BODIES.pairs_in_tile),
    "mark_live": _over_grid(
        checked(lambda _, index, a, b, c, d: _mark_live(index, a, b, c, d))
    ),
}


def _unwrapped(value):
    if type(value) is tuple:
        return tuple(map(_unwrapped, value))
    if isinstance(value, DeviceArray):
        return value.on_device
    assert type(value) in (int, float), f"a kernel was passed a host {type(value)}"
    return value


class _Kernel:
    def __init__(self, name, gpu):
        self._name, self._gpu = name, gpu

    def __getitem__(self, configuration):
        grid, block = configuration
        assert min(grid) >= 1 and np.prod(block) <= 1024 and (*grid, 1)[1] <= 65_535
        extent = (*(count * side for count, side in zip(grid, block, strict=True)), 1)[
            :2
        ]

        def launch(*args):
            args = _unwrapped(args)
            self._gpu.signatures.add((self._name, tuple(map(numba.typeof, args))))
            self._gpu.blocks.add(block)
            _RUNNERS[self._name](extent, self._gpu.stride, args)

        return launch


class EmulatedGpu(Gpu):
    """The product's own host code, on the stand-in for CuPy."""

    def __init__(self, memory=1 << 32, order="scattered"):
        kernels = type("Kernels", (), {name: _Kernel(name, self) for name in _RUNNERS})
        super().__init__(Card(memory), kernels)
        self.stride, self.signatures, self.blocks = ORDERS[order], set(), set()
        self.launches = []  # of the search: the problems in each, and their lanes

    def on_blocks(self, kernel, signature, packing):
        def launch(grid, block, arguments):
            blocks, count, lanes = arguments
            assert type(count) is type(lanes) is np.int32 and count == len(blocks)
            assert grid[0] >= 1 and block[0] <= 1024 and block[0] % lanes == 0
            assert count * lanes <= grid[0] * block[0] < count * lanes + block[0]
            self.launches.append((count, lanes))
            program(grid[0], block[0], blocks.on_device, count, lanes)

        program, token = self.program_for(kernel, signature), b"%d" % hash(signature)
        self.xp.programs[token] = launch
        with patch.object(runtime, "ptx_of", lambda *_: token):
            return super().on_blocks(kernel, signature, packing)

    def program_for(self, kernel, signature):
        """The CPU's code stands in for the card's. It sees only the card's memory."""
        launch = runtime.Simulator(np, None).on_blocks(kernel, signature, None)
        return lambda grid, width, blocks, count, lanes: launch(blocks[::-1])
