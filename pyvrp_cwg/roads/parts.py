"""A problem on real roads as the search sees it: whole plans, and parts with tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess_on_legs, legs_of
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import Allotment, Decomposition, Part, SearchSpace, cut_out, split
from pyvrp_cwg.roads.road_map import RoadMap
from pyvrp_cwg.roads.service import MOST_PLACES, Roads

PART_STOPS = 300  # the least in a part, which has up to twice as many
_LARGEST_TABLE = 750  # locations, up to which all of a part's entries are asked for
_PART_ROUTES = 2  # at least
_ROOMY_ROUTES, _ROOMY_STOPS = 4, 4500  # or so many long ones, within so many stops
_BATCH = 4  # parts for each thread or worker, whose tables are held at once


class RoadSpace(SearchSpace):
    """Its plane says which stops are near. Costs come from the roads alone."""

    def __init__(self, problem: Problem, roads: Roads, threads: int) -> None:
        super().__init__(problem, threads=threads)
        self.roads = roads

    def assess(self, routes: Routes) -> Assessment:
        _, origins, targets = legs_of(self.problem, routes)
        legs = self.roads.along(origins, targets)
        return assess_on_legs(self.problem, self.constraints, routes, *legs)


class RoadDecomposition(Decomposition):
    """The service is asked only in the caller's thread, between batches."""

    def __init__(self, space: RoadSpace) -> None:
        super().__init__(space)
        self._map = RoadMap(space.roads, space.problem, _LARGEST_TABLE)
        self._first_split: list[Allotment] = []

    def ask_for_first_plan(self, routes: Routes, run: Run) -> None:
        """Asks for the plan's legs in small tables, so that there soon is a plan to
        fall back on. They lie within the parts of the first round, whose requests they
        then split up least.
        """
        problem = self.space.problem
        self._first_split = (
            self.split(routes, PART_STOPS, run) if routes.num_routes else []
        )
        for own, _, _ in self._first_split:
            turns = own.offsets[1:] // (MOST_PLACES * 3 // 4)
            for turn in np.unique(turns):
                stops = own.select(np.flatnonzero(turns == turn)).stops
                stops = np.append(np.arange(problem.num_depots), stops)
                self._map.tables(np.unique(problem.sites[stops]))

    def split(self, routes: Routes, least_stops: int, run: Run) -> list[Allotment]:
        if self._first_split:
            parts, self._first_split = self._first_split, []
            return parts
        space = self.space
        served = len(routes.stops) / space.size  # the others take room in tables too
        least, size = _PART_ROUTES, space.size / routes.num_routes
        if least * size > _LARGEST_TABLE:  # then a larger part asks for no more
            least = max(least, min(int(_ROOMY_STOPS / size), _ROOMY_ROUTES))
        return split(space, routes, least_stops * served, least, run.rng)

    def batches(
        self, allotments: list[Allotment], run: Run
    ) -> Iterator[list[Callable[[Run], Part]]]:
        size = _BATCH * run.jobs_at_once
        for first in range(0, len(allotments), size):
            batch: list[Callable[[Run], Part]] = []
            for allotment in allotments[first : first + size]:
                if run.poll() or run.clock.expired:
                    return
                batch.append(partial(_ready, self._with_table(allotment)))
            yield batch

    def _with_table(self, allotment: Allotment) -> Part:
        """It has only the types of which it was given a vehicle."""
        types = np.flatnonzero(allotment.counts)
        part = cut_out(self.space, *allotment, False, vehicle_types=types)
        stops = part.space.problem.stops.copy()
        sites, stops["site"] = np.unique(
            self.space.problem.sites[part.originals], return_inverse=True
        )
        tables = self._map.tables(sites)
        lengths, times = tables.entries
        geometry = Matrices((lengths,), (times,))
        problem = replace(part.space.problem, geometry=geometry, stops=stops)
        self._map.confirm(tables, *legs_of(problem, part.routes)[1:])
        return part._replace(space=SearchSpace(problem))


def _ready(part: Part, run: Run) -> Part:
    return part
