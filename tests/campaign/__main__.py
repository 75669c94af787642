"""Holds the shortcuts to the general path, and both to PyVRP, on seeded random models.

It prints each finding with the seed that gives it again, and exits with 1 if there was
any. It needs PyVRP 0.14.
"""

import argparse
import math
import sys
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice
from threading import Lock
from time import monotonic

from tests.campaign.cases import RUNS, cases_of
from tests.campaign.child import Child
from tests.campaign.shrinking import shrunk


def parse(arguments):
    parser = argparse.ArgumentParser("python -m tests.campaign", description=__doc__)
    add = parser.add_argument
    add("--models", type=int, help="how many seeds to run (default: 500)")
    add("--minutes", type=float, help="run for so long, if the models last")
    add("--first-seed", type=int, default=0)
    add("--seeds", type=int, nargs="+", help="these alone, in place of a range")
    add("--only", nargs="+", choices=RUNS, metavar="CHECK", help="these checks alone")
    add("--processes", type=int, default=2)
    add("--shrink", type=float, default=30, help="seconds for each finding; 0 for none")
    add("--no-bounds-checks", action="store_true", help="run as users do")
    options = parser.parse_args(arguments)
    if options.models is None:
        options.models = None if options.minutes else 500
    return options


class Campaign:
    def __init__(self, options):
        self._options, self._lock = options, Lock()
        self._seeds = iter(
            options.seeds or islice(count(options.first_seed), options.models)
        )
        self._end = monotonic() + 60 * (options.minutes or math.inf)
        self.runs, self.acted, self.faults = Counter(), Counter(), Counter()

    def work(self, child):
        options = self._options
        try:
            for seed in self._seeds:
                if monotonic() > self._end:
                    return
                for case in cases_of(seed):
                    if case.check in (options.only or RUNS):
                        self._run(child, case)
        finally:
            child.close()

    def stop(self):
        self._end = 0

    def _run(self, child, case):
        outcome = child.run(case)
        report = f"Seed {case.seed}, {case.check}: {outcome.fault}"
        if outcome.fault and self._options.shrink:

            def still_fails(draft):
                return child.run(case._replace(draft=draft)).kind == outcome.kind

            draft = shrunk(case.draft, still_fails, self._options.shrink)
            fault = child.run(case._replace(draft=draft)).fault
            report += f"\nShrunk to {draft.size} stops: {fault}\n{draft}"
        with self._lock:
            self.runs[case.check] += 1
            self.acted[case.check] += outcome.acted
            self.faults[case.check] += bool(outcome.fault)
            if outcome.fault:
                print(report, flush=True)


def main(arguments=None):
    warnings.simplefilter("ignore")
    options = parse(arguments)
    campaign = Campaign(options)
    children = [Child(not options.no_bounds_checks) for _ in range(options.processes)]
    with ThreadPoolExecutor(len(children)) as pool:
        try:
            list(pool.map(campaign.work, children))
        finally:
            campaign.stop()
    print(f"{'Check':30}{'Models':>8}{'Acted':>8}{'Faults':>8}")
    for name, runs in sorted(campaign.runs.items()):
        print(f"{name:30}{runs:8}{campaign.acted[name]:8}{campaign.faults[name]:8}")
    return int(campaign.faults.total() > 0)


if __name__ == "__main__":
    sys.exit(main())
