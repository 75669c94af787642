"""Packs jobs for workers, and opens them there.

A job may refer to one large *shared* object, such as the problem. That travels apart,
and a worker keeps the last one that it has opened.
"""

import io
import pickle
import socket
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from uuid import uuid4

_opened: dict[str, Any] = {}


class Shared:
    def __init__(self, value: Any) -> None:
        self.value, self.key = value, uuid4().hex
        self.content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


class Parcel(NamedTuple):
    job: bytes  # Dask would look into tuples, and hand back arrays that are read-only
    key: str  # of the shared object, or empty
    content: bytes  # of that object, if it comes along
    sent_at: dict[str, float]  # by host, on its own clock


class Reply(NamedTuple):
    answer: Any
    delay: float  # seconds from its sending until a worker began on it
    lacks_shared: bool = False


def packed(work: Callable[[Any, float], Any], job: Any, shared: Shared | None) -> bytes:
    """``work`` will be given the job, and the delay with which it is begun."""

    class Packer(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            return shared.key if shared and value is shared.value else None

    Packer(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump((work, job))
    return file.getvalue()


def answer(label: bytes, job_chunks: Any = (), shared_chunks: Any = ()) -> bytes:
    """Runs on a worker. On a Dask cluster, whatever is large arrives in chunks."""
    parcel: Parcel = pickle.loads(label)
    if (shared := _opened.get(parcel.key)) is None and parcel.key:
        if not (content := parcel.content or b"".join(shared_chunks)):
            return pickle.dumps(Reply(None, 0.0, lacks_shared=True))
        _opened.clear()
        shared = _opened[parcel.key] = pickle.loads(content)

    class Opener(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            return shared

    work, job = Opener(io.BytesIO(parcel.job or b"".join(job_chunks))).load()
    now = time.time()
    delay = max(now - parcel.sent_at.get(socket.gethostname(), now), 0.0)
    return pickle.dumps(Reply(work(job, delay), delay), pickle.HIGHEST_PROTOCOL)
