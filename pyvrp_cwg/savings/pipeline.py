"""The one pipeline: generate a band of savings, sort it, merge along it, reduce."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from pyvrp_cwg.constraints.rules import Capacity, Rules
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.savings.backend import Backend
from pyvrp_cwg.savings.bounds import check_distances, savings_bounds
from pyvrp_cwg.savings.depots import DepotGroup, SavingsTerms, depot_legs
from pyvrp_cwg.savings.merge import Merger
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING, LAST_TIE, Rank, Window
from pyvrp_cwg.savings.params import SavingsParams, integer_weights
from pyvrp_cwg.savings.stats import SavingsStats, timed

# Takes the terms, the merger's route ends and the depot's location.
OpenBackend = Callable[[SavingsTerms, np.ndarray, int], Backend]


class Frontier:
    """The live clients, and the queue of those whose savings are still too low."""

    def __init__(self, clients: np.ndarray, bounds: np.ndarray) -> None:
        order = np.argsort(-bounds)
        self._queue = clients[order]
        self._negated_bounds = -bounds[order]
        self._admitted = 0
        self.live = clients[:0]

    @property
    def floor(self) -> int:
        """No pair with a waiting client saves this much."""
        if self._admitted == len(self._queue):
            return -HIGHEST_SAVING
        return 1 - int(self._negated_bounds[self._admitted])

    def admit(self, count: int) -> None:
        """Admits at least ``count`` clients, and all that tie with the last."""
        last = self._negated_bounds[min(self._admitted + count, len(self._queue)) - 1]
        end = int(self._negated_bounds.searchsorted(last, "right"))
        self.live = np.concatenate([self.live, self._queue[self._admitted : end]])
        self._admitted = end

    def drop_dead(self, ends: np.ndarray) -> None:
        self.live = self.live.compress(ends["live"][self.live])


class Pipeline:
    """Clarke and Wright's parallel savings algorithm, for one group."""

    def __init__(
        self,
        problem: Problem,
        rules: Capacity | Rules,
        group: DepotGroup,
        params: SavingsParams,
        open_backend: OpenBackend,
        stats: SavingsStats,
    ) -> None:
        self._params, self._stats = params, stats
        self._num_clients, self._intake = len(group.clients), 0
        vehicles = problem.fleet.vehicles[group.vehicle_types]
        self._fleet_size = min(sum(vehicles["count"].tolist()), self._num_clients)
        self._done = Rank(HIGHEST_SAVING)  # every pair through here has had its turn

        with timed(stats, "distance"):
            depot_weight, link_weight = integer_weights(params.shape)
            terms = _terms(problem, group, depot_weight, link_weight)
            self._merger = Merger(rules, group, terms)
            depot_site = int(problem.sites[vehicles["start"][0]])
            self._backend = open_backend(terms, self._merger.ends, depot_site)

            every_pair = max(self._backend.num_pairs(self._num_clients), 1)
            chosen = every_pair if params.full_list else params.band_size
            self._band_size = self._backend.first_band_size
            self._largest_band_size = self._backend.largest_band_size
            if chosen is not None:
                self._band_size = self._largest_band_size = min(int(chosen), every_pair)
                self._backend.check_fits(min(2 * self._band_size, every_pair))

            bounds = savings_bounds(terms, group.clients, depot_weight)
            self._frontier = Frontier(group.clients, bounds)

    def run(self) -> Routes:
        self._merge_down_to(0, goal=1)
        self._merge_down_to(-HIGHEST_SAVING, goal=self._fleet_size)
        with timed(self._stats, "merge"):
            return self._merger.routes()

    def _merge_down_to(self, lowest: int, goal: int) -> None:
        while self._done != Rank(lowest) and self._merger.num_routes > goal:
            # Bands are so short that three context managers would slow them.
            start = perf_counter()
            self._generate(lowest)
            generated = perf_counter()
            self._backend.sort()
            ordered = perf_counter()
            self._merge(goal)
            self._stats.savings_seconds += generated - start
            self._stats.sort_seconds += ordered - generated
            self._stats.merge_seconds += perf_counter() - ordered

    def _generate(self, lowest: int) -> None:
        frontier = self._frontier
        if self._params.full_list:
            frontier.admit(self._num_clients)
        elif self._done == Rank(frontier.floor) or self._done.saving == HIGHEST_SAVING:
            frontier.admit(self._next_intake())
        frontier.drop_dead(self._merger.ends)
        self._merger.take_tabu()  # a new band has no pairs of the dead

        window = Window(self._done, Rank(max(frontier.floor, lowest)))
        self._done = self._backend.generate(frontier.live, window, self._band_size)
        if self._done.tie != LAST_TIE:
            # The band was cut short. Larger ones need fewer passes over the pairs.
            self._band_size = min(4 * self._band_size, self._largest_band_size)
        self._stats.bands += 1
        self._stats.pairs_generated += self._backend.num_generated

    def _next_intake(self) -> int:
        """Clients to admit. A band surveys all live clients, so it should yield
        a few pairs for each. Many more would mostly be dead by their turn.
        """
        pairs, live = self._backend.num_generated, len(self._frontier.live)
        if pairs > 4 * live:
            self._intake = self._intake * 3 // 4
        elif pairs < 2 * live:
            self._intake = min(self._intake * 4 // 3, live)
        self._intake = max(self._intake, self._backend.least_admitted, live // 64)
        return self._intake

    def _merge(self, goal: int) -> None:
        backend, merger, stats = self._backend, self._merger, self._stats
        tabu_size = self._num_clients + 1
        if self._params.lapr:
            tabu_size = min(int(self._params.tabu_size), tabu_size)

        while len(backend) and merger.num_routes > goal:
            ties = backend.next_slice()
            scanned = merger.merge(ties, backend.both_ways, tabu_size, goal)
            backend.advance(scanned)
            stats.pairs_scanned += scanned
            if merger.num_tabu >= tabu_size and len(backend):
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
        link_weight,
        int(problem.fleet.capacity[group.vehicle_types, :1].max(initial=0)),
        len(problem.stops).bit_length(),
    )
    check_distances(max(int(legs.max()), -int(legs.min())), terms, depot_weight)
    legs *= depot_weight
    return terms
