"""Opens a GPU, or Numba's simulator of one."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from numba import config

from pyvrp_cwg.exceptions import DeviceError

MOST_THREADS_PER_BLOCK = 1024
LARGEST_GRID = ((1 << 31) - 1, 65_535)

_INSTALL = (
    "In a clone of pyvrp_cwg, run: pip install '.[cuda12]' (or '.[cuda13]', if "
    "nvidia-smi shows CUDA 13). Or use device='cpu'."
)


class Gpu:
    """CuPy owns all device memory, and everything runs on the default stream."""

    simulated = False

    def __init__(self, xp: Any, kernels: Any) -> None:
        self.xp, self._kernels = xp, kernels

    @property
    def name(self) -> str:
        runtime = self.xp.cuda.runtime
        return runtime.getDeviceProperties(runtime.getDevice())["name"].decode()

    def free_memory(self) -> int:
        free, _ = self.xp.cuda.runtime.memGetInfo()
        return free + self.xp.get_default_memory_pool().free_bytes()

    def upload(self, array: np.ndarray) -> Any:
        # Unlike asarray, this pins no copy rounded up to a power of two.
        uploaded = self.xp.empty(array.shape, array.dtype)
        uploaded.set(np.ascontiguousarray(array))
        return uploaded

    def download(self, array: Any) -> np.ndarray:
        return array.get()

    def wait(self) -> None:
        self.xp.cuda.runtime.deviceSynchronize()

    def release(self) -> None:
        self.xp.get_default_memory_pool().free_all_blocks()

    def launch(
        self, kernel: str, threads: tuple[int, ...], block: tuple[int, ...], *args: Any
    ) -> None:
        """Runs at least ``threads`` along each axis; nothing, if one has none."""
        if min(threads) <= 0:
            return
        grid = tuple(-(-count // side) for count, side in zip(threads, block))
        too_wide = any(count > most for count, most in zip(grid, LARGEST_GRID))
        if too_wide or math.prod(block) > MOST_THREADS_PER_BLOCK:
            raise DeviceError(f"A grid {grid} of blocks {block} exceeds CUDA's limits.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Grid size")  # a band can be small
            getattr(self._kernels, kernel)[grid, block](*args)

    @contextmanager
    def errors_explained(self) -> Iterator[None]:
        try:
            yield
        except (DeviceError, ValueError):  # already clear, or a fault in the input
            raise
        except MemoryError as error:
            advice = "Free some, or set a smaller SavingsParams.band_size."
            raise MemoryError(
                f"The GPU ran out of memory ({error}). {advice}"
            ) from error
        except Exception as error:  # CuPy, Numba and the driver share no base class
            raise DeviceError(
                f"The GPU failed ({type(error).__name__}: {error})."
            ) from error
        finally:
            with suppress(Exception):  # after a fault, even this can fail
                self.release()


class Simulator(Gpu):
    """Runs the real kernels in Python, with NumPy standing in for CuPy."""

    simulated = True

    @property
    def name(self) -> str:
        return "Numba's CUDA simulator (no GPU)"

    def free_memory(self) -> int:
        return 1 << 30

    def upload(self, array: np.ndarray) -> Any:
        return array.copy()

    def download(self, array: Any) -> np.ndarray:
        return array.copy()

    def wait(self) -> None:
        """Simulated launches have ended when they return."""

    def release(self) -> None:
        """NumPy keeps no pool."""


def open_gpu() -> Gpu:
    if config.ENABLE_CUDASIM:
        from pyvrp_cwg.savings.cuda import kernels

        return Simulator(np, kernels)

    needed = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    if missing := [name for module, name in needed.items() if not find_spec(module)]:
        raise DeviceError(f"device='cuda' needs {' and '.join(missing)}. {_INSTALL}")
    try:
        import cupy

        from pyvrp_cwg.savings.cuda import kernels

        usable = cupy.cuda.is_available() and kernels.has_device()
    except Exception as error:
        raise DeviceError(
            f"The CUDA packages do not load ({error}). {_INSTALL}"
        ) from error
    if tuple(map(int, cupy.__version__.split(".")[:2])) < (14, 1):
        raise DeviceError(
            f"CuPy {cupy.__version__} can sort wrongly; 14.1 is needed. {_INSTALL}"
        )
    if not usable:
        raise DeviceError(
            "No NVIDIA GPU with a working driver was found. Install NVIDIA's driver, "
            "and check that nvidia-smi lists the card. Or use device='cpu'."
        )
    return Gpu(cupy, kernels)
