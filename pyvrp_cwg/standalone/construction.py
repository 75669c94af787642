"""The result of ``construct``."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyvrp_cwg.day.judging import unserved_in
from pyvrp_cwg.day.left_out import LeftOut
from pyvrp_cwg.day.maps import draw, geojson_of
from pyvrp_cwg.day.reading import OwnRoutes
from pyvrp_cwg.day.tours import BREAK, Row, timetable_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.matching import KnownPlan, plan_of_known
from pyvrp_cwg.seeding.plans import UNTYPED
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.day import Day


@dataclass(frozen=True, eq=False)
class Construction(KnownPlan):
    """A plan, as :func:`construct`, :func:`evaluate` and :func:`replan` return it.

    Attributes
    ----------
    cost
        PyVRP's objective, without penalties for any violation. Breaks count as
        duration.
    feasible
        Whether the routes keep to every constraint and rule.
    stats
        Counts, and the time of each phase.
    """

    cost: int
    feasible: bool
    stats: Stats
    _day: Day = field(repr=False)

    @cached_property
    def routes(self) -> list[list[int]]:
        """Location indices, without start and end depots. A depot is a reload."""
        routes, sites = self._day.routes, self._problem.sites
        return OwnRoutes(routes.as_lists(sites), routes, sites)

    @property
    def vehicle_types(self) -> list[int]:
        """The vehicle type of each route."""
        return self._day.routes.vehicle_types.tolist()

    @cached_property
    def timetable(self) -> list[Row]:
        """A named tuple for each call, route by route and in order.

        Its fields are ``route``, ``vehicle_type``, ``vehicle``, ``kind``, ``index``,
        ``name``, ``location``, ``arrival``, ``start``, ``end`` and ``load``.
        """
        return timetable_of(self._day.source.problem, self._day.tours)

    @property
    def left_out(self) -> list[LeftOut]:
        """A named tuple for each client or shipment that no route serves.

        Its fields are ``kind``, ``index``, ``name``, ``reason`` and ``message``.
        """
        return self._day.left_out

    @property
    def violations(self) -> list[str]:
        """A sentence for each limit that the plan breaks."""
        return [] if self.feasible else self._day.violations

    @property
    def rule_cost(self) -> float:
        """What the rules charge. It is not part of ``cost``."""
        return self._day.verdict.cost

    def to_solution(self, data: Any) -> Any:
        """The routes as a ``pyvrp.Solution`` for a ``ProblemData`` or a ``Model``.

        PyVRP neither sees rules nor keeps them, and it knows nothing of the delays and
        breakdowns of a replan. So its verdict may differ, and its search may undo them.
        """
        from pyvrp_cwg.adapter.problems import to_problem
        from pyvrp_cwg.adapter.series import as_data
        from pyvrp_cwg.adapter.solutions import to_solution

        problem = to_problem(data := as_data(data))
        routes = plan_of_known(problem, self)
        for kind in self._routes.vehicle_types[routes.vehicle_types == UNTYPED][:1]:
            name = self._problem.names.of_vehicle_type(kind)
            raise ValueError(f"The data has no vehicle type called {name!r}.")
        return to_solution(data, problem, routes.keeping(routes.stops >= 0))

    def to_geojson(self) -> dict[str, Any]:
        """A GeoJSON feature collection, which ``json.dump`` can write.

        It has a line for each route, and a point for each row of the timetable but
        breaks, and for each row of ``left_out``. Those rows are their properties.
        """
        points, tours = self._points, self._day.tours
        rows, on_globe = (self.timetable, self.left_out), self._day.source.on_globe
        return geojson_of(self._problem, points, tours, *rows, on_globe)

    def plot(self, ax: Any = None) -> Any:
        """Draws the routes on Matplotlib axes, or on new ones, and returns the axes.

        Depots are stars, and stops that are left out are crosses.
        """
        points, tours = self._points, self._day.tours
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(8, 8))[1]
        walks = [
            np.array([call.place for call in tour.calls if call.kind != BREAK])
            for tour in tours
        ]
        unserved = np.flatnonzero(unserved_in(self._problem, tours))
        draw(ax, self._problem, points, walks, unserved)
        return ax

    @classmethod
    def _of(cls, day: Day, stats: Stats) -> "Construction":
        return cls(day.cost, not day.violations, stats, day)

    @property
    def _routes(self) -> Routes:  # type: ignore[override]
        return self._day.routes

    @property
    def _problem(self) -> Problem:
        return self._day.source.given

    @property
    def _points(self) -> np.ndarray:
        if (points := self._day.source.points) is None:
            raise ValueError("The problem has no coordinates to draw a map from.")
        return points
