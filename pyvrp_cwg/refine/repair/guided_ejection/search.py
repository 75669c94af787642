"""Which problems the search suits, and the way from routes to a timetable and back."""

from functools import cached_property

import numpy as np

from pyvrp_cwg.constraints.load import loads_of
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN, tables_between
from pyvrp_cwg.problem.routes import Routes, offsets_of
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.guided_ejection.ejections import PATH
from pyvrp_cwg.refine.repair.guided_ejection.loop import empty_pool
from pyvrp_cwg.refine.repair.guided_ejection.timetable import (
    BOOKS,
    JOB,
    NEVER,
    NUM_DRAFTS,
    ROW,
    VISIT,
    WAITING,
    Timetable,
)
from pyvrp_cwg.refine.repair.patience import STRIDE, GiveUp
from pyvrp_cwg.refine.repair.settings import GUIDED
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.tuning import as_record

_STEPS_PER_WORK = 2000  # that take as long as one removal
_MOST_STOPS = 2900
_LATEST = NEVER >> 2  # so that no open window takes NEVER for a time


SUPPORTS = Supports(
    "guided ejection",
    Trait.MATRICES
    | Trait.RESTRICTED_PLANE
    | Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.FORBIDDEN_EDGES
    | Trait.ASYMMETRIC
    | traits.DEPOTS
    | traits.ONE_LOAD
    | traits.WINDOWS
    | Trait.OVERTIME
    | Trait.DURATION_COSTS
    | traits.FIXED_COSTS
    | Trait.MIXED_FLEET
    | Trait.FREE_DISTANCE
    | Trait.GROUPS
    | Trait.SHIPMENTS
    | Trait.WEIGHTLESS_SHIPMENTS,
)


def suits(space: SearchSpace) -> bool:
    """It pays only with windows, and needs a table of all travel times."""
    problem = space.problem
    return (
        problem.has_windows
        and len(problem.stops) <= _MOST_STOPS
        and SUPPORTS.covers(problem)
    )


class EjectionSearch:
    def __init__(self, search: Search) -> None:
        self._search, self._first_stops = search, search.routes().stops

    @cached_property
    def _times(self) -> tuple[np.ndarray, np.ndarray]:
        """The times from each stop, and those into it. Mending often ends before they
        are needed.
        """
        problem = self._search.space.problem
        lengths, times = tables_between(problem.metric, problem.sites)
        times[np.maximum(lengths, times) >= FORBIDDEN] = 2 * _LATEST
        into = times if (times == times.T).all() else np.ascontiguousarray(times.T)
        return times, into

    @cached_property
    def _mean_leg(self) -> float:
        legs = self._times[0][self._first_stops[:-1], self._first_stops[1:]]
        return float(legs[legs < _LATEST].sum()) / max(len(legs), 1)

    def refill(
        self, routes: Routes, flawed: np.ndarray, patience: float, give_up: GiveUp
    ) -> bool:
        """Empties the flawed routes and places their stops, if no vehicle is spare."""
        if routes.num_routes < self._search.space.problem.fleet.size:
            return False
        out = flawed.repeat(routes.sizes)
        offsets = offsets_of(routes.sizes * ~flawed)
        kept = routes._replace(stops=routes.stops[~out], offsets=offsets)
        return self._place(kept, routes.stops[out], patience, give_up)

    def place(
        self,
        routes: Routes,
        absent: np.ndarray,
        patience: float,
        give_up: GiveUp,
        _: float,
    ) -> bool:
        """Does what ``feasibility.place`` does, but opens no route."""
        return self._place(routes, absent, GUIDED.patience * patience, give_up)

    def _place(
        self, routes: Routes, absent: np.ndarray, patience: float, give_up: GiveUp
    ) -> bool:
        search = self._search
        table = new_timetable(search, self._times, routes, absent)
        books, heat = table.books[0], GUIDED.heat * self._mean_leg
        fewest, found_at = books["waiting"], search.work
        while fewest and search.work - found_at < patience and not give_up():
            books["steps"] = 0
            empty_pool(table, STRIDE * _STEPS_PER_WORK, heat)
            search.work += 1 + int(books["steps"]) // _STEPS_PER_WORK
            search.poll()
            if books["waiting"] < fewest:
                fewest, found_at = books["waiting"], search.work
        if not fewest:
            search.load(routes_in(table, routes.vehicle_types))
        return not fewest and not search.num_violating


def new_timetable(
    search: Search,
    times: tuple[np.ndarray, np.ndarray],
    routes: Routes,
    absent: np.ndarray,
) -> Timetable:
    rng = search.rng
    problem, count, sizes = search.space.problem, routes.num_routes, routes.sizes
    rows = np.zeros(count + NUM_DRAFTS, ROW)
    longest = max(int(sizes.max()), len(absent) // max(np.sum(sizes == 0), 1))
    visits = np.zeros((len(rows), 3 * longest + 4), VISIT)
    owners = np.arange(count).repeat(sizes)
    places = 1 + np.arange(len(owners)) - routes.offsets[owners]
    visits["stop"][owners, places] = routes.stops
    rows["end"][:count] = sizes + 1
    rows["capacity"][:count] = problem.fleet.capacity.sum(axis=1)[routes.vehicle_types]

    vehicles = problem.fleet.vehicles[routes.vehicle_types]
    start, end = problem.stops[vehicles["start"]], problem.stops[vehicles["end"]]
    ready = np.maximum(vehicles["early"], start["early"]) + start["service"]
    last = np.arange(count), sizes + 1
    visits["stop"][:count, 0], visits["leaves"][:count, 0] = vehicles["start"], ready
    visits["stop"][last] = vehicles["end"]
    visits["due"][last] = np.minimum(vehicles["late"], end["late"]).clip(max=_LATEST)
    visits["leg"][:, :-1] = times[0][visits["stop"][:, :-1], visits["stop"][:, 1:]]

    partners = problem.stops["partner"][absent]
    waiting = rng.permutation(absent[(partners < 0) | (partners > absent)])
    pool, books = np.zeros(len(problem.stops), np.int64), np.zeros(1, BOOKS)
    pool[: len(waiting)], books["waiting"] = waiting, len(waiting)
    table = Timetable(
        *times,
        search.state.neighbours,
        _jobs(problem),
        visits,
        rows,
        pool,
        books,
        rng.integers(1 << 63, size=1).astype(np.uint64),
        np.zeros(GUIDED.most_jobs + 1, PATH),
        as_record(GUIDED),
        count,
        problem.num_depots,
    )
    empty_pool(table, 0, 0.0)
    return table


def _jobs(problem: Problem) -> np.ndarray:
    jobs = np.zeros(len(problem.stops), JOB)
    for name in "early", "service", "partner":
        jobs[name] = problem.stops[name]
    jobs["late"] = np.minimum(problem.stops["late"], _LATEST)
    change = loads_of(problem).by_stop["change"].sum(axis=1)
    jobs["change"] = change if problem.num_shipments else -change
    jobs["route"], jobs["failures"] = WAITING, 1
    return jobs


def routes_in(table: Timetable, vehicle_types: np.ndarray) -> Routes:
    ends = table.rows["end"][: table.num_routes]
    places = np.arange(table.visits.shape[1])
    served = (places > 0) & (places < ends[:, None])
    stops = table.visits["stop"][: table.num_routes][served]
    return Routes(stops, offsets_of((ends - 1)[ends > 1]), vehicle_types[ends > 1])
