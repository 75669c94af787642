"""Times every public call and command on one thread, on small and large inputs.

Each seed makes a new input. Two versions take turns, so that they share the noise.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

from benchmarks.common import show
from benchmarks.wide.calls import CALLS
from pyvrp_cwg.harness.environment import hardware, versions

_LONGEST_CALL = 300  # seconds
_FEWER_FROM = 3000  # stops, from which a third of the seeds will do


def _started(python):
    return subprocess.Popen(
        [python, Path(__file__).with_name("worker.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": ""},
    )


def _ask(worker, *message):
    (timer := threading.Timer(_LONGEST_CALL, worker.kill)).start()
    try:
        print(json.dumps(message), file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())
    finally:
        timer.cancel()


def _cells(pairs):
    """Our milliseconds, and then our time and cost against the other version's."""
    cells = [1000 * geometric_mean(ours[0] for ours, *_ in pairs)]
    if not (pairs := [pair for pair in pairs if len(pair) == 2 and pair[1]]):
        return [*cells, None, None]
    ratio = geometric_mean(ours[0] / theirs[0] for ours, theirs in pairs)
    costs = [(ours[1], theirs[1]) for ours, theirs in pairs if ours[1]]
    changes = [
        100 * (ours / theirs - 1) for ours, theirs in costs if ours + theirs < 1e300
    ]
    cost = f"{fmean(changes):+.2f}" if changes else ""
    if len(changes) > 1:
        cost += f" ± {2 * stdev(changes) / len(changes) ** 0.5:.2f}"
    if len(changes) < len(costs):
        cost += ", infeasible {} / {}".format(
            *(sum(one > 1e300 for one in side) for side in zip(*costs))
        )
    return [*cells, f"{ratio:.2f}", cost]


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.wide", description=__doc__)
    add = parser.add_argument
    add("only", nargs="?", default="", help="a pattern for the call and its size")
    add("--against", metavar="PYTHON", help="the interpreter that has another version")
    add("--seeds", type=int, default=3)
    add("--first-seed", type=int, default=100)
    options = parser.parse_args()
    print(f"{hardware()}\n{versions()}")
    workers = [*map(_started, filter(None, [sys.executable, options.against]))]
    rows, business = [], {}
    for name, (_, sizes) in CALLS.items():
        for size in (one for one in sizes if re.search(options.only, f"{name} {one}")):
            count = options.seeds if size < _FEWER_FROM else -(-options.seeds // 3)
            pairs = [
                [
                    _ask(one, name, size, options.first_seed + at, not at)
                    for one in workers
                ]
                for at in range(count)
            ]
            rows.append([name, size, count, *_cells(pairs)])
            if name.startswith("seed_for"):
                business.setdefault(size, []).extend(pairs)
    for size, pairs in business.items():
        rows.append(["all business models", size, len(pairs), *_cells(pairs)])
    for worker in workers:
        worker.communicate()
    header = ["Call", "Stops", "Seeds", "ms", "Time ratio", "Cost, %"]
    show(
        "Against the other version" if options.against else "This version", header, rows
    )


if __name__ == "__main__":
    main()
