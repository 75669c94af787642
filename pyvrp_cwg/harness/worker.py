"""A process that does the runs it is sent, so that its death takes nothing else."""

import faulthandler
import os
import pickle
import signal
import sys
from typing import IO, Any

from pyvrp_cwg.harness.measure import Loaded
from pyvrp_cwg.harness.runs import Task, failed

_GRACE_SECONDS = 10


def allowed_seconds(task: Task, num_stops: int) -> float:
    """The default leaves ample room for PyVRP's own start, which grows as n squared."""
    setup = task.setup
    ample = (
        60
        + 2 * setup.budget
        + num_stops * (1e-6 * num_stops + 0.005 * (setup.effort or 1))
    )
    return ample if setup.timeout is None else setup.timeout


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """Answers each task with the seconds it may take, once ready; then with a Run."""

    def reply(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    loaded, loaded_for = None, None
    while True:
        task: Task = pickle.load(requests)
        try:
            wanted = task.source, task.setup.round_func
            if loaded is None or loaded_for != wanted:
                loaded = None  # frees the last matrices first
                loaded, loaded_for = Loaded(*wanted), wanted
            loaded.prepare(task)
            seconds = allowed_seconds(task, len(loaded.problem.stops))
            reply(seconds)
            # Ends a hung run even if the parent is gone, and the GIL is held.
            faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True)
            run = loaded.run(task)
        except MemoryError as error:
            run = failed(task, f"Out of memory: {error}")
        except Exception as error:
            run = failed(task, f"{type(error).__name__}: {error}")
        faulthandler.cancel_dump_traceback_later()
        reply(run)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can corrupt a reply
    try:
        serve(sys.stdin.buffer, replies)
    except (EOFError, BrokenPipeError):  # the parent has finished, or was killed
        os._exit(0)
