"""The one kernel that sets any search up. It writes all that a last job has left."""

import numpy as np

from pyvrp_cwg.jit import inline, kernel
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.set_up.neighbours import find_neighbours, note_edges
from pyvrp_cwg.refine.set_up.scales import find_scales, note_sort_keys
from pyvrp_cwg.refine.set_up.survey import Survey
from pyvrp_cwg.refine.state.loading import link_routes
from pyvrp_cwg.refine.state.state import State
from pyvrp_cwg.refine.state.step import DONE, LINKS, PRICES, SCALES


@inline
def _read_stops(survey: Survey, state: State) -> None:
    """The two total loads are those of ``space/totals.py``."""
    dims = survey.delivery.shape[1]
    for stop in range(len(survey.stops)):
        node = state.nodes[stop]
        node.stop, node.required, node.prize = (
            stop,
            survey.required[stop],
            state.prizes[stop],
        )
        node.service = survey.stops[stop].service * (stop >= state.layout.first_client)
        if dims and survey.stops[stop].partner < 0:
            node.demand = survey.delivery[stop, 0]
            state.second_loads[stop] = (
                survey.delivery[stop, 1] if dims > 1 else survey.pickup[stop, 0]
            )


@inline
def _fit_strings(survey: Survey, state: State) -> None:
    served, used = survey.num_waiting, 0
    for index in range(len(state.routes)):
        served, used = (
            served + state.routes[index].size,
            used + (state.routes[index].size > 0),
        )
    mean = state.job.mean_size = served / max(used, 1) or len(survey.stops)
    state.step.longest_string = min(max(int(mean), 2), state.tuned[0].strings.longest)


@kernel
def set_up(
    metric: Narrow, survey: Survey, state: State, is_two_way: int, own_times: int
) -> None:
    """Does what the job needs, up to its prices."""
    job, progress = state.job, state.progress[0]
    if survey.num_routes[0] < 0:
        job.phase = DONE
    if job.needs > SCALES or job.phase == DONE:
        return
    if job.needs == LINKS:
        _read_stops(survey, state)
        link_routes(metric, state, survey.start, survey.num_routes[0])
        state.random[0], progress.best_cost = job.seed, np.inf
        progress.since_best = progress.focused = progress.pinned = 0
    if survey.finds_neighbours:
        find_neighbours(metric, survey, state, is_two_way > 0)
    note_edges(metric, survey, state)
    find_scales(metric, survey, state, own_times > 0)
    note_sort_keys(metric, survey, state)
    _fit_strings(survey, state)
    job.needs = PRICES
