"""Measures everything that needs a GPU, most important first, in eight minutes."""

import argparse
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.gpu.bench import Bench
from benchmarks.gpu.steps import STEPS


def _outcome(step, bench, seconds):
    """A step has a process of its own, so a hang or a fault of CUDA spares the rest."""
    process = multiprocessing.get_context("spawn").Process(None, bench.do, args=[step])
    process.start()
    try:
        process.join(seconds)
        return {None: "cut off", 0: "done"}.get(process.exitcode, "FAILED")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()


def main():
    by_name = {step.__name__: step for step in STEPS}
    parser = argparse.ArgumentParser("python -m benchmarks.gpu", description=__doc__)
    add = parser.add_argument
    add("steps", nargs="*", help=f"some of {', '.join(by_name)} (default: all)")
    add("--out", default="cwg-results/gpu", help="for rows.jsonl and tables.txt")
    add("--seconds", type=float, default=470, help="for all steps (default: 470)")
    add("--tiny", action="store_true", help="a check of every step, in the simulator")
    options = parser.parse_args()
    if unknown := set(options.steps) - by_name.keys():
        parser.error(f"there is no step called {unknown.pop()}")
    if options.tiny:
        os.environ["NUMBA_ENABLE_CUDASIM"] = "1"

    steps = [step for step in STEPS if step.__name__ in (options.steps or by_name)]
    end, outcomes = time.monotonic() + options.seconds, []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(options.out), Path(scratch), options.tiny)
        bench.begin()
        while steps:
            step, began = steps.pop(0), time.monotonic()
            # The later steps keep their least time, or else half of what is left.
            kept = min(sum(STEPS[later] for later in steps), (end - began) / 2)
            outcomes.append(_outcome(step, bench, end - began - kept))
            took = round(time.monotonic() - began)
            bench.row("step", name=step.__name__, outcome=outcomes[-1], took=took)
    return int(set(outcomes) != {"done"})


if __name__ == "__main__":
    sys.exit(main())
