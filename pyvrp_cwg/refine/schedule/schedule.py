"""How much work a problem gets, and how it cools."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

from pyvrp_cwg.diagnosis.shortfall import fullness
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.settings import PENALTIES, SUBSIDIES, TRIALS
from pyvrp_cwg.refine.insertion.settings import INSERTION
from pyvrp_cwg.refine.schedule.settings import (
    PARTS,
    TEMPERATURE,
    WORK,
)
from pyvrp_cwg.refine.space.space import MOST_MEMBERS, SearchSpace

_AMPLE_EFFORT = 30  # more goes into a population, and not into a longer run
_MOST_ROUNDS = 64
# From this effort, and up to so many stops, the default effort's run is made first.
REPEATED_FROM, REPEATED_UNTIL = 2, 64


@dataclass(frozen=True)
class Schedule:
    work: float  # for each stop
    hot: float  # the first temperature
    cold: float  # and the last
    per_stop: float  # the subsidies
    per_route: float
    rounds: int  # after each of which a large problem is split anew
    part_stops: int  # the least in a part
    penalised: float = 0.0  # the progress until which routes may be overloaded
    unpruned: float = 0.0  # the share of the work in which every position is tried
    for_trials: float = 0.0  # and that which trials may take
    is_afresh: bool = False  # whether the routes may be taken apart at first

    def __post_init__(self) -> None:
        if not (0 < self.cold <= self.hot and self.work > 0 and self.rounds > 0):
            raise ValueError(f"{self} does not cool down.")

    def heated(self, factor: float) -> Self:
        return replace(self, hot=max(self.hot * factor, self.cold))

    def from_progress(self, progress: float) -> Self:
        """Returns a schedule with the same work that begins so far into the cooling."""
        return self.heated((self.cold / self.hot) ** progress)

    def stretches(self, rounds: int) -> list[tuple[float, float]]:
        """Each ends on feasible routes, so overload is allowed in just the first."""
        count, first = math.ceil(rounds * (1 - self.penalised)), self.penalised
        ends = [first + (1 - first) * turn / count for turn in range(count)]
        return list(pairwise([0.0] * (first > 0) + ends + [1.0]))


def is_subsidised(space: SearchSpace) -> bool:
    """Whether the number of routes is free, and hard to change."""
    capacity = space.problem.fleet.capacity
    sizes_differ = bool((capacity != capacity[0]).any())
    return space.problem.has_windows or space.has_optional_stops or sizes_differ


def is_rugged(space: SearchSpace) -> bool:
    """Windows, groups and ties leave deep local optima, which take more heat."""
    problem = space.problem
    has_choices = len(problem.group_required) > 0
    return problem.has_windows or has_choices or has(problem, Trait.TIES)


def is_tight(space: SearchSpace) -> bool:
    """Whether windows and a nearly full fleet leave few feasible moves."""
    problem = space.problem
    return problem.has_windows and fullness(problem) >= PENALTIES.fullness


def _temperatures(
    effort: float, has_windows: bool, rugged: bool
) -> tuple[float, float]:
    """The first and the last."""
    heat, widening = TEMPERATURE, _widening(effort)
    cold = (heat.windows_cold if has_windows else heat.cold) / widening
    return max((heat.rugged_hot if rugged else heat.hot) * widening, cold), cold


def _widening(effort: float) -> float:
    return min(max(effort, 1), _AMPLE_EFFORT) ** TEMPERATURE.widening


def schedule_for(
    space: SearchSpace,
    mean_size: float,
    run: Run,
    overbooked: bool = False,
    subsidy_factor: float | None = None,
    stake: float = 0.0,
) -> Schedule:
    effort = run.effort
    rugged = is_rugged(space) and not space.can_reload
    hot, cold = _temperatures(effort, space.problem.has_windows, rugged)
    # A short run has no time to merge the routes that do not pay.
    usual = 1.0, min(max(effort - 1, 0) / SUBSIDIES.full_effort, 1)
    for_stops, for_routes = (
        usual if subsidy_factor is None else (subsidy_factor, subsidy_factor)
    )
    schedule = Schedule(
        work=effort * _work_per_stop(space, mean_size, overbooked),
        hot=hot,
        cold=cold,
        per_stop=SUBSIDIES.per_stop * for_stops * space.has_optional_stops,
        per_route=SUBSIDIES.per_route * for_routes * is_subsidised(space),
        rounds=min(
            math.ceil(PARTS.rounds * part_factor(space) * math.sqrt(effort)),
            _MOST_ROUNDS,
        ),
        part_stops=_part_stops(space, run),
        unpruned=_unpruned_share(space),
        for_trials=TRIALS.share + (TRIALS.most_share - TRIALS.share) * stake,
    )
    if not is_tight(space):
        return schedule
    return replace(
        schedule,
        cold=min(PENALTIES.cold / _widening(effort), schedule.hot),
        part_stops=max(schedule.part_stops, PARTS.brief_stops * (run.parallelism == 1)),
        penalised=PENALTIES.until,
    )


def part_factor(space: SearchSpace) -> float:
    return min(max(space.size / PARTS.crowded_stops, 1), PARTS.most_widening)


def _part_stops(space: SearchSpace, run: Run) -> int:
    usual = PARTS.stops if space.plain or run.effort >= 2 else PARTS.brief_stops
    if not run.is_budget:
        return max(usual, int(PARTS.stops * part_factor(space)))
    # The largest that keep all threads busy, and stay in the cache.
    stops = min(2 * space.size // (3 * run.parallelism), 2 * PARTS.stops)
    return max(stops, min(PARTS.threaded_stops, usual))


def _unpruned_share(space: SearchSpace) -> float:
    """Insertion rules places out as if no detour could save anything, and tries a
    shipment with no new reload. A small problem can afford some work without that.
    """
    if space.size <= INSERTION.exhaustive_until or not space.problem.num_shipments:
        return 0.0
    return WORK.unpruned * min(WORK.unpruned_stops / space.size, 1) ** 3


def _paced_work(mean_size: float, halving_size: float, is_quick: bool) -> float:
    work = WORK.per_stop / (1 + mean_size / halving_size)
    return work * (WORK.quick_factor if is_quick else 1)


def _least_work(size: int, has_one_kind_of_route: bool) -> float:
    least = min(WORK.least / size, WORK.most_per_stop)
    return min(least, WORK.most_per_pair * size) if has_one_kind_of_route else least


def _work_per_stop(space: SearchSpace, mean_size: float, overbooked: bool) -> float:
    halving = (
        WORK.shipments_halving_size
        if space.problem.num_shipments
        else WORK.halving_size
    )
    work = _paced_work(mean_size, halving, space.is_quick)
    work *= WORK.reloads_factor if space.can_reload else 1
    work /= math.sqrt(min(space.size / max(space.num_visits, 1), MOST_MEMBERS))
    least = _least_work(space.size, space.has_one_kind_of_route)
    if has(space.problem, Trait.WORKLOADS):
        work *= WORK.balance_factor
        least = _least_work(space.size, False) * WORK.balance_factor**2
    work = max(work, least * WORK.overbooked_factor if overbooked else least)
    return work * math.prod(one.WORK for one in space.problem.added_constraints)
