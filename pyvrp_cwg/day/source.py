"""The user's problem, with what the search has no need of: all its times, the
coordinates as they were given, and the true legs on roads.
"""

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.assess import legs_of
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices, Plane, leg_lengths, plane_of, times_of
from pyvrp_cwg.problem.names import Names
from pyvrp_cwg.problem.routes import Legs, Routes
from pyvrp_cwg.roads.asking import Asker
from pyvrp_cwg.roads.road_map import RoadMap


class Source:
    def __init__(self, given: Problem) -> None:
        self.given, self.roads = given, getattr(given, "roads", None)
        self.on_roads = self.roads is not None
        self.on_globe = getattr(given, "geographic", False)

    @cached_property
    def problem(self) -> Problem:
        """The bare arrays, with the times and prizes that the search does without."""
        given = self.given
        kind, *sources = getattr(given, "origin", None) or [""]
        arrays = {one.name: getattr(given, one.name) for one in fields(Problem)}
        if kind in ("data", "members"):
            from pyvrp_cwg.adapter.problems import problem_of, to_problem

            arrays["stops"] = (
                to_problem(sources[0], in_full=True)
                if kind == "data"
                else problem_of(sources[1], NO_MAP, given.names, in_full=True)
            ).stops
        return Problem(**arrays)

    @cached_property
    def points(self) -> np.ndarray | None:
        """The x and y of each location."""
        kind, *sources = getattr(self.given, "origin", None) or [""]
        if kind == "data":
            from pyvrp_cwg.adapter.problems import coordinates_of

            return coordinates_of(sources[0])
        if kind == "members":
            return np.array([(one.x, one.y) for one in sources[0]], float)
        if kind == "file":
            return sources[0].points
        return sources[0] if sources else None

    @property
    def num_locations(self) -> int:
        geometry = self.given.geometry
        if isinstance(geometry, Matrices):
            return len(geometry.distances[0])
        return len(plane_of(geometry).coords)

    @property
    def matrix_bytes(self) -> int:
        geometry = self.given.geometry
        if not isinstance(geometry, Matrices):
            return 0
        return 2 * sum(one.nbytes for one in geometry.distances)

    def legs(self, problem: Problem, routes: Routes) -> Legs:
        """``problem`` is this one, or another on the same locations."""
        return self.along(*legs_of(problem, routes))

    def leg(self, vehicle_type: int, origin: int, target: int) -> tuple[int, int]:
        profile = self.given.fleet.vehicles["profile"][vehicle_type]
        length, time = self.along(profile, np.array([origin]), np.array([target]))
        return int(length[0]), int(time[0])

    def along(self, profiles: Any, origins: np.ndarray, targets: np.ndarray) -> Legs:
        if self.roads is not None:
            with Asker(self.roads.service, Run()) as asker:
                lengths, times = RoadMap(self.roads, asker, True).along(
                    origins, targets
                )
            return lengths, times
        metric, legs = self.given.metric, (profiles, origins, targets)
        return leg_lengths(metric, *legs), leg_lengths(times_of(metric), *legs)

    def without_distances(self) -> "Source":
        """A copy that holds neither matrices nor a road service, and has no legs."""
        names = Names.of(self.given.names.lists)
        bare = Source(replace(self.problem, geometry=NO_MAP, names=names))
        bare.points, bare.on_roads = self.points, self.on_roads
        bare.on_globe = self.on_globe
        return bare


NO_MAP = Plane(np.zeros((1, 2)))
