"""Compiling and loading kernels. Nothing outside this package knows Numba's internals.

Python calls a ``kernel``, and kernels call routines. Compiled code never
allocates: Python hands it every buffer. So it needs no runtime, and an installed
package needs no Numba.
"""

from pyvrp_cwg.jit.kernels import kernel
from pyvrp_cwg.jit.marks import (
    Record,
    by_type,
    call_kernel,
    cycles,
    for_each,
    in_python,
    inline,
    read_int64,
    routine,
    seldom,
    signed,
    trailing_zeros,
    write_int64,
)
from pyvrp_cwg.jit.options import CHECK_BOUNDS

__all__ = [
    "CHECK_BOUNDS",
    "Record",
    "by_type",
    "call_kernel",
    "cycles",
    "for_each",
    "in_python",
    "inline",
    "kernel",
    "read_int64",
    "routine",
    "seldom",
    "signed",
    "trailing_zeros",
    "write_int64",
]
