"""Compiles a kernel in a second process, while this one compiles the others."""

import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from pyvrp_cwg.jit_cache import DiskCache
from pyvrp_cwg.machine import num_threads, start_python

_PROGRAM = "from pyvrp_cwg.jit_ahead import main; main()"


def compile_ahead(kernel: Any, *args: Any) -> None:
    """Has the kernel ready for such arguments sooner. If it fails, nothing is lost."""
    signature, cache = tuple(map(kernel.typeof_pyval, args)), kernel._cache
    # An application that embeds Python gives itself as the executable.
    is_python = Path(sys.executable or "").name.startswith("python")
    if num_threads() <= 1 or not is_python or not isinstance(cache, DiskCache):
        return
    if signature in kernel.overloads or cache.expects(signature, kernel.targetctx):
        return

    with suppress(OSError):
        helper = start_python(
            _PROGRAM, {}, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        cache.helpers[signature] = helper
        assert helper.stdin is not None
        with helper.stdin as pipe:
            pickle.dump((kernel.__module__, kernel.__name__, signature), pipe)


def main() -> None:
    module, name, signature = pickle.load(sys.stdin.buffer)
    getattr(import_module(module), name).compile(signature)
