"""The kernels. This is the one place that imports Numba's ``cuda``.

They have no signatures, because compiling for one at import needs a device.
"""

import hashlib
import operator
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from numba import config, cuda

from pyvrp_cwg.problem import metric
from pyvrp_cwg.savings import merge, pairs
from pyvrp_cwg.savings.cuda import bodies
from pyvrp_cwg.savings.cuda.bodies import make_bodies

if config.ENABLE_CUDASIM:
    _multiply, _add = operator.mul, operator.add
else:
    from numba.cuda.libdevice import dadd_rn as _add  # type: ignore[no-redef]
    from numba.cuda.libdevice import dmul_rn as _multiply  # type: ignore[no-redef]


def _device_function(function: Any) -> Any:
    # The simulator runs plain Python, and its own wrapper is not thread-safe.
    return function if config.ENABLE_CUDASIM else cuda.jit(device=True)(function)


def _kernel(function: Any) -> Any:
    """Cached on disk. Numba would notice edits to this file only, so the name covers
    the files that the bodies come from.
    """
    sources = (Path(module.__file__ or "") for module in (bodies, pairs, merge, metric))
    # A bundle has no sources, and a read-only install may have no folder for a cache.
    with suppress(OSError, RuntimeError):
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        return _forgiving(cuda.jit(cache=True)(function))
    return cuda.jit(function)


def _forgiving(kernel: Any) -> Any:
    """A damaged cache or a full disk then costs a compilation, and fails no call."""
    cache = getattr(kernel, "_cache", None)  # the simulator has none
    for name in ("load_overload", "save_overload") if cache else ():
        setattr(cache, name, _ignoring_faults()(getattr(cache, name)))
    return kernel


@contextmanager
def _ignoring_faults() -> Iterator[None]:
    with suppress(OSError, EOFError, UnpicklingError):
        yield


@_device_function
def _claim_slot(count: Any) -> int:
    return cuda.atomic.add(count, 0, 1)


_pairs_on_plane, _pairs_in_tile, _mark_live = make_bodies(
    _device_function, _multiply, _add, _claim_slot
)


@_kernel
def pairs_on_plane(
    rows: Any, source: Any, table: Any, factors: Any, window: Any, band: Any
) -> None:
    column, row = cuda.grid(2)
    _pairs_on_plane(row, column, rows, source, table, factors, window, band)


@_kernel
def pairs_in_tile(
    rows: Any, tile: Any, table: Any, factors: Any, window: Any, band: Any
) -> None:
    column, row = cuda.grid(2)
    _pairs_in_tile(row, column, rows, tile, table, factors, window, band)


@_kernel
def mark_live(ties: Any, bits: int, dead: Any, keep: Any) -> None:
    _mark_live(cuda.grid(1), ties, bits, dead, keep)


def open_device() -> None:
    """Raises CUDA's own error, if Numba cannot use the card."""
    cuda.current_context()
