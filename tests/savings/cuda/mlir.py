"""Compiles the kernels of savings with numba-cuda-mlir, the successor of numba-cuda.

It needs an environment of its own, with that package in place of numba-cuda:
``python -m tests.savings.cuda.mlir``.
"""

import re

from numba_cuda_mlir import cuda, tools, types

from pyvrp_cwg.savings.cuda.bodies import make_bodies

device_function = cuda.jit(device=True)


@device_function
def claim_slot(count):
    return cuda.atomic.add(count, 0, 1)


on_plane, in_tile, live = make_bodies(
    device_function, cuda.libdevice.dmul_rn, cuda.libdevice.dadd_rn, claim_slot
)


def pairs_on_plane(rows, source, table, factors, window, band):
    column, row = cuda.grid(2)
    on_plane(row, column, rows, source, table, factors, window, band)


def pairs_in_tile(rows, tile, table, factors, window, band):
    column, row = cuda.grid(2)
    in_tile(row, column, rows, tile, table, factors, window, band)


def mark_live(ties, bits, dead, keep):
    live(cuda.grid(1), ties, bits, dead, keep)


if __name__ == "__main__":
    tools.get_gpu_compute_capability = lambda kind=str: (
        (8, 9) if kind is tuple else "sm_89"
    )
    word, row, table = types.int64, types.int64[::1], types.int64[:, ::1]
    pair, flags = types.UniTuple(word, 2), types.boolean[::1]
    rule = types.Tuple([word, types.float64, word])
    rest = (
        table,
        types.UniTuple(word, 3),
        types.UniTuple(pair, 2),
        types.UniTuple(row, 3),
    )
    for kernel, arguments in (
        (pairs_on_plane, (pair, types.Tuple([types.float64[:, ::1], rule]), *rest)),
        (pairs_in_tile, (pair, table, *rest)),
        (mark_live, (row, word, flags, flags)),
    ):
        code, _ = cuda.compile_ptx(kernel, arguments, cc=(8, 9))
        assert ".entry" in code and not re.search(r"\b(fma|mad)\.\w+\.f64", code)
        print(kernel.__name__, "compiles")
