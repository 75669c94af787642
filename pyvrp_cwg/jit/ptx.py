"""A GPU's code of a kernel, which comes from the same translation as the CPU's.

A kernel reads its arguments from one block of words. On a GPU it is given the addresses
of many such blocks, and a thread runs it on each.
"""

import re
from typing import NamedTuple

GPU, ENTRY = "ptx", "on_blocks"  # the target, and the name of its function
WARP = 32  # threads, which run in step


class Packing(NamedTuple):
    """How densely jobs fill a card. It changes their speed, and never their result."""

    per_warp: int = 1  # jobs, which wait for each other wherever their steps differ
    registers: int | None = None  # at most, for a thread. With fewer, more warps fit.

    def capped(self, code: bytes) -> bytes:
        if self.registers is None:
            return code
        header = rb"\.entry %b\([^)]*\)" % ENTRY.encode()
        return re.sub(header, rb"\g<0> .maxnreg %d" % self.registers, code)
