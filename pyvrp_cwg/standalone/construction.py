"""The result of ``construct``."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.choices import jobs_left_out, unserved_in
from pyvrp_cwg.constraints.keep import Keep
from pyvrp_cwg.constraints.model import constrained
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.left_out import LeftOut, Reasons
from pyvrp_cwg.day.maps import draw, geojson_of
from pyvrp_cwg.day.reading import OwnRoutes
from pyvrp_cwg.day.record import Record, Vehicle
from pyvrp_cwg.day.rows import Row, timetable_of
from pyvrp_cwg.day.rulebook import Rulebook, for_search
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import UNTYPED, Routes, offsets_of
from pyvrp_cwg.problem.tours import PAUSE
from pyvrp_cwg.seeding.matching import KnownPlan, plan_of_known
from pyvrp_cwg.seeding.stats import Stats


@dataclass(frozen=True, eq=False)
class Construction(KnownPlan):
    """A plan, as :func:`construct`, :func:`evaluate` and :func:`replan` return it.

    Attributes
    ----------
    cost
        PyVRP's objective, without penalties for any violation. Drivers' breaks count as
        duration.
    feasible
        Whether the routes keep to every constraint and rule.
    stats
        Counts, and the time of each phase.
    """

    cost: int
    feasible: bool
    stats: Stats
    _source: Source = field(repr=False)
    _routes: Routes = field(repr=False)
    _book: Rulebook = field(default=Rulebook(), repr=False)

    @cached_property
    def routes(self) -> list[list[int]]:
        """Location indices, without start and end depots. A depot is a reload."""
        routes, sites = self._routes, self._problem.sites
        return OwnRoutes(routes.as_lists(sites), routes, sites)

    @property
    def vehicle_types(self) -> list[int]:
        """The vehicle type of each route."""
        return self._routes.vehicle_types.tolist()

    @cached_property
    def timetable(self) -> list[Row]:
        """A named tuple for each call, route by route and in order.

        Its fields are ``route``, ``vehicle_type``, ``vehicle``, ``kind``, ``index``,
        ``name``, ``location``, ``arrival``, ``start``, ``end`` and ``load``.
        """
        return timetable_of(self._plan.problem, self._plan.tours)

    @cached_property
    def left_out(self) -> list[LeftOut]:
        """A named tuple for each client or shipment that no route serves.

        Its fields are ``kind``, ``index``, ``name``, ``reason`` and ``message``.
        """
        if self._serves_all or not len(
            jobs := jobs_left_out(self._plan.problem, self._routes)
        ):
            return []
        return Reasons(self._source, *self._searched).rows(jobs.tolist())

    @property
    def rules(self) -> list[Any]:
        """The rules that are in force."""
        return [*self._book.rules]

    @cached_property
    def violations(self) -> list[str]:
        """A sentence for each limit that the plan breaks."""
        return [] if self.feasible else self._plan.violations

    @cached_property
    def rule_cost(self) -> float:
        """What the rules charge. It is not part of ``cost``."""
        is_bare = not ("_plan" in vars(self) or self._problem.added_constraints)
        return 0.0 if is_bare else self._plan.rule_cost

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the plan as JSON, with its rules and the record of its day.

        The file has no matrix and no URL. If the save fails, an older file stays whole.
        """
        from pyvrp_cwg.standalone.saving import save

        save(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Construction":
        """Reads a plan that :meth:`save` wrote. It goes wherever the original does.

        Raises
        ------
        ValueError
            If the file is no plan, is cut short, or has a later format.
        """
        from pyvrp_cwg.standalone.saving import load

        built = object.__new__(cls)
        vars(built).update(load(path), stats=Stats())
        return built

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
        rows = self.timetable, self.left_out
        return geojson_of(self._plan, self._points, *rows, self._source.on_globe)

    def plot(self, ax: Any = None) -> Any:
        """Draws the routes on Matplotlib axes, or on new ones, and returns the axes.

        Depots are stars, and stops that are left out are crosses.
        """
        points, tours = self._points, self._plan.tours
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(8, 8))[1]
        walks = [
            np.array([call.site for call in tour.calls if call.kind != PAUSE])
            for tour in tours
        ]
        unserved = np.flatnonzero(unserved_in(self._problem, self._routes))
        draw(ax, self._problem, points, walks, unserved)
        return ax

    def __getstate__(self) -> dict[str, Any]:
        """All that needs distances is worked out, so that none need be kept."""
        source, plan = self._source.without_distances(), copy(self._plan)
        added = plan.problem.added_constraints
        plan.problem = replace(source.problem, added_constraints=added)
        known = {"left_out": self.left_out, "_source": source, "_plan": plan}
        return vars(self) | known | {"_searched": None, "_reduce": None}

    @classmethod
    def _of(
        cls, source: Source, book: Rulebook, plan: Plan, stats: Stats
    ) -> "Construction":
        routes = _without_repeats(plan.problem, plan.routes)
        built = cls(plan.cost, plan.feasible, stats, source, routes, book)
        vars(built)["_plan"] = plan
        return built

    def _without_keep(self) -> "Construction":
        rules = [one for one in self._book.rules if not isinstance(one, Keep)]
        if len(rules) == len(self._book.rules):
            return self
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _book=self._book._replace(rules=rules))
        return twin

    @cached_property
    def _record(self) -> Record:
        return Record(0, [Vehicle(*tour[:2]) for tour in self._plan.tours])

    def _let_go(self) -> None:
        vars(self).update(self.__getstate__())

    @cached_property
    def _plan(self) -> Plan:
        source, routes = self._source, self._routes
        return Plan(
            constrained(source.problem), routes, source.legs(source.given, routes)
        )

    @cached_property
    def _searched(self) -> tuple[Remainder, Routes]:
        """What may still change, and its routes."""
        if reduce := vars(self).get("_reduce"):
            return reduce()
        rest = for_search(self._plan.problem, Remainder.of(self._plan.problem))
        return rest, rest.carry(self._routes)

    @property
    def _serves_all(self) -> bool:
        first = self._problem.num_depots
        served = np.count_nonzero(self._routes.stops >= first)
        return served == len(self._problem.stops) - first

    @property
    def _problem(self) -> Problem:
        return self._source.given

    @property
    def _points(self) -> np.ndarray:
        if (points := self._source.points) is None:
            raise ValueError("The problem has no coordinates to draw a map from.")
        return points


def _without_repeats(problem: Problem, routes: Routes) -> Routes:
    """A shipment that was left somewhere counts on the trip that delivers it."""
    if not problem.num_shipments:
        return routes
    stops, partners = routes.stops, problem.stops["partner"][routes.stops]
    trips = routes.owners + np.cumsum(stops < problem.num_depots)
    delivering = np.full(len(problem.stops), -1)
    delivering[stops[partners < stops]] = trips[partners < stops]
    kept = (partners < stops) | (delivering[partners] == trips)
    return Routes(stops[kept], offsets_of(kept)[routes.offsets], routes.vehicle_types)
