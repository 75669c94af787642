"""The hardware and the packages that a figure was measured with."""

import hashlib
import os
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.version import __version__

_PACKAGES = ("pyvrp", "numpy", "numba", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x")


def hardware() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        report = Path("/proc/cpuinfo").read_text()
        name = report.split("model name")[1].split("\n")[0].strip("\t :")
    return f"{name}, {num_threads()} of {os.cpu_count()} cores, {platform.system()}"


@cache
def code_digest() -> str:
    """Tells apart two states of the package that have one version number."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        # As text, so that Windows' line ends make no difference.
        digest.update(path.read_text("utf-8").encode() + b"\0")
    return digest.hexdigest()[:12]


def versions() -> str:
    found = [
        f"pyvrp_cwg {__version__} ({code_digest()})",
        f"Python {platform.python_version()}",
    ]
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found.append(f"{package} {version(package)}")
    return ", ".join(found)
