"""What a caller asks of a construction, checked."""

from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.cores import Contention
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.machine.workers import Workers, check_executor
from pyvrp_cwg.problem.checks import check_amount, check_count
from pyvrp_cwg.savings.devices import check_device
from pyvrp_cwg.savings.params import SavingsParams

# The default effort is 1 for one job or one vehicle, and otherwise this.
STAGED_EFFORT = 1.2


@dataclass(frozen=True)
class Settings:
    effort: float | None = None
    seed: int = 0
    device: str = "auto"
    savings: SavingsParams = SavingsParams()
    budget: float | None = None
    time_limit: float | None = None
    threads: int | None = None
    display: bool = False
    executor: Any = None
    observer: Observer | None = None
    interrupt: Event | None = None  # which ends the search once it is set
    precedes_pyvrp: bool = False  # then it leaves time, if nothing is feasible
    persists: bool = False  # whether to add to the effort while that pays
    adds_optional: bool = False  # whether a start gains such stops even at effort 0

    def __post_init__(self) -> None:
        for name in ("effort", "budget", "time_limit"):
            if (value := getattr(self, name)) is not None:
                check_amount(name, value)
        if self.effort is not None and self.budget is not None:
            raise ValueError(
                "Give effort or budget, not both. To cap an effort, use time_limit."
            )
        if self.threads is not None:
            check_count("threads", self.threads, 1, 4096)
        check_count("seed", self.seed, 0)
        check_device(self.device)
        check_executor(self.executor)
        if not isinstance(self.savings, SavingsParams):
            raise ValueError(f"savings must be a SavingsParams, not {self.savings!r}.")

    @property
    def level(self) -> float:
        """The effort, unless there is a budget. The driver may raise the default."""
        return 1.0 if self.effort is None else self.effort

    @property
    def needs_run(self) -> bool:
        """Whether anyone watches the clock or the plans."""
        limits = self.budget, self.time_limit, self.observer
        return limits != (None, None, None)

    def start_run(self) -> Run:
        """Makes the run that these settings ask for. Its clock starts now."""
        limits = [one for one in (self.budget, self.time_limit) if one is not None]
        seconds = min(limits, default=None)
        return Run(
            self.level,
            Clock(seconds, self.display, self.interrupt),
            np.random.default_rng(self.seed),
            self.budget is not None,
            num_threads(self.threads),
            None if self.executor is None else Workers(self.executor, seconds),
            self.observer,
            Contention(),
        )
