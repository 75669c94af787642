"""The one pipeline: generate a band of savings, sort it, merge along it, reduce."""

from collections.abc import Callable
from functools import partial
from threading import Event

import numpy as np

from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.machine.clock import Clock, now
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.savings.backend import Backend
from pyvrp_cwg.savings.bounds import check_distances, savings_bounds
from pyvrp_cwg.savings.depots import DepotGroup, SavingsTerms, depot_legs
from pyvrp_cwg.savings.frontier import new_frontier, next_window, note_band
from pyvrp_cwg.savings.merge import Merger, new_limits
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING
from pyvrp_cwg.savings.params import SavingsParams, integer_weights
from pyvrp_cwg.savings.stats import SavingsStats, timed

OpenBackend = Callable[[SavingsTerms, Merger, SavingsParams], Backend]


class Pipeline:
    """Clarke and Wright's parallel savings algorithm, for one depot group."""

    def __init__(
        self,
        problem: Problem,
        constraints: Capacity | Constraints,
        group: DepotGroup,
        params: SavingsParams,
        open_backend: OpenBackend,
        stats: SavingsStats,
    ) -> None:
        self._new_limits = partial(new_limits, problem, constraints, group)
        self._group, self._params = group, params
        self._open_backend, self._stats = open_backend, stats
        counts = problem.fleet.vehicles["count"][group.vehicle_types]
        self._fleet_size = min(sum(counts.tolist()), len(group.clients))
        with timed(stats, "distance"):
            self._terms = _terms(problem, group, *integer_weights(params.shape))

    def run(
        self, clock: Clock | None = None, threads: int = 1, on_any_thread: bool = False
    ) -> Routes:
        """If the clock expires, it returns the routes as far as they are merged.

        If the device works ``on_any_thread``, a speculative pass begins while a matrix
        is still being read. It assumes the bounds of the triangle inequality.
        """

        def is_late() -> bool:
            return clock is not None and clock.expired

        def speculate(assumed: np.ndarray, is_refuted: Event) -> None:
            start = now()
            routes = self._pass(assumed, lambda: is_refuted.is_set() or is_late())
            speculated.append((assumed, routes))
            self._stats.distance_seconds -= now() - start  # as its phases have that

        speculated: list[tuple[np.ndarray, Routes]] = []
        meanwhile = speculate if on_any_thread and not self._params.full_list else None
        began = now()
        bounds = savings_bounds(self._terms, self._group.clients, threads, meanwhile)
        self._stats.distance_seconds += now() - began
        if speculated and np.array_equal(speculated[0][0], bounds):
            return speculated[0][1]
        return self._pass(bounds, is_late)

    def _pass(self, bounds: np.ndarray, gives_up: Callable[[], bool]) -> Routes:
        with timed(self._stats, "distance"):
            self._open(bounds)
        for lowest, goal in (0, 1), (-HIGHEST_SAVING, self._fleet_size):
            self._cursor["lowest"], self._cursor["goal"] = lowest, goal
            while self._merger.num_routes > goal and not gives_up():
                if not self._advance():
                    break
        self._stats.bands += int(self._cursor["bands"])
        self._stats.pairs_generated += int(self._cursor["pairs_generated"])
        with timed(self._stats, "merge"):
            return self._merger.routes()

    def _open(self, bounds: np.ndarray) -> None:
        terms, params, clients = self._terms, self._params, self._group.clients
        size = len(clients)
        tabu_size = min(int(params.tabu_size), size + 1) if params.lapr else size + 1
        self._merger = Merger(self._new_limits(), self._group, terms, tabu_size)
        self._backend = backend = self._open_backend(terms, self._merger, params)

        every_pair = max(backend.num_pairs(size), 1)
        chosen = every_pair if params.full_list else params.band_size
        band_sizes = backend.first_band_size, backend.largest_band_size
        if chosen is not None:
            band_sizes = (min(int(chosen), every_pair),) * 2
            backend.check_fits(min(2 * band_sizes[0], every_pair))

        intake = size if params.full_list else backend.least_admitted
        self._frontier = new_frontier(clients, bounds, intake, band_sizes)
        self._cursor = self._frontier.cursor[0]

    def _advance(self) -> bool:
        """Takes one band or more, and says whether there may be others."""
        backend, frontier = self._backend, self._frontier
        backend.take_small_bands(frontier, self._stats)
        with timed(self._stats, "savings"):
            window = next_window(frontier, self._merger.state)
            if window is None:
                return False
            if backend.take_turns(frontier, self._stats):
                return True
            through = backend.generate(frontier, window)
            note_band(frontier, through, backend.num_generated)
        with timed(self._stats, "sort"):
            backend.sort()
        with timed(self._stats, "merge"):
            self._merge(int(self._cursor["goal"]))
        return True

    def _merge(self, goal: int) -> None:
        backend, merger, stats = self._backend, self._merger, self._stats
        while len(backend) and merger.num_routes > goal:
            scanned = merger.merge(backend.next_slice(), goal)
            backend.advance(scanned)
            stats.pairs_scanned += scanned
            if merger.num_tabu >= merger.state.tabu_size and len(backend):
                before = len(backend)
                backend.reduce(merger.take_tabu())
                stats.pairs_removed += before - len(backend)
                stats.lapr_rounds += 1


def _terms(
    problem: Problem, group: DepotGroup, depot_weight: int, link_weight: int
) -> SavingsTerms:
    legs = np.zeros((2, len(problem.stops)), np.int64)
    legs[0, group.clients], legs[1, group.clients] = depot_legs(
        problem, group.vehicle_types[0], group.clients
    )
    if problem.pickup.any():
        # A backhaul may not come first. Its leg back stands in for the forbidden one,
        # which would put its pairs before all others whatever their length.
        legs[1] = np.where(legs[1] >= FORBIDDEN, legs[0], legs[1])
    terms = SavingsTerms(
        problem.metric,
        int(problem.fleet.vehicles["profile"][group.vehicle_types[0]]),
        problem.sites,
        legs[0],
        legs[1],
        depot_weight,
        link_weight,
        int(problem.sites[problem.fleet.vehicles["start"][group.vehicle_types[0]]]),
        int(problem.fleet.capacity[group.vehicle_types, :1].max(initial=0)),
        len(problem.stops).bit_length(),
    )
    check_distances(max(int(legs.max()), -int(legs.min())), terms)
    legs *= depot_weight
    return terms
