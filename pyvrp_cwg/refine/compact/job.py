"""The one compiled call: savings, neighbours, scales and cooling.

It can stop after any piece of the cooling and go on in a later call, so that a deadline
or Ctrl-C gets through, and a GPU's launches are short.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, routine
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.anneal import iterate, price_all
from pyvrp_cwg.refine.compact.declining import needs_general_path
from pyvrp_cwg.refine.compact.heavy_first import pool_light_stops, set_light_stops_aside
from pyvrp_cwg.refine.compact.savings import feasible_length, find_savings_routes
from pyvrp_cwg.refine.compact.set_up import (
    find_neighbours,
    find_scales,
    fit_strings,
    reset_state,
)
from pyvrp_cwg.refine.compact.workspace import (
    COOLING,
    DECLINED,
    DONE,
    NEW,
    NUM_PIECES,
    Searching,
    Tables,
)
from pyvrp_cwg.refine.state.loading import link_routes, unroll
from pyvrp_cwg.refine.state.step import FORCE, IMPROVE
from pyvrp_cwg.refine.state.tables import Pricing, Windows, versions

_HEAVY_PIECES = 6


def _forget(pricing: Windows) -> None:
    for place in range(len(pricing.fresh)):
        pricing.fresh[place] = False


_forget_summaries = versions("forget", lambda pricing: None, None, _forget)


@routine
def _iterate(pricing: Pricing, tables: Tables, searching: Searching, count: int) -> int:
    return iterate(pricing, tables.metric, searching.state, count)


@routine
def _load(
    pricing: Pricing, tables: Tables, searching: Searching, routes: Routes
) -> None:
    """Any of the routes may be empty."""
    state, count, used = searching.state, tables.job.num_routes, 0
    link_routes(tables.metric, state, routes, count)
    for route in range(count):
        used += routes.offsets[route + 1] > routes.offsets[route]
    state.vehicle_types[0].spare = tables.order.num_vehicles - used
    state.progress[0].free_slots += count - used
    _forget_summaries(pricing)
    price_all(pricing, state)


@inline
def _begin_phase(pricing: Pricing, tables: Tables, searching: Searching) -> None:
    """A phase cools from hot to cold. One with the heavy stops alone may come first."""
    state, job, progress = searching.state, tables.job, searching.state.progress[0]
    if job.piece:
        pool_light_stops(tables, searching)
        job.first_piece, job.last_piece = job.piece, NUM_PIECES
    else:
        reset_state(tables, searching)
        is_heavy = set_light_stops_aside(tables, searching)
        job.first_piece, job.last_piece = 0, _HEAVY_PIECES if is_heavy else NUM_PIECES
        _load(pricing, tables, searching, tables.tried if is_heavy else tables.found)
    find_neighbours(tables, searching)
    if job.piece:
        step: Record = state.step
        step.task, step.exhaustive = FORCE, 1
        _iterate(pricing, tables, searching, 1)
        step.task, step.exhaustive = IMPROVE, 0
        progress.focused = progress.pinned = 0
        if progress.violating or not state.nodes[state.pooled[0]].route:
            _load(pricing, tables, searching, tables.found)
    find_scales(tables, searching)
    fit_strings(searching.state)
    cost = job.length + tables.order.route_cost * job.num_routes
    progress.best_cost = cost if job.last_piece == NUM_PIECES else -np.inf
    progress.best_routes, progress.since_best = job.num_routes, 0


@inline
def _anneal_piece(pricing: Pricing, tables: Tables, searching: Searching) -> None:
    order, job, progress = tables.order, tables.job, searching.state.progress[0]
    done, planned = job.piece - job.first_piece, job.last_piece - job.first_piece
    progress.temperature = order.hot
    for _ in range(done * (NUM_PIECES - 1) // (planned - 1)):
        progress.temperature *= order.cooling
    count = order.iterations * (job.piece + 1) // NUM_PIECES
    count -= order.iterations * job.piece // NUM_PIECES
    job.iterations += _iterate(pricing, tables, searching, count)
    job.piece += 1


@kernel
def search_job(
    pricing: Pricing, tables: Tables, searching: Searching, num_pieces: int
) -> None:
    """Leaves the best routes so far in ``tables.found``, unless it declines the job."""
    job, state = tables.job, searching.state
    if job.stage == NEW:
        find_savings_routes(tables)
        if job.stage == DONE:
            job.stage = DECLINED if needs_general_path(tables) else COOLING
    if job.stage != COOLING or not num_pieces:
        return
    for _ in range(min(num_pieces, NUM_PIECES - job.piece)):
        if job.piece == job.last_piece:
            _begin_phase(pricing, tables, searching)
        _anneal_piece(pricing, tables, searching)
    progress = state.progress[0]
    if job.piece == NUM_PIECES:
        job.stage = DONE
        if not progress.violating and progress.cost < progress.best_cost:
            progress.best_routes = unroll(state, tables.found)
    job.num_routes = progress.best_routes
    job.length = feasible_length(tables, tables.found, job.num_routes)
