"""Compiles kernels beside a search: in a second process, or else in a thread."""

import atexit
import faulthandler
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pyvrp_cwg.compiling.warm_up import COMPACT, Variant, warm_up
from pyvrp_cwg.jit import cache
from pyvrp_cwg.jit.folders import logger
from pyvrp_cwg.jit.interrupts import interrupt_background
from pyvrp_cwg.jit.options import CHECK_BOUNDS, numba_setting
from pyvrp_cwg.machine.processes import DETACHED, can_start_python, start_python

_LONGEST_LIFE = 600  # seconds, after which a helper ends whatever it is doing
_ANOTHER_IS_AT_IT = 75  # an exit code


class Helpers:
    """The helper processes, at most one for each variant. After one has failed, no
    other is started.
    """

    def __init__(self) -> None:
        self.processes: dict[Variant, subprocess.Popen[bytes]] = {}
        self.failure = ""
        self._thread: threading.Thread | None = None
        atexit.register(self._let_go)

    @property
    def has_thread(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def has_finished(self, variant: Variant) -> bool:
        return variant in self.processes and self.processes[variant].poll() == 0

    def start(self, variant: Variant, for_any_size: bool = False) -> bool:
        """Says whether one is at work, of this process or another.

        It outlives this process, so that short programs fill the cache too.
        """
        if earlier := self.processes.get(variant):
            if earlier.poll() is None:
                return True
            self._review(self.processes.pop(variant))
        if not self.failure and not can_start_python():
            self.fail("this program has no Python to start one with")
        if not self.failure and cache.writable_folder() is None:
            self.fail("no cache folder can be written to; set NUMBA_CACHE_DIR")
        if self.failure:
            return False
        with cache.claimed(_lock_of(variant), patience=0) as alone:
            if not alone:
                return True
        try:
            self.processes[variant] = _launch(variant, for_any_size)
        except OSError as error:
            self.fail(str(error))
        return not self.failure

    def stop(self, variant: Variant) -> None:
        if process := self.processes.pop(variant, None):
            with process:
                process.kill()

    def fail(self, cause: str) -> None:
        if not self.failure:
            self.failure = cause
            logger.warning(
                "pyvrp_cwg cannot compile in a helper process (%s), so this process "
                "compiles what it needs.",
                cause,
            )

    def start_thread(self, variant: Variant) -> None:
        """It shares the interpreter with the search, and its work may not be kept."""

        def work() -> None:
            with suppress(KeyboardInterrupt):
                warm_up(variant)

        if not self.has_thread:
            self._thread = threading.Thread(target=work, daemon=True)
            self._thread.start()

    def _let_go(self) -> None:
        for process in self.processes.values():
            if process.stderr:
                process.stderr.close()
        # Python would crash if it ended while a thread was inside LLVM.
        if self._thread and self.has_thread:
            interrupt_background()
            self._thread.join()

    def _review(self, process: subprocess.Popen[bytes]) -> None:
        said = process.communicate()[1].decode(errors="replace").strip().splitlines()
        if (code := process.returncode) < 0:
            self.fail(f"it died of signal {-code}")
        elif code not in (0, _ANOTHER_IS_AT_IT):
            self.fail(said[-1] if said else f"it ended with code {code}")


def _lock_of(variant: Variant) -> str:
    rules = ".rules" * variant.has_rules
    return f"helper.{variant.plain:d}{CHECK_BOUNDS:d}.{variant.source}{rules}"


def _launch(variant: Variant, for_any_size: bool) -> subprocess.Popen[bytes]:
    variables = {"NUMBA_BOUNDSCHECK": str(int(CHECK_BOUNDS))}
    for name, folder in (
        ("NUMBA_CACHE_DIR", numba_setting("CACHE_DIR")),
        ("XDG_CACHE_HOME", os.environ.get("XDG_CACHE_HOME")),
    ):
        variables[name] = os.path.abspath(str(folder)) if folder else ""
    if cpu := numba_setting("CPU_NAME"):
        variables["NUMBA_CPU_NAME"] = cpu
    call = f"main{(variant.plain, variant.source, for_any_size, variant.has_rules)}"
    return start_python(
        f"from {__name__} import main; {call}",
        variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        cwd=Path(sys.executable).anchor or None,  # so that the user's can be deleted
        **DETACHED,
    )


def main(plain: bool, source: str, for_any_size: bool, has_rules: bool = False) -> None:
    faulthandler.dump_traceback_later(_LONGEST_LIFE, exit=True)
    logging.disable()  # the program that reads our errors may have ended
    variant = Variant(plain, source, has_rules)
    with cache.claimed(_lock_of(variant), patience=1) as alone:
        if not alone:
            sys.exit(_ANOTHER_IS_AT_IT)
        warm_up(variant, for_any_size)
        if variant == Variant(True, "matrices"):  # or the next run would start another
            warm_up(Variant(True, COMPACT))
    if cache.failures:
        sys.exit(f"kernels cannot be stored in {cache.failures[0]}")
