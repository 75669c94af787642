"""Runs tasks in a worker process, and turns its crash or hang into a result."""

import pickle
import signal
import subprocess
import threading
from contextlib import suppress
from typing import Any

from pyvrp_cwg.harness.runs import Run, Task, failed
from pyvrp_cwg.machine.processes import start_python

_LOADING_SECONDS = 1800.0
_LONGEST_TIMER = 1e6  # seconds
# A plain subprocess needs no __main__ guard, and may start inside a Dask worker.
_PROGRAM = "from pyvrp_cwg.harness.worker import main; main()"


class Isolated:
    """Keeps its process between tasks, so an instance is read only once."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads or 1
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._closed = self._timed_out = False

    def run(self, task: Task) -> Run:
        process, limit = self._started(), _LOADING_SECONDS
        assert process.stdin is not None
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            answer = self._receive(process, limit)
            if not isinstance(answer, Run):
                answer = self._receive(process, limit := answer)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            self._discard(process)
            hung = f"No answer after {limit:.3g} s."
            return failed(task, hung if self._timed_out else _death(process.returncode))
        return answer

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process is not None:
                self._discard(self._process)

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise RuntimeError("The comparison has ended.")
            if self._process is not None and self._process.poll() is not None:
                self._discard(self._process)
            self._timed_out = False
            self._process = self._process or start_python(
                _PROGRAM,
                {"NUMBA_NUM_THREADS": str(self._threads)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
            return self._process

    def _receive(self, process: subprocess.Popen[bytes], seconds: float) -> Any:
        def expire() -> None:
            self._timed_out = True
            process.kill()

        assert process.stdout is not None
        timer = threading.Timer(min(seconds, _LONGEST_TIMER), expire)
        timer.daemon = True
        timer.start()
        try:
            return pickle.load(process.stdout)
        finally:
            timer.cancel()

    def _discard(self, process: subprocess.Popen[bytes]) -> None:
        with self._lock:
            self._process = None
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()


def _death(code: int) -> str:
    if code >= 0:
        return f"The process exited with code {code}."
    hint = ", as happens when memory runs out" if -code == signal.SIGKILL else ""
    return f"The process died of signal {-code} ({signal.strsignal(-code)}){hint}."
