"""What to run, and what came of it."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property

from pyvrp_cwg.adapter.series import VERSION
from pyvrp_cwg.version import __version__

METHODS = {
    "cw": "Clarke-Wright",
    "seed": "Refined seed",
    "pyvrp": "PyVRP alone",
    "seeded": "Seeded PyVRP",
}


@dataclass(frozen=True)
class Source:
    """An instance as bytes, so that a worker needs no shared file system."""

    name: str
    content: bytes  # a file's, or a pickled ProblemData
    is_file: bool
    best_known: bytes | None = None  # the .sol file beside it

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(
            self.content + b"\0" + (self.best_known or b"")
        ).hexdigest()


@dataclass(frozen=True)
class Setup:
    budget: float
    round_func: str | None
    effort: float | None
    device: str
    timeout: float | None
    threads: int | None = None


@dataclass(frozen=True)
class Task:
    source: Source
    method: str
    seed: int
    setup: Setup

    @property
    def key(self) -> str:
        """Differs between any two tasks whose runs must not be mixed."""
        what = self.source.name, self.source.digest, self.method, self.seed
        text = json.dumps([what, asdict(self.setup), VERSION, __version__])
        return hashlib.sha256(text.encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Run:
    """One method on one instance with one seed.

    Attributes
    ----------
    method
        ``"cw"``, ``"seed"``, ``"pyvrp"`` or ``"seeded"``.
    status
        ``"feasible"``, ``"infeasible"`` or ``"failed"``.
    note
        The cause of a failure, or any warnings.
    seconds
        Wall-clock time of the whole call.
    gap_to_bks, gap_to_pyvrp
        100 (cost - other) / other. None unless both sides have a feasible cost.
    threads
        How many the method had. None in results of format 1.
    trace
        Seconds and cost, each time the best feasible cost fell.
    """

    instance: str
    method: str
    seed: int
    status: str
    clients: int | None = None
    cost: int | None = None
    routes: int | None = None
    seconds: float | None = None
    bks: int | None = None
    gap_to_bks: float | None = None
    gap_to_pyvrp: float | None = None
    note: str = ""
    hardware: str = ""
    versions: str = ""
    trace: list[tuple[float, int]] = field(default_factory=list, repr=False)
    threads: int | None = None

    @property
    def feasible(self) -> bool:
        return self.status == "feasible"

    @property
    def feasible_cost(self) -> int | None:
        return self.cost if self.feasible else None


def failed(task: Task, cause: str) -> Run:
    return Run(
        task.source.name, task.method, task.seed, "failed", note=" ".join(cause.split())
    )


def gap(cost: float | None, reference: float | None) -> float | None:
    if cost is None or reference is None or (reference == 0 and cost != 0):
        return None
    return 100 * (cost - reference) / abs(reference) if reference else 0.0
