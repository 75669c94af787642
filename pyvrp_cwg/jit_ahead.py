"""Compiles a kernel in a second process, while this one compiles the others."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from pyvrp_cwg.jit_cache import DiskCache
from pyvrp_cwg.machine import num_threads

_PROGRAM = "from pyvrp_cwg.jit_ahead import main; main()"


def compile_ahead(kernel: Any, *args: Any) -> None:
    """Has the kernel ready for such arguments sooner. If it fails, nothing is lost."""
    signature, cache = tuple(map(kernel.typeof_pyval, args)), kernel._cache
    # An application that embeds Python gives itself as the executable.
    can_help = num_threads() > 1 and Path(sys.executable or "").name.startswith(
        "python"
    )
    if (
        not can_help
        or not isinstance(cache, DiskCache)
        or signature in kernel.overloads
    ):
        return
    if cache.expects(signature, kernel.targetctx):
        return

    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path},
        )
        cache.helpers[signature] = helper
        assert helper.stdin is not None
        with helper.stdin as pipe:
            pickle.dump((kernel.__module__, kernel.__name__, signature), pipe)


def main() -> None:
    module, name, signature = pickle.load(sys.stdin.buffer)
    getattr(import_module(module), name).compile(signature)
