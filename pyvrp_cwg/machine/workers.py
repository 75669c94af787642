"""The workers of a user's executor or Dask cluster, and which of them are at hand.

An effort may wait for any worker. A plan for a deadline counts only on those that have
soon answered a *probe*, which also has them import this package.
"""

import os
import pickle
import socket
import threading
import time
import warnings
from concurrent.futures import Future, wait
from importlib import import_module
from typing import Any, NamedTuple
from uuid import uuid4

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.cores import usable_cores
from pyvrp_cwg.machine.parcels import Parcel, Shared, answer, packed

# A round trip may take this share of the time, or so many seconds.
_PATIENCE, _LEAST_PATIENCE = 0.02, 0.1
_PROBE = 0.02  # seconds that one takes, so that each free worker gets one
_CHUNK = 1 << 22  # bytes; Dask warns of a task from 10 MB on


class _Echo(NamedTuple):
    worker: tuple[str, int, int]  # its host, process and thread
    seconds: float  # that the probe took there
    time: float  # on that host's clock, at its end


def check_executor(executor: Any) -> None:
    if executor is not None and (
        isinstance(executor, type) or not callable(getattr(executor, "submit", None))
    ):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{executor!r:.60}."
        )


class Workers:
    """It lasts for one call, and only that call's thread may use it."""

    def __init__(self, executor: Any, seconds: float | None = None) -> None:
        """``seconds`` is the call's time, if it has a deadline."""
        is_client = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_client else executor
        client = getattr(self._executor, "_client", None)
        self._client = client if hasattr(client, "nthreads") else None
        self.has_deadline, self.has_failed = seconds is not None, False
        self._patience = max(_PATIENCE * (seconds or 0), _LEAST_PATIENCE)
        self.round_trip = 0.0  # seconds, of the workers at hand
        self._at_hand: set[tuple[str, int, int]] = set()
        self._offsets: dict[str, float] = {}  # by host, of its clock against ours
        self._probes: dict[Future[bytes], list[float]] = {}  # when sent, and answered
        self._shared: Shared | None = None
        self._shared_chunks: list[Any] = []
        self._num_sent_along = 0
        self._has_warned = self._was_late = self._were_awaited = False
        self._size = self._counted()

    @property
    def count(self) -> int:
        """Those to plan for."""
        if self.has_failed:
            return 0
        return len(self._at_hand) if self.has_deadline else self._size

    @property
    def count_here(self) -> int:
        """Those that are known to take up this machine's own cores."""
        return min(
            sum(one[0] == socket.gethostname() for one in self._at_hand), self.count
        )

    @property
    def room(self) -> int:
        """The jobs to keep under way. Without a deadline each worker has its next at
        hand, and a cluster with no workers gets some too, which lets it grow.
        """
        if self.has_deadline or self.has_failed:
            return self.count
        return 2 * max(self._size, 1)

    def refresh(self, may_wait: bool = False) -> None:
        """Reads the answers to probes, and sends more while workers are missing."""
        if self.has_failed:
            return
        self._were_awaited |= may_wait
        if may_wait and self._probes:
            sent_at = min(times[0] for times in self._probes.values())
            wait(self._probes, max(sent_at + self._patience - time.time(), 0))
        for probe in [one for one, times in self._probes.items() if len(times) > 1]:
            self._read(probe, *self._probes.pop(probe))
        self._size = self._counted()
        if self.has_deadline and len(self._at_hand) < max(self._size, 1):
            for _ in range(max(self._size, 1) - len(self._probes)):
                self._probe()

    def distrust(self) -> None:
        """After a late answer, none is counted on until it has been probed again."""
        self._at_hand.clear()
        self._was_late = True

    def cancel_probes(self) -> None:
        for probe in self._probes:
            probe.cancel()
        self._probes.clear()

    def warn_if_missed(self) -> None:
        is_missing = self._were_awaited and not self._at_hand
        if self.has_deadline and (self._was_late or is_missing):
            self._warn(
                "The executor's workers were busy, starting or far away, so this "
                "process did their work in order to keep the deadline."
            )

    def shared(self, value: Any) -> Shared | None:
        """Returns the value ready for sending. The last one is kept."""
        if value is not None and not (self._shared and self._shared.value is value):
            self._shared, self._shared_chunks, self._num_sent_along = (
                Shared(value),
                [],
                0,
            )
        return None if value is None else self._shared

    def submit(
        self, job: bytes, shared: Shared | None = None, is_lacking: bool = False
    ) -> Future[bytes] | None:
        """Returns None if the executor refuses it.

        An executor cannot tell which worker has the shared object. So that goes along
        with each one's first job, and with any job whose worker ``is_lacking`` it.
        """
        now, key, content = time.time(), shared.key if shared else "", b""
        sent_at = {host: now + offset for host, offset in self._offsets.items()}
        chunks: list[list[Any]] = []
        try:
            if self._client is not None:
                if shared and not self._shared_chunks:
                    self._shared_chunks = self._chunks(shared.content)
                chunks = [self._chunks(job) if len(job) > _CHUNK else []]
                chunks.append(self._shared_chunks if shared else [])
                job = b"" if chunks[0] else job
            elif shared and (is_lacking or self._num_sent_along < self._size):
                content, self._num_sent_along = shared.content, self._num_sent_along + 1
            label = pickle.dumps(Parcel(job, key, content, sent_at))
            return self._executor.submit(answer, label, *chunks)
        except Exception as error:  # such as a pool that a lost process has broken
            self.has_failed = True
            self.warn_of(error)
            return None

    def warn_of(self, error: BaseException) -> None:
        self._warn(
            f"The executor failed ({error!r:.200}), so this process does what it "
            "could not. Each worker needs this version of pyvrp_cwg."
        )

    def _warn(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(message, SeedWarning, stacklevel=3)

    def _counted(self) -> int:
        """An executor need not say how many workers it has, and then it is a guess."""
        if self._client is None:
            return getattr(self._executor, "_max_workers", None) or usable_cores()
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:  # whatever it is, the work can be done here
            self.has_failed = True
            self.warn_of(error)
            return 0

    def _chunks(self, content: bytes) -> list[Any]:
        """Tasks, unlike scattered data, need no live worker and survive a lost one."""
        starts = range(0, len(content), _CHUNK)
        submit: Any = getattr(self._client, "submit", None)
        return [submit(bytes, content[at : at + _CHUNK], pure=False) for at in starts]

    def _probe(self) -> None:
        # The token keeps Dask from taking equal probes for one.
        job, times = packed(_echo, uuid4(), None), [time.time()]
        if not self.has_failed and (probe := self.submit(job)):
            self._probes[probe] = times
            probe.add_done_callback(lambda _: times.append(time.time()))

    def _read(self, probe: Future[bytes], sent_at: float, answered_at: float) -> None:
        try:
            echo: _Echo = pickle.loads(probe.result()).answer
        except Exception as error:
            self.has_failed = True
            self.warn_of(error)
            return
        if (round_trip := answered_at - sent_at - echo.seconds) < self._patience:
            self.round_trip = min(round_trip, self.round_trip or round_trip)
            self._at_hand.add(echo.worker)
            self._offsets[echo.worker[0]] = echo.time + round_trip / 2 - answered_at


def _echo(token: object, delay: float) -> _Echo:
    began = time.time()
    import_module("pyvrp_cwg.refine")  # or the first job would seem to come late
    time.sleep(max(began + _PROBE - time.time(), 0))
    worker = socket.gethostname(), os.getpid(), threading.get_ident()
    return _Echo(worker, time.time() - began, time.time())
