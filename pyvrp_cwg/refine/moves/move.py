"""What a move is, and what it may know of a problem when it says if it applies."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from pyvrp_cwg.jit import routine
from pyvrp_cwg.jit.marks import Routine
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.state.state import State, below

_COSTS = "fixed_cost", "distance_cost", "duration_cost", "profile"


class ProblemKind(NamedTuple):
    """What decides whether a move applies."""

    shipments: bool = False
    reloads: bool = False
    optional_stops: bool = False
    fixed_costs: bool = False
    mixed_fleet: bool = False
    tiny: bool = False
    balance: bool = False
    mixed_costs: bool = False  # whether vehicles differ in what they cost
    knapsacks: bool = False  # whether optional stops with prizes compete for room


def kind_of(problem: Problem, tiny: bool) -> ProblemKind:
    columns = problem.fleet.columns
    stops, has_choice = problem.stops, has(problem, Trait.OPTIONAL_STOPS)
    return ProblemKind(
        problem.num_shipments > 0,
        has(problem, Trait.RELOADS),
        has_choice,
        any(columns["fixed_cost"]),
        has(problem, Trait.MIXED_FLEET),
        tiny,
        has(problem, Trait.WORKLOADS),
        any(len({*columns[name]}) > 1 for name in _COSTS),
        has_choice
        and has(problem, Trait.LOADS)
        and bool(stops["prize"][~stops["required"]].any()),
    )


class Move(NamedTuple):
    """A routine of (pricing, metric, state, anchor, allowance), and when to use it.

    It edits routes, pools stops, or does nothing. The loop prices what it did.
    """

    apply: Callable[..., Any]
    # Tries for each string removal; 0 where it does not apply.
    share: Callable[[ProblemKind], float]
    # Whether trials force it, to judge it only after some annealing.
    in_trials: Callable[[ProblemKind], bool] = lambda kind: False
    # If not, a plain CVRP does not compile it, or nor does a problem of totals.
    for_plain: bool = True
    for_totals: bool = True

    @property
    def name(self) -> str:
        return cast(Routine, self.apply).function.__name__


@routine
def spare_type(state: State) -> int:
    """A random vehicle type with a vehicle to spare, or -1."""
    num_types = len(state.vehicle_types)
    chosen = below(state, num_types)
    for _ in range(num_types):
        if state.vehicle_types[chosen].spare > 0:
            return chosen
        chosen = (chosen + 1) % num_types
    return -1
