"""Compiles the kernels when a wheel is built, or an editable install is made."""

import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        command = [sys.executable, "-m", "pyvrp_cwg.prebuild"]
        if version != "editable":
            self._scratch = TemporaryDirectory()
            module = str(Path(self._scratch.name, "built.py"))
            command += ["--module", module]
            build_data["force_include"][module] = "pyvrp_cwg/jit/built.py"
            build_data.update(pure_python=False, tag=f"py3-none-{_platform()}")
        # A user's settings for their own Numba code must not reach ours.
        variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("NUMBA_") and name != "PYTHONSAFEPATH"
        }
        subprocess.run(command, cwd=self.root, env=variables, check=True)


def _platform() -> str:
    """The code needs nothing of Python, and only old functions of the C library."""
    if sys.platform == "darwin":  # where Python may be built for two processors
        return f"macosx_11_0_{platform.machine()}"
    tag = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    is_glibc = platform.libc_ver()[0] == "glibc"
    return tag.replace("linux", "manylinux_2_17") if is_glibc else tag
