"""What card, driver and packages there are. It needs none of them to work."""

import ctypes
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from typing import Any, NamedTuple

_CUPY_NAMES = ("cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x")
# The compiler's libraries, by the major version of CUDA. Those of 13 load first.
LIBRARIES = {
    12: (
        *("nvidia-cuda-nvrtc-cu12", "nvidia-cuda-nvcc-cu12", "nvidia-nvjitlink-cu12"),
        *("nvidia-cuda-runtime-cu12", "nvidia-cuda-cccl-cu12"),
    ),
    13: (
        *("nvidia-cuda-nvrtc", "nvidia-nvvm", "nvidia-nvjitlink"),
        *("nvidia-cuda-runtime", "nvidia-cuda-cccl"),
    ),
}
_OTHERS = ("numba-cuda", "numba", "numpy", "cuda-bindings")
_NO_DEVICE = 100  # CUDA's error code
_CAPABILITY = (75, 76)  # its codes for the two parts of a card's compute capability


class Setup(NamedTuple):
    has_card: bool
    driver: int  # the CUDA version that it supports, as in 12040; 0 without one
    capability: tuple[int, int] | None
    cupy: dict[str, str]  # versions, by the name that it was installed under
    packages: Mapping[str, str] = {}  # the versions of the others that matter
    compiler: int | None = None  # the major version of the library that really loads
    status: int = 0  # the error with which the driver refuses to start
    python: tuple[int, int] = sys.version_info[:2]


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def survey() -> Setup:
    has_card, driver, capability = _ask_driver()
    if not driver and "cupy" in sys.modules:
        has_card, driver, capability = _ask_cupy(sys.modules["cupy"])
    library = _driver_library()
    return Setup(
        has_card,
        driver,
        capability,
        _versions(_CUPY_NAMES),
        _versions([*_OTHERS, *LIBRARIES[12], *LIBRARIES[13]]),
        _loaded_compiler() if has_card else None,
        library.cuInit(0) if library else 0,
    )


def _versions(names: Iterable[str]) -> dict[str, str]:
    installed = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    return installed


def _loaded_compiler() -> int | None:
    """Asks the loader that numba-cuda uses, which may pick any of several."""
    with suppress(Exception):  # from a missing package to a library that will not load
        from cuda.pathfinder import load_nvidia_dynamic_lib

        library = ctypes.CDLL(load_nvidia_dynamic_lib("nvrtc").abs_path)
        major, minor = ctypes.c_int(), ctypes.c_int()
        library.nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
        return major.value or None
    return None


def _driver_library() -> ctypes.CDLL | None:
    with suppress(OSError):
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    return None


def _ask_driver() -> tuple[bool, int, tuple[int, int] | None]:
    if (cuda := _driver_library()) is None:
        return False, 0, None
    version, count, major, minor = (ctypes.c_int() for _ in range(4))
    cuda.cuDriverGetVersion(ctypes.byref(version))
    if status := cuda.cuInit(0) or cuda.cuDeviceGetCount(ctypes.byref(count)):
        return status != _NO_DEVICE, version.value, None
    for value, code in zip((major, minor), _CAPABILITY):
        cuda.cuDeviceGetAttribute(ctypes.byref(value), code, 0)
    return count.value > 0, version.value, (major.value, minor.value) if major else None


def _ask_cupy(cupy: Any) -> tuple[bool, int, tuple[int, int] | None]:
    driver = 0
    try:
        runtime = cupy.cuda.runtime
        driver = runtime.driverGetVersion()
        if not runtime.getDeviceCount():
            return False, driver, None
        card = runtime.getDeviceProperties(runtime.getDevice())
        return True, driver, (card["major"], card["minor"])
    except Exception as error:  # a driver that is too old hides its card
        return driver > 0 and getattr(error, "status", None) != _NO_DEVICE, driver, None
