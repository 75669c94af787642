"""What a caller asks of a construction, checked."""

from dataclasses import dataclass, replace
from typing import Any

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.workers import check_executor
from pyvrp_cwg.problem.checks import check_amount, check_count
from pyvrp_cwg.savings.devices import check_device
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.contest import Rival
from pyvrp_cwg.seeding.observer import Observer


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
    precedes_pyvrp: bool = (
        False  # whether to leave time to others, if nothing is feasible
    )
    persists: bool = False  # whether to add to the effort while that pays
    rival: Rival | None = None  # which may win the end of a budget
    executor: Any = None
    observer: Observer | None = None
    is_part: bool = False  # of a larger job, which sees to the order of the routes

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
        """The effort, where no budget takes its place."""
        return 1.0 if self.effort is None else self.effort

    def for_member(
        self, effort: float, seed: int, savings: SavingsParams
    ) -> "Settings":
        """For a further member of a population. A budget stays a budget."""
        work = effort if self.budget is None else None
        return replace(
            self, effort=work, seed=seed, savings=savings, persists=False, rival=None
        )

    def start_clock(self) -> Clock:
        limits = [one for one in (self.budget, self.time_limit) if one is not None]
        return Clock(min(limits, default=None), self.display)
