"""Opens a GPU, or Numba's simulator of one."""

import ctypes
import math
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pyvrp_cwg.exceptions import DeviceError, NoCardError, TooLargeError
from pyvrp_cwg.jit.arguments import Signature, num_words
from pyvrp_cwg.jit.options import numba_setting
from pyvrp_cwg.jit.ptx import ENTRY, WARP, Packing
from pyvrp_cwg.jit.store import ptx_of
from pyvrp_cwg.savings.cuda.advice import OLDEST_CUPY, mismatch, remedy
from pyvrp_cwg.savings.cuda.survey import release, survey

_PACKAGE = Path(__file__).parents[2]
MOST_THREADS_PER_BLOCK = 1024
LARGEST_GRID = ((1 << 31) - 1, 65_535)

Launch = Callable[[Any], None]  # of the addresses of blocks of arguments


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
        self.fill(uploaded, np.ascontiguousarray(array))
        return uploaded

    def fill(self, target: Any, array: np.ndarray) -> None:
        target.set(array)

    def download(self, array: Any) -> np.ndarray:
        return array.get()

    def argsort(self, array: Any) -> Any:
        return self.xp.argsort(array)  # which is always stable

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

    def address_of(self, array: Any) -> int:
        return array.data.ptr

    def on_blocks(self, kernel: Any, signature: Signature, packing: Packing) -> Launch:
        """Loads a kernel of ``jit`` onto the card, as ``jit/ptx.py`` describes."""
        code = packing.capped(ptx_of(kernel, signature))
        function = _loaded(self.xp, self.xp.cuda.runtime.getDevice(), code)
        lanes = np.int32(WARP // packing.per_warp)

        def launch(blocks: Any) -> None:
            grid = -(-len(blocks) // packing.per_warp)
            function((grid,), (WARP,), (blocks, np.int32(len(blocks)), lanes))

        return launch

    @contextmanager
    def in_use(self, full_list: bool = False) -> Iterator[None]:
        """All work on the card goes in here, where its errors are explained."""
        try:
            with self._default_stream():
                yield
        except (DeviceError, TooLargeError):
            raise
        except MemoryError as error:
            advice = "full_list=False" if full_list else "a smaller band_size"
            raise MemoryError(
                f"The GPU ran out of memory ({error}). Free some, or set {advice} in "
                "SavingsParams."
            ) from error
        except Exception as error:  # CuPy, Numba and the driver share no base class
            origin = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
            if isinstance(error, ValueError) and origin.is_relative_to(_PACKAGE):
                raise  # a fault in the input
            setup = survey()
            advice = remedy(setup) if setup.has_card else ""
            cause = f"The GPU failed ({type(error).__name__}: {error}). {advice}"
            raise DeviceError(cause.strip()) from error
        finally:
            with suppress(Exception):  # after a fault, even this can fail
                self.release()

    def _default_stream(self) -> AbstractContextManager[Any]:
        """Numba launches there, and CuPy on a caller's stream would not wait for it."""
        return self.xp.cuda.Stream.null


@cache
def _loaded(xp: Any, device: int, code: bytes) -> Any:
    """Once for each card, because CuPy never unloads a module."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "kernel.ptx")
        path.write_bytes(code)
        return xp.RawModule(path=str(path)).get_function(ENTRY)


class Simulator(Gpu):
    """Runs the real kernels in Python, with NumPy standing in for CuPy."""

    simulated = True

    @property
    def name(self) -> str:
        return "Numba's CUDA simulator (no GPU)"

    def free_memory(self) -> int:
        return 1 << 30

    def fill(self, target: Any, array: np.ndarray) -> None:
        target[...] = array

    def download(self, array: Any) -> np.ndarray:
        return array.copy()

    def argsort(self, array: Any) -> Any:
        return np.argsort(array, kind="stable")

    def address_of(self, array: Any) -> int:
        return array.ctypes.data

    def on_blocks(self, kernel: Any, signature: Signature, packing: Packing) -> Launch:
        """Numba's simulator runs only Python, so the CPU's code takes each block."""
        native = kernel.loaded(signature).call

        def launch(blocks: Any) -> None:
            for address in blocks.tolist():
                native(ctypes.string_at(address, 8 * num_words(signature)))

        return launch

    def wait(self) -> None:
        """Simulated launches have ended when they return."""

    def release(self) -> None:
        """NumPy keeps no pool."""

    def _default_stream(self) -> AbstractContextManager[Any]:
        return nullcontext()


def open_gpu() -> Gpu:
    if numba_setting("ENABLE_CUDASIM"):
        if not find_spec("numba"):
            raise DeviceError("The simulator needs Numba. Run: pip install numba")
        from pyvrp_cwg.savings.cuda import kernels

        return Simulator(np, kernels)

    try:
        gpu, cause = _opened(), ""
    except DeviceError as error:
        gpu, cause = None, str(error)
    except Exception as error:
        gpu, cause = None, f"CUDA does not start ({type(error).__name__}: {error})."
    setup = survey()
    if gpu is not None and not mismatch(setup):
        return gpu
    if gpu is None and not setup.has_card:
        raise NoCardError(
            f"No NVIDIA GPU was found. {cause} If there is one, install NVIDIA's "
            "driver, and check that nvidia-smi lists the card. Or use device='cpu'."
        )
    raise DeviceError(" ".join(filter(None, (cause, mismatch(setup), remedy(setup)))))


def _opened() -> Gpu:
    needed = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    if missing := [name for module, name in needed.items() if not find_spec(module)]:
        raise DeviceError(f"device='cuda' needs {' and '.join(missing)}.")
    import cupy

    if release(cupy.__version__) < OLDEST_CUPY:
        raise DeviceError(f"CuPy {cupy.__version__} is too old.")
    if not cupy.cuda.runtime.getDeviceCount():  # is_available() would hide the cause
        raise DeviceError("CUDA lists no device.")
    from pyvrp_cwg.savings.cuda import kernels

    kernels.open_device()
    return Gpu(cupy, kernels)
