"""Every setting of the search, in one place.

Temperatures and prices are in *scales*: a stop's scale is the cost of a typical edge
near it, so that town and country, metres and minutes, are all treated alike.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.refine.space.space import SearchSpace

# What the compiled loop is asked to do.
IMPROVING = 0  # anneal, from any stop or from those in focus
MENDING = 1  # work on the routes that break a limit, until none does
PLACING = 2  # keep every limit, and work on the required stops that are left out
FORCING = 3  # accept one move, whatever it costs
PRICING = 4  # price routes that were just loaded

HARD = 2.0**100  # a weight on violation that no cost outweighs
FORBIDDEN_COST = 2.0**200  # of a forbidden edge, which is worse than any violation


class Step(NamedTuple):
    """What the compiled loop reads, and never changes."""

    task: int = IMPROVING
    cooling: float = 1.0  # the temperature's factor after each iteration

    # A route pays its weight for each unit of priced violation. Once in as many
    # iterations as it has stops, that rises if it breaks a limit, and else falls.
    weight_rise: float = 0.0
    weight_fall: float = 0.0
    least_weight: float = 4.0
    most_weight: float = 1e12

    tolerance: float = 0.0  # the overload that is worth trying, at a weight of 1
    least_gain: float = 0.0  # what a move must gain at least, to be worth a change
    fill_reward: float = 0.0  # the factor on the reward of `fill_reward.py`
    absence_prize: float = 0.0  # what a stop gains each time that placing leaves it out

    # Moves may overload a route, for an ejection chain to mend.
    overload_weight: float = (
        0.0  # the weight at which they count that; 0 where they may not
    )
    overloading_removals: float = 0.0  # the share of string removals that do
    relief_weight: float = (
        5.0  # on what a relocation leaves, or shifts to another route
    )
    relief_share: float = (
        0.5  # of a stop's load, by which it may overload its new route
    )
    relief_steps: int = 3
    relief_partners: int = 32
    relief_leg: float = 2.0  # as `long_leg` below

    rivals: int = 3  # other stops that a seed must beat, in `seeds.py`
    long_edge_strings: float = (
        0.5  # the share of strings that run between two long edges
    )
    mean_removed: int = 10  # stops that string removal takes out
    longest_string: int = 10
    near_routed: int = 32  # the most neighbours beside which an insertion is tried
    long_leg: float = 4.0  # scales; a longer edge is found only from close by
    recent_routes: int = 3  # routes just edited, at whose ends it is tried too
    random_routes: int = 1  # and others
    near_partners: int = 8  # the most neighbours that any other move tries
    reversible: int = 1  # whether stops may be reversed, which shipments rule out
    least_detour: float = 0.03  # that a stop still to be inserted is expected to add
    may_violate: int = 0  # whether a required stop goes in even where it is late
    exhaustive: int = (
        0  # whether every position is tried, and none is ruled out unpriced
    )

    # The price of a unit of time warp and of excess distance. Moves are screened by
    # their length, at `distance_rate` for a unit.
    time_price: float = 1.0
    distance_price: float = 1.0
    distance_rate: float = 1.0
    least_rate: float = (
        1.0  # that any vehicle is taken to pay, which rules positions out
    )


@dataclass(frozen=True)
class Schedule:
    """How a kind of problem is annealed, at some effort."""

    work: float  # string removals for each stop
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

    def temperature(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress

    def prize_factor(self, progress: float) -> float:
        """Hot routes are too untidy to pay, and one that has closed is hard to open
        again. So prizes start higher, and fall in a few steps.
        """
        return (
            1
            + self.inflation
            * max(math.ceil(6 * (1 - progress / INFLATION_UNTIL)), 0)
            / 6
        )


# Weights. A little overload helps long routes to trade stops, but short routes then
# cannot be packed again.
SOFT_WEIGHT, FIRM_WEIGHT = 8.0, 1e9
WEIGHT_RISE, WEIGHT_FALL = 0.2, 0.01
SETTLING_SHARE = 0.15  # of a stretch of annealing, at its end, where they only rise

# Of a long budget, for a quick first run: a long one shows nothing good until late.
OPENING_SHARE = 0.02

# Mending and placing.
MENDING_WEIGHT, MENDING_RISE, MENDING_HEAT = 10.0, 0.5, 0.3
MENDING_REMOVED = 10  # stops; there is no relief to make room
LEAST_GAIN = 4.0  # scales that a change to a user's own plan must gain
PLACING_HEAT = 2.0
ABSENCE_PRIZE = 20.0  # scales that a stop gains each time it is left out

# Whole routes.
INFLATION_UNTIL = 0.6  # of the schedule
TRIAL_WORK = 1.3  # string removals that follow a forced move, for each stop it touched
TRIAL_HEAT = 0.3  # at most, or chance would decide
TRIALS_UNTIL = 0.8  # of the schedule; later, there is no time to adapt
CLOSING_UNTIL = 0.4  # likewise
DEAR_SHARE = 0.2  # of the other costs, from which fixed costs make closing worth a try
CLOSING_WORK = 3.0  # times the annealing's, where one vehicle outweighs all driving

SHORT_ROUTE = 12  # stops, below which it matters most how they are packed

# A few heavy stops among many light ones.
HEAVY_FROM = 1.2  # mean loads
HEAVY_RATIO = 4.0  # of a heavy stop's load to a light one's, on average and at least
HEAVY_ROUTE = 10  # stops; light ones decide the shape of longer routes
FEWEST_HEAVY = 6
HEAVY_SHARE = 0.1  # of the work

# A population.
MOST_FOUNDERS = 48
MOST_BREEDERS = 4  # threads
MOST_BRED = 2500  # stops, as making a child takes time for each pair of routes
MOST_TAKEN = 24  # routes, from another member at a time
MUTATION_SHARE = 0.1  # of the tries, where there are decisions about whole routes
MUTATION_HEAT = 0.2
SEAM_HEAT, SEAM_COLD = 0.06, 0.01  # more would undo the good routes around it
SEAM_WEIGHT, SEAM_RISE = 100.0, 0.5
SEAM_NEIGHBOURS = 4  # of each stop on a seam, that are in focus too
SEAM_WORK = 4.0  # string removals for each stop in focus, in each of a few stages
SEAM_STAGES = 6
SPACING = 0.3  # of the founders' mean difference, that members keep at first
SPACING_UNTIL = 0.9  # of the work
TRIES_IN_TURN = 6

# Long routes of a plain problem.
LONG_ROUTE = 40  # stops, from which a route is polished as a tour
POLISHING_SHARE = 0.05  # of the work
KICKS = 15  # for each stop, at effort 1
TOUR_HEAT = 0.3  # at first, in median edges and at effort 1
COARSEN_FROM = 32  # stops on the route of a typical stop
COARSE_SHARE = 0.5  # of the work, on the coarse levels together
COARSE_HEAT, FINE_HEAT = 1.7, 0.4  # factors on the first temperature


def step_for(space: SearchSpace, mean_size: float) -> Step:
    problem, is_short = space.problem, mean_size < SHORT_ROUTE
    step = Step(
        mean_removed=8 if mean_size < 14 else 10,
        longest_string=int(min(max(mean_size, 2), 7 if space.plain else 8)),
        long_leg=3.0 if problem.has_windows or space.plain else 5.0,
        reversible=not problem.num_shipments,
        long_edge_strings=0.7 if problem.has_windows else 0.5,
        exhaustive=space.size <= 12,
    )
    if space.by_totals:  # relief makes room, so a removal need not
        step = step._replace(
            overload_weight=0.2 if is_short else 0.1,
            overloading_removals=0.0 if is_short else 0.3,
            mean_removed=6 if space.plain and mean_size < 17 else 8,
            longest_string=step.longest_string if mean_size < 17 else 10,
            rivals=0 if is_short else 1,
        )
    if space.has_optional_stops:  # routes may be sparse among the stops
        step = step._replace(long_leg=8.0)
    if space.num_visits < space.size:  # each member of a group has to be tried
        step = step._replace(
            mean_removed=9,
            long_leg=1.8,
            long_edge_strings=0.1,
            overloading_removals=0.0,
            rivals=0 if space.by_totals else 2,
        )
    return step


def removal_cost(space: SearchSpace, mean_size: float) -> float:
    """Roughly how long a string removal takes, so that effort means a like time."""
    problem = space.problem
    cost = 1.95 + mean_size / 100
    if space.by_totals:
        cost *= 1.04 if space.plain else 1.3
        cost *= 1.35 if space.plain and mean_size < SHORT_ROUTE else 1
    elif problem.has_windows:
        cost *= 1.62 if space.has_optional_stops else 1.42
    elif len(problem.fleet.vehicles) > 1:
        cost *= 1.45
    if problem.fleet.can_reload.any():
        cost *= 1.8
    return cost * min(space.size / max(space.num_visits, 1), 8) ** 0.4


def _is_rugged(space: SearchSpace) -> bool:
    """Windows and groups leave deep local optima, which take more heat to escape."""
    return space.problem.has_windows or len(space.problem.group_required) > 0


def schedule_for(space: SearchSpace, mean_size: float, effort: float) -> Schedule:
    problem, size, plain = space.problem, space.size, space.plain
    fleet = problem.fleet
    removals = 58 if size > 2000 else 52  # where setting up is less of the time
    # So that a small problem is searched well.
    least_work = min(2200 / size * max(100 / size, 1) ** 0.6, 150)
    hot = 1.4 if _is_rugged(space) and not fleet.can_reload.any() else 0.28
    if fleet.can_reload.any() or (problem.pickup.any() and not problem.num_shipments):
        hot = max(hot, 0.55)
    cold = 0.018 if plain else 0.05 if problem.has_windows else 0.025
    at_stake = fleet.vehicles["fixed_cost"].any() or problem.stops["prize"].any()
    trials = 0.03
    if len(fleet.vehicles) > 1 and fleet.can_reload.any():  # the mix decides the cost
        hot, trials = 1.0, 0.3
    elif at_stake:
        trials = 0.15
    elif fleet.can_reload.any():
        trials = 0.06
    if effort >= 2 and (fleet.capacity != fleet.capacity[0]).any():
        trials = max(trials, 0.22)
    # With time to spare, heat opens short routes that are then hard to close.
    packed, ample = space.by_totals and mean_size < SHORT_ROUTE, min(max(effort, 1), 30)
    return Schedule(
        work=effort * max(removals / removal_cost(space, mean_size), least_work),
        hot=hot * min(max(effort, 0.3), 1 if packed else 30) ** 0.17,
        cold=cold / ample**0.2,
        weight=SOFT_WEIGHT if mean_size >= 17 and effort >= 3 else FIRM_WEIGHT,
        fill_reward=2.5 * packed,
        inflation=0.45 * space.has_optional_stops,
        trial_share=trials,
        rounds=min(math.ceil((4 if size > 2000 else 2.5) * math.sqrt(effort)), 64),
        # Setting a part up takes about as long as a tenth of effort 1.
        part_routes=12 if plain else 6,
        part_stops=340 if plain or effort >= 2 else 800,
    )


def effort_for(seconds: float, size: int) -> float:
    """About what so many seconds of one core buy. It only shapes the schedule."""
    return max(seconds / (3e-4 * max(size, 1)), 1e-3)


def part_stops_for(size: int, threads: int) -> int:
    """The largest parts that keep all threads busy, and stay in the cache."""
    return int(min(max(size / (1.5 * threads), 150), 700))


def runs_for(space: SearchSpace, mean_size: float, effort: float) -> int:
    """Beyond some effort, a population gains more than one long run. That comes later
    for many stops and long routes, as two plans then have few routes in common.
    """
    least = max(25, space.num_visits * mean_size / 150)
    if effort < least * (1.7 if _is_rugged(space) else 1) or space.size > MOST_BRED:
        return 1
    return min(int(math.sqrt(effort)), MOST_FOUNDERS)


def founding_share(space: SearchSpace, threads: int) -> float:
    """Of a population's work. Founders use threads better than breeding does."""
    if space.num_visits < space.size:  # with groups, breeding adds little
        return 0.93
    return 0.8 - 0.25 / threads


def crossing_cost(size: int) -> int:
    """Of making and loading a child, in string removals."""
    return 60 + size // 10


def varied(schedule: Schedule, run: int) -> Schedule:
    """No one setting suits every problem, so further runs try others."""
    weights = schedule.weight, SOFT_WEIGHT + FIRM_WEIGHT - schedule.weight
    hot = schedule.hot * (1, 2.5, 0.6)[run % 3]
    inflation = schedule.inflation * (1, 0, 0.4, 2)[run % 4]
    return replace(schedule, hot=hot, weight=weights[run % 2], inflation=inflation)


def coarsening_factors(route_sizes: np.ndarray) -> list[float]:
    """Of the levels for routes of these sizes, coarsest first. Short routes get none.

    On the coarsest, the route of a typical stop has about 10. Larger steps between
    levels lose much of what the coarser one found.
    """
    size = float(np.dot(route_sizes, route_sizes) / route_sizes.sum())
    factors = [min(size / 10, 64)]
    while factors[-1] >= 2.6:
        factors.append(factors[-1] / 1.9)
    return factors if size >= COARSEN_FROM else []
