"""Decisions about whole routes, which look bad until the stops around have adapted.

A trial forces such a move, anneals near it for a while, and only then compares.
"""

from pyvrp_cwg.jit import inline, routine
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.annealing.anneal import forget_summaries, iterate, price_all
from pyvrp_cwg.refine.pricing.workloads import is_balancing, plan_value
from pyvrp_cwg.refine.state.state import Moves, State, num_forbidden
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, FORCE, IMPROVE
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def _value_of(pricing: Pricing, state: State) -> float:
    """The cost, and what mending may add to it."""
    value = state.progress[0].cost + plan_value(pricing)
    for index in range(len(state.routes) if state.progress[0].violating else 0):
        route = state.routes[index]
        value += route.weight * route.violation + FORBIDDEN_COST * num_forbidden(route)
    return value


@inline
def _save(state: State) -> None:
    for index in range(len(state.nodes)):
        state.saved.nodes[index] = state.nodes[index]
    for index in range(len(state.routes)):
        state.saved.routes[index] = state.routes[index]
    for index in range(len(state.vehicle_types)):
        state.saved.vehicle_types[index] = state.vehicle_types[index]


@inline
def _restore(pricing: Pricing, state: State) -> None:
    for index in range(len(state.nodes)):
        state.nodes[index] = state.saved.nodes[index]
    for index in range(len(state.routes)):
        state.routes[index] = state.saved.routes[index]
        state.routes[index].ranked = 0
    for index in range(len(state.vehicle_types)):
        state.vehicle_types[index] = state.saved.vehicle_types[index]
    forget_summaries(pricing)


@routine
def force(pricing: Pricing, metric: Narrow, state: State, moves: Moves) -> None:
    """Makes one of these moves at any cost, and focuses on what it touched."""
    step, may_violate = state.step, state.step.may_violate
    step.task, step.may_violate = FORCE, 1
    iterate(pricing, metric, state, moves, 1)
    step.task, step.may_violate = IMPROVE, may_violate


@routine
def run_trial(pricing: Pricing, metric: Narrow, state: State) -> float:
    """Returns the work done. It anneals again and again, while the last gain was enough
    to win with one more.
    """
    progress, tuned, goal = (
        state.progress[0],
        state.tuned[0].trials,
        _value_of(pricing, state),
    )
    books = progress.free_slots, progress.violating, progress.cost
    _save(state)
    force(pricing, metric, state, state.trial_moves)
    work, value = tuned.work * progress.focused, _value_of(pricing, state)
    done = 1.0 + progress.focused // state.step.mean_removed
    for _ in range(tuned.extensions if work else 0):
        if value < goal:
            break
        iterate(
            pricing, metric, state, state.moves, 1 + int(work * state.job.per_removal)
        )
        earlier, value, done = value, _value_of(pricing, state), done + work
        if value - goal > earlier - value:
            break
    progress.focused = progress.pinned = 0
    if not value <= goal:
        _restore(pricing, state)
        progress.free_slots, progress.violating, progress.cost = books
        if is_balancing(pricing):
            price_all(pricing, state)  # which fills the ledger anew
    return done
