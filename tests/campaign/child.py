"""Runs cases in a process of its own, so that a crash or a hang is only a finding."""

import multiprocessing
import os
import traceback
import warnings
from threading import Lock
from typing import NamedTuple
from unittest.mock import patch

_LONGEST, _LONGEST_BASELINE = 60, 10  # seconds
_starting = Lock()  # as a process takes its variables from ours


class Outcome(NamedTuple):
    acted: bool = False
    fault: str = ""  # its kind, a colon, and what happened

    @property
    def kind(self):
        return self.fault.partition(":")[0]


def _serve(pipe, compiles_ahead):
    from pyvrp_cwg.prebuild.rehearsals import rehearse_all

    def baseline(solve):
        pipe.send("baseline")
        found = solve()
        pipe.send("ours")
        return found

    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    if compiles_ahead:  # or the first cases would seem to hang
        rehearse_all()
    pipe.send("ready")
    while case := pipe.recv():
        options = {"baseline": baseline} if case.check == "against_pyvrp" else {}
        try:
            pipe.send(Outcome(bool(case.run(**options))))
        except AssertionError as error:
            pipe.send(Outcome(fault=str(error) or f"error: {traceback.format_exc()}"))
        except Exception:
            pipe.send(Outcome(fault=f"error: {traceback.format_exc()}"))


class Child:
    def __init__(self, check_bounds=True, compiles_ahead=True):
        self._variables = {
            "NUMBA_BOUNDSCHECK": str(int(check_bounds)),
            "NUMBA_NUM_THREADS": "1",
        }
        self._compiles_ahead, self._process = compiles_ahead, None

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=[theirs, self._compiles_ahead], daemon=True
        )
        with _starting, patch.dict(os.environ, self._variables):
            self._process.start()
        theirs.close()
        self._pipe.recv()

    def close(self):
        if process := self._process:
            process.kill()
            process.join()
        self._process = None

    def run(self, case):
        """If PyVRP's own search hangs or crashes, the case has no finding."""
        if self._process is None:
            self._start()
        self._pipe.send(case)
        answer = "ours"
        try:
            while self._pipe.poll(_LONGEST if answer == "ours" else _LONGEST_BASELINE):
                if isinstance(answer := self._pipe.recv(), Outcome):
                    return answer
            fault = f"hang: no answer in {_LONGEST} s"
        except (EOFError, ConnectionError):
            self._process.join()
            fault = f"crash: exit code {self._process.exitcode}"
        self.close()
        return Outcome(fault=fault * (answer == "ours"))
