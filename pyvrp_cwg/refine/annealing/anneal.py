"""The search loop: moves from random stops, under simulated annealing.

An iteration picks a stop, the *anchor*, and draws an *allowance* from the temperature:
how much dearer the routes may get. A move then edits the routes near the anchor, and
may take stops out, which are put back greedily. The edits stay if they keep within the
allowance, and are otherwise undone.

Violations are priced by a weight for each route. In mending, it rises while the route
breaks a limit. ``state/step.py`` explains the tasks, and ``moves/`` has the moves.
"""

import numpy as np

from pyvrp_cwg.jit import Record, cycles, inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.ejection_chain import allow_overload, eject_overload
from pyvrp_cwg.refine.insertion.recreate import recreate
from pyvrp_cwg.refine.insertion.ties import keeps_ties, pool_companions
from pyvrp_cwg.refine.moves.catalogue import make_move
from pyvrp_cwg.refine.moves.selection import (
    focus_on_absent,
    focus_on_edits,
    pick_anchor,
)
from pyvrp_cwg.refine.pricing.dispatch import reprice, tidy, toll_of
from pyvrp_cwg.refine.pricing.workloads import (
    begin_call,
    begin_move,
    open_ledger,
    plan_change,
    plan_cost,
    settle,
)
from pyvrp_cwg.refine.state.edits import outdate
from pyvrp_cwg.refine.state.loading import unroll
from pyvrp_cwg.refine.state.state import (
    ANY_TYPE,
    UNSERVED,
    Moves,
    State,
    below,
    commit,
    exponential,
    is_flawed,
    route_of,
    undo,
)
from pyvrp_cwg.refine.state.step import FIRM, FORCE, IMPROVE, MEND, PLACE
from pyvrp_cwg.refine.state.tables import Detailed, Pricing, Totals, versions


@routine
def iterate(
    pricing: Pricing, metric: Narrow, state: State, moves: Moves, iterations: int
) -> int:
    """Returns the iterations done: fewer, if the task was finished sooner."""
    progress, pool, task = state.progress[0], state.pool[0], state.step.task
    begin_call(pricing, state)
    for iteration in range(iterations):
        if (task == MEND and not progress.violating) or (
            task == PLACE and not progress.focused
        ):
            return iteration
        anchor = pick_anchor(pricing, state)
        allowance = progress.temperature * state.scales[anchor] * exponential(state)
        if task == FORCE:
            allowance = np.inf
        progress.temperature *= state.step.cooling

        pool.new_type, pool.served_at_a_loss = ANY_TYPE, 0
        allow_overload(state, task == IMPROVE and not state.step.may_violate)
        began, cost, move = cycles() if len(state.tallies) else 0, progress.cost, -1
        reach = begin_move(pricing, state, anchor, allowance)
        if not pool.size:  # else Python has filled it
            move = signed(moves.table[below(state, len(moves.table))])
            own = route_of(state, anchor)
            relief = own.weight * own.violation * state.step.counts_relief
            if own.size:
                relief += toll_of(pricing, own, anchor)
            make_move(move, pricing, metric, state, anchor, reach + relief)
        edited, kept = pool.size + state.log[0].routes > 0, False
        if edited:
            kept = _judge(pricing, metric, state, allowance)
            _raise_weight(state, anchor)
            if task == IMPROVE:
                _keep_now_and_then(pricing, state)
        if len(state.tallies) and move >= 0:
            _count(state.tallies[move], began, edited, kept, cost - progress.cost)
    return iterations


@routine
def _count(tally: Record, began: int, edited: bool, kept: bool, gain: float) -> None:
    tally.tries += 1
    tally.ticks += cycles() - began
    tally.edits += edited
    tally.kept += kept
    tally.gain += max(gain, 0.0)
    tally.loss += max(-gain, 0.0)


@inline
def _judge(pricing: Pricing, metric: Narrow, state: State, allowance: float) -> bool:
    """Completes the move, and keeps or undoes it. Says whether it was kept."""
    pool, pinned, accepted = state.pool[0], state.progress[0].pinned, True
    pool_companions(pricing, metric, state)
    _price_edits(pricing, metric, state, not pool.size or below(state, 2) == 0)
    if pool.size:
        allow_overload(state, False)  # a removal makes room of its own
        accepted = recreate(pricing, metric, state, allowance)
        for index in range(state.log[0].routes * accepted):
            tidy(pricing, metric, state, state.old_routes[index].saved, True)
    if accepted and pool.slack:
        eject_overload(pricing, metric, state, allowance)
    accepted &= pinned == UNSERVED or state.routes[pinned].size > 0

    if accepted:
        accepted = plan_change(pricing, state) <= allowance and keeps_ties(
            pricing, state
        )
    settle(pricing, state, accepted)
    if accepted:
        if state.step.task == FORCE:
            focus_on_edits(state)
        commit(state)
    else:
        for index in range(state.log[0].nodes):
            outdate(pricing, state, state.old_nodes[index].saved)
        undo(state)
    if state.step.task == PLACE and pool.size:
        focus_on_absent(pricing, state)
    pool.size = 0
    return accepted


@routine
def _price_edits(pricing: Pricing, metric: Narrow, state: State, resize: bool) -> None:
    for index in range(state.log[0].routes):
        route = state.old_routes[index].saved
        reprice(pricing, state, route)
        tidy(pricing, metric, state, route, resize)


def _forget(pricing: Detailed | Totals) -> None:
    for place in range(len(pricing.fresh)):
        pricing.fresh[place] = False


forget_summaries = versions("forget_summaries", lambda pricing: None, _forget)


@routine
def price_all(pricing: Pricing, state: State) -> None:
    progress = state.progress[0]
    progress.cost, progress.violating = 0.0, 0
    for index in range(len(state.routes)):
        reprice(pricing, state, index)
        progress.cost += state.routes[index].cost
        progress.violating += is_flawed(state.routes[index])
    open_ledger(pricing, state)


@inline
def _raise_weight(state: State, anchor: int) -> None:
    route, step = route_of(state, anchor), state.step
    if step.weight_rise and route.size and is_flawed(route) and route.weight < FIRM:
        route.weight *= 1 + step.weight_rise / route.size
        route.slack = int(step.tolerance / route.weight)


@inline
def _keep_now_and_then(pricing: Pricing, state: State) -> None:
    """Copying takes time, so a large problem is looked at only now and then."""
    progress = state.progress[0]
    progress.since_best += 1
    due = 16 * progress.since_best >= state.layout.first_reload
    if due:
        keep_if_best(pricing, state)


@inline
def keep_if_best(pricing: Pricing, state: State) -> None:
    progress = state.progress[0]
    cost = progress.cost + plan_cost(pricing)
    if not progress.violating and cost < progress.best_cost:
        progress.best_cost, progress.since_best = cost, 0
        progress.best_routes = unroll(state, state.best)


@routine
def weigh_all(state: State, weight: float, reach: float) -> None:
    """``reach`` is a factor on the overload that is worth trying."""
    for index in range(1, len(state.routes)):
        state.routes[index].weight = weight
        state.routes[index].slack = int(reach * state.step.tolerance / weight)
