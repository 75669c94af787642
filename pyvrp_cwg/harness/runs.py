"""What to run, and what came of it."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property

from pyvrp_cwg.adapter.series import VERSION
from pyvrp_cwg.harness.environment import code_digest
from pyvrp_cwg.savings.params import SavingsParams

METHODS = {
    "cw": "Clarke-Wright",
    "cwc": "CWC",
    "cwgf": "CWGf",
    "cwg": "CWG",
    "seed": "Our seed",
    "pyvrp": "PyVRP alone",
    "from_cw": "PyVRP from Clarke-Wright",
    "from_seed": "PyVRP from our seed",
    "seeded": "cwg.solve (mostly our search)",
}
DEFAULT_METHODS = "cw", "seed", "pyvrp", "seeded"
SEARCHES = "pyvrp", "from_cw", "from_seed", "seeded"  # which use the whole budget
FULL_LISTS = "cwc", "cwgf", "cwg"  # the paper's, which sort the savings of all pairs
NOT_RANDOM = "cw", *FULL_LISTS
SETS = {"all": tuple(METHODS), "paper": (*FULL_LISTS, "pyvrp")}
PHASES = "distance_seconds", "savings_seconds", "sort_seconds", "merge_seconds"
_DEVICES = {"cpu": "the CPU", "cuda": "a GPU", "simulator": "the CUDA simulator"}


@dataclass(frozen=True)
class Source:
    """An instance as bytes, so that a worker needs no shared file system."""

    name: str
    content: bytes  # a file's, or a pickled ProblemData
    is_file: bool
    best_known: bytes | None = None  # the .sol file beside it
    path: str | None = field(default=None, compare=False)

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
    tabu_size: int = SavingsParams.tabu_size
    block_size: int = SavingsParams.block_size


@dataclass(frozen=True)
class Task:
    source: Source
    method: str
    seed: int
    setup: Setup
    code: str = field(default_factory=code_digest)

    @property
    def key(self) -> str:
        """Differs between any two tasks whose runs must not be mixed."""
        what = self.source.name, self.source.digest, self.method, self.seed
        text = json.dumps([what, asdict(self.setup), VERSION, self.code])
        return hashlib.sha256(text.encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Run:
    """One method on one instance with one seed.

    Attributes
    ----------
    method
        One of those of :func:`~pyvrp_cwg.compare`.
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
    ran_on
        For the paper's methods, what computed the savings: ``"cpu"``, ``"cuda"`` or
        ``"simulator"``.
    distance_seconds, savings_seconds, sort_seconds, merge_seconds, pairs_removed
        For those, the times of the four phases, and the pairs that LAPR removed.
    pairs_listed
        For those, the length of the savings list before LAPR.
    drawing
        Each route as a flat list of x and y, scaled to a picture. A comparison keeps
        it only for each method's best run on an instance.
    solution
        The text of a solution file, kept likewise.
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
    ran_on: str | None = None
    distance_seconds: float | None = None
    savings_seconds: float | None = None
    sort_seconds: float | None = None
    merge_seconds: float | None = None
    pairs_removed: int | None = None
    pairs_listed: int | None = None
    drawing: list[list[int]] = field(default_factory=list, repr=False)
    solution: str = field(default="", repr=False)

    @property
    def feasible(self) -> bool:
        return self.status == "feasible"

    @property
    def feasible_cost(self) -> int | None:
        return self.cost if self.feasible else None


def label_of(method: str, runs: Iterable[Run]) -> str:
    """Names the devices that these runs of the method had, if it tells of any."""
    used = {run.ran_on for run in runs if run.method == method}
    devices = " and ".join(name for key, name in _DEVICES.items() if key in used)
    return METHODS[method] + (f" on {devices}" if devices else "")


def failed(task: Task, cause: str) -> Run:
    return Run(
        task.source.name, task.method, task.seed, "failed", note=" ".join(cause.split())
    )


def gap(cost: float | None, reference: float | None) -> float | None:
    if cost is None or reference is None or (reference == 0 and cost != 0):
        return None
    return 100 * (cost - reference) / abs(reference) if reference else 0.0
