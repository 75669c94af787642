"""How much work a problem gets, and how it cools."""

import math
from dataclasses import dataclass, replace
from typing import Self

from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.settings import PARTS, PRIZES, TEMPERATURE, WORK
from pyvrp_cwg.refine.space.space import MOST_MEMBERS, SearchSpace

_PRIZE_STEPS = 6  # few, as each prices every route again
_AMPLE_EFFORT = 30  # more goes into a population, and not into a longer run
_MOST_ROUNDS = 64


@dataclass(frozen=True)
class Schedule:
    work: float  # for each stop
    hot: float  # the first temperature
    cold: float  # and the last
    inflation: float  # of prizes, at first
    rounds: int  # after each of which a large problem is split anew
    part_stops: int  # the least in a part

    def __post_init__(self) -> None:
        if not (0 < self.cold <= self.hot and self.work > 0 and self.rounds > 0):
            raise ValueError(f"{self} does not cool down.")

    def heated(self, factor: float) -> Self:
        return replace(self, hot=max(self.hot * factor, self.cold))

    def temperature(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress

    def prize_factor(self, progress: float) -> float:
        steps = max(math.ceil(_PRIZE_STEPS * (1 - progress / PRIZES.until)), 0)
        return 1 + self.inflation * steps / _PRIZE_STEPS


def is_rugged(space: SearchSpace) -> bool:
    """Windows and groups leave deep local optima, which take more heat to escape."""
    return space.problem.has_windows or len(space.problem.group_required) > 0


def schedule_for(
    space: SearchSpace, mean_size: float, quota: Quota, overbooked: bool = False
) -> Schedule:
    effort, heat = quota.effort, TEMPERATURE
    widening = min(max(effort, 1), _AMPLE_EFFORT) ** heat.widening
    rugged = is_rugged(space) and not space.problem.fleet.can_reload.any()
    cold = (heat.windows_cold if space.problem.has_windows else heat.cold) / widening
    part_stops = PARTS.stops if space.plain or effort >= 2 else PARTS.brief_stops
    hot = heat.rugged_hot if rugged else heat.hot
    return Schedule(
        work=effort * _work_per_stop(space, mean_size, overbooked),
        hot=max(hot * widening, cold),
        cold=cold,
        inflation=PRIZES.inflation * space.has_optional_stops,
        rounds=min(math.ceil(PARTS.rounds * math.sqrt(effort)), _MOST_ROUNDS),
        part_stops=quota.part_stops(part_stops, space.size),
    )


def _work_per_stop(space: SearchSpace, mean_size: float, overbooked: bool) -> float:
    halving = (
        WORK.shipments_halving_size
        if space.problem.num_shipments
        else WORK.halving_size
    )
    work = WORK.per_stop / (1 + mean_size / halving)
    work *= WORK.quick_factor if space.by_totals else 1
    work *= WORK.reloads_factor if space.problem.fleet.can_reload.any() else 1
    work /= math.sqrt(min(space.size / max(space.num_visits, 1), MOST_MEMBERS))
    most = WORK.most_per_stop
    if space.has_one_kind_of_route:
        most = min(most, WORK.most_per_pair * space.size)
    least = min(WORK.least / space.size, most)
    return max(work, least * PRIZES.overbooked_factor if overbooked else least)
