"""What card, driver and packages there are. It needs none of them to work."""

import ctypes
import re
import sys
from contextlib import suppress
from importlib import metadata
from typing import Any, NamedTuple

_CUPY_NAMES = ("cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x")
_NO_DEVICE = 100  # CUDA's error code
_CAPABILITY = (75, 76)  # its codes for the two parts of a card's compute capability


class Setup(NamedTuple):
    has_card: bool
    driver: int  # the CUDA version that it supports, as in 12040; 0 without one
    capability: tuple[int, int] | None
    cupy: dict[str, str]  # versions, by the name that it was installed under


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def survey() -> Setup:
    installed = {}
    for name in _CUPY_NAMES:
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    has_card, driver, capability = _ask_driver()
    if not driver and "cupy" in sys.modules:
        has_card, driver, capability = _ask_cupy(sys.modules["cupy"])
    return Setup(has_card, driver, capability, installed)


def _ask_driver() -> tuple[bool, int, tuple[int, int] | None]:
    try:
        cuda = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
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
