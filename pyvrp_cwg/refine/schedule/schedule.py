"""How much work a problem gets, and how it cools."""

import math
from dataclasses import dataclass, replace
from typing import Self

from pyvrp_cwg.refine.annealing.settings import FILL_REWARD, ROUTE_SIZES, WEIGHTS
from pyvrp_cwg.refine.annealing.steps import removal_cost
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.settings import PARTS, PRIZES, TEMPERATURE, TRIALS, WORK
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import FIRM


@dataclass(frozen=True)
class Schedule:
    work: float  # for each stop
    hot: float  # the first temperature
    cold: float  # and the last
    weight: float  # on violations, at first
    fill_reward: float  # likewise
    inflation: float  # of prizes, likewise
    trial_share: float  # of the work, spent on decisions about whole routes
    rounds: int  # after each of which a large problem is split anew
    part_stops: int  # the least in a part
    part_routes: int

    def __post_init__(self) -> None:
        if not (0 < self.cold <= self.hot and self.work > 0 and self.rounds > 0):
            raise ValueError(f"{self} does not cool down.")

    def heated(self, factor: float) -> Self:
        return replace(self, hot=max(self.hot * factor, self.cold))

    def temperature(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress

    def prize_factor(self, progress: float) -> float:
        steps = max(math.ceil(PRIZES.steps * (1 - progress / PRIZES.until)), 0)
        return 1 + self.inflation * steps / PRIZES.steps


def is_rugged(space: SearchSpace) -> bool:
    """Windows and groups leave deep local optima, which take more heat to escape."""
    return space.problem.has_windows or len(space.problem.group_required) > 0


def schedule_for(space: SearchSpace, mean_size: float, quota: Quota) -> Schedule:
    problem, size, plain, effort = space.problem, space.size, space.plain, quota.effort
    fleet, heat, large = problem.fleet, TEMPERATURE, size > WORK.large_from
    removals = WORK.large_per_stop if large else WORK.per_stop
    least_work = WORK.least / size * max(WORK.small_until / size, 1) ** WORK.small_power
    least_work = min(least_work, WORK.most_per_stop)
    reloads = fleet.can_reload.any()
    hot = heat.rugged_hot if is_rugged(space) and not reloads else heat.hot
    if reloads or (problem.pickup.any() and not problem.num_shipments):
        hot = max(hot, heat.loads_hot)
    cold = (
        heat.plain_cold
        if plain
        else heat.windows_cold
        if problem.has_windows
        else heat.cold
    )
    trials = TRIALS.share
    if len(fleet.vehicles) > 1 and reloads:  # the mix decides the cost
        hot, trials = heat.mixed_reloads_hot, TRIALS.mixed_reloads_share
    elif fleet.vehicles["fixed_cost"].any() or problem.stops["prize"].any():
        trials = TRIALS.dear_share
    elif reloads:
        trials = TRIALS.reloads_share
    if effort >= 2 and (fleet.capacity != fleet.capacity[0]).any():
        trials = max(trials, TRIALS.mixed_share)
    packed = space.by_totals and mean_size < ROUTE_SIZES.short
    most = heat.packed_effort if packed else heat.most_effort
    soft = mean_size >= ROUTE_SIZES.long and effort >= WEIGHTS.soft_from
    rounds = (PARTS.large_rounds if large else PARTS.rounds) * math.sqrt(effort)
    part_stops = PARTS.stops if plain or effort >= 2 else PARTS.brief_stops
    return Schedule(
        work=effort * max(removals / removal_cost(space, mean_size), least_work),
        hot=hot * min(max(effort, heat.least_effort), most) ** heat.hot_power,
        cold=cold / min(max(effort, 1), heat.most_effort) ** heat.cold_power,
        weight=WEIGHTS.soft if soft else FIRM,
        fill_reward=FILL_REWARD.factor * packed,
        inflation=PRIZES.inflation * space.has_optional_stops,
        trial_share=trials,
        rounds=min(math.ceil(rounds), PARTS.most_rounds),
        part_routes=PARTS.plain_routes if plain else PARTS.routes,
        part_stops=quota.part_stops(part_stops, size),
    )
