"""What the steps share: the card, the instances, and the files that rows go to."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import Skipped, files
from benchmarks.paper import PUBLISHED, SETS
from pyvrp_cwg.exceptions import DeviceError
from pyvrp_cwg.formats.generate import generate, write_instance
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.savings.cuda.runtime import open_gpu


@dataclass
class Bench:
    out: Path
    scratch: Path
    tiny: bool
    has_faults: bool = False

    def begin(self):
        """Ends the program at once if there is nothing to measure with."""
        try:
            gpu = open_gpu()
            if gpu.simulated and not self.tiny:
                raise Skipped("The simulator is no GPU. Use --tiny.")
            self.sets = self._tiny_sets() if self.tiny else self._papers_sets()
        except (DeviceError, Skipped) as error:
            sys.exit(f"Nothing was measured: {error}")
        self.out.mkdir(parents=True, exist_ok=True)
        self.row("machine", gpu=gpu.name, cpu=hardware(), versions=versions())

    def do(self, step):
        """Does a step as the whole work of this process."""
        os.setpgid(0, 0)  # so that its workers can be ended with it
        step(self)
        sys.exit(int(self.has_faults))

    def row(self, table, *, same=None, times=(), **cells):
        """It is on disk at once. A simulator's times and speed-ups are left out."""
        if not self.tiny:
            cells |= {name: one and round(one, 5) for name, one in dict(times).items()}
        if same is not None:
            cells["routes"] = "same" if same else "DIFFERENT"
            self.has_faults |= not same
        with (self.out / "rows.jsonl").open("a") as file:
            print(json.dumps({"table": table, **cells}), file=file)
        shown = (f"{name}={one}" for name, one in cells.items() if one is not None)
        print(f"{table}:", *shown, flush=True)

    def text(self, text):
        with (self.out / "tables.txt").open("a") as file:
            print(text, end="\n\n", file=file)

    def _papers_sets(self):
        return {name: files(folder, PUBLISHED) for name, folder in SETS.items()}

    def _tiny_sets(self):
        sets = {name: [self.scratch / f"tiny-{name}.vrp"] for name in SETS}
        for seed, (path,) in enumerate(sets.values()):
            write_instance(path, path.stem, generate(12, seed, route_size=4))
        return sets
