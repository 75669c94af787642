"""A problem on real roads as the search sees it: whole plans, and parts with tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess_on_legs, legs_of
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Allotment,
    Decomposition,
    Part,
    SearchSpace,
    as_it_is,
    cut_out,
    split,
)
from pyvrp_cwg.roads.road_map import RoadMap

PART_STOPS = 300  # the least in a part, which has up to twice as many
# A part has so many routes if those are within so many stops, and two in any case.
_PART_ROUTES, _MOST_STOPS = 16, 4500
_BATCH = 4  # parts for each thread or worker, whose tables are held at once
_BATCH_ENTRIES = 1 << 22  # for each, unless one table has more
_ASKING = 0.5  # of the time left in a round, which may go on the tables of a batch


class RoadSpace(SearchSpace):
    """Its plane says which stops are near. Costs come from the roads alone."""

    is_estimate = True

    def __init__(self, problem: Problem, road_map: RoadMap, threads: int) -> None:
        super().__init__(problem, threads=threads)
        self.road_map = road_map

    def assess(self, routes: Routes) -> Assessment:
        legs = self.road_map.along(*legs_of(self.problem, routes)[1:])
        return assess_on_legs(self.problem, self.constraints, routes, *legs)


class RoadDecomposition(Decomposition):
    """The service is asked only in the caller's thread, between batches."""

    def __init__(self, space: RoadSpace) -> None:
        super().__init__(space)
        self._map = space.road_map

    def split(self, routes: Routes, least_stops: int, run: Run) -> list[Allotment]:
        space = self.space
        served = len(routes.stops) / space.size  # the others take room in tables too
        fitting = _MOST_STOPS * routes.num_routes // space.size
        least = min(_PART_ROUTES, max(fitting, 2))
        return split(space, routes, least_stops * served, least, run.rng)

    def batches(
        self, allotments: list[Allotment], run: Run
    ) -> Iterator[list[Callable[..., Part]]]:
        largest = max(len(one.routes.stops) + len(one.unserved) for one in allotments)
        fitting = _BATCH_ENTRIES // (largest + 1) ** 2
        size = min(max(fitting, 1), _BATCH) * run.jobs_at_once
        for first in range(0, len(allotments), size):
            some, clock = allotments[first : first + size], run.clock.share(_ASKING)
            parts = (
                None if clock.expired else self._with_table(one, clock) for one in some
            )
            batch = [partial(as_it_is, part) for part in takewhile(bool, parts) if part]
            yield [*batch]
            if len(batch) < len(some):
                return

    def _with_table(self, allotment: Allotment, clock: Clock) -> Part | None:
        """The part has only the types of which it was given a vehicle."""
        types = np.flatnonzero(allotment.counts)
        part = cut_out(self.space, *allotment, vehicle_types=types)
        stops = part.space.problem.stops.copy()
        sites, places = np.unique(
            self.space.problem.sites[part.originals], return_inverse=True
        )
        order = np.argsort(self._map.roads.cell_of[sites], kind="stable")
        sites, stops["site"] = sites[order], np.argsort(order)[places]
        if (tables := self._map.tables(sites, clock)) is None:
            return None
        lengths, times = tables.entries
        geometry = Matrices((lengths,), (times,))
        problem = replace(part.space.problem, geometry=geometry, stops=stops)
        self._map.confirm(tables, *legs_of(problem, part.routes)[1:])
        return replace(part, space=SearchSpace(problem))
