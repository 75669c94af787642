"""Problems that come as rows of points, and take turns in the arrays of one job.

The search counts in whole numbers, so each problem is scaled, and rounded to the safe
side. Its routes are then measured and judged in the user's own numbers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel
from pyvrp_cwg.jit.programs import Call, Program
from pyvrp_cwg.problem.arrays import Fleet, Problem, new_stops, new_vehicles
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import CEIL, HALF_EVEN, Plane, plane_distance
from pyvrp_cwg.problem.narrow import fill, filling, narrowed
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.batch.whole_job import WholeJob
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import BEGINNING, LINKS
from pyvrp_cwg.savings.small import small_of

MOST_NODES = 1024  # beyond, bands and parts are quicker, and Python no longer matters
_CAPACITY = 1 << 40
_SIDE_BITS, _TIME_BITS = 20, 18  # of the longer side, and of any time beyond those
_ALLOWANCE = 0.999e-6  # of the capacity, for demands that are fractions
_ROUNDING = 1e-9  # of a time, by which sums of floats may be off
_USUAL_ROUTE = 10  # stops, for which the work is planned


class Given(NamedTuple):
    """One problem, or else a row for each. Without windows, their arrays are empty."""

    points: np.ndarray
    demands: np.ndarray
    capacity: np.ndarray
    windows: np.ndarray
    service: np.ndarray


class Answer(NamedTuple):
    tour: np.ndarray  # of 32 bits
    verdict: np.ndarray  # its cost, whether it is feasible, and the length of its tour


class Template:
    """A problem of this size, whose numbers each row overwrites."""

    def __init__(self, size: int, has_windows: bool) -> None:
        stops, vehicles, timed = new_stops(size), new_vehicles(1), size * has_windows
        vehicles["count"], stops["late"][:timed] = size, 0
        loads = np.full((size, 1), _CAPACITY // _USUAL_ROUTE)
        fleet = Fleet(
            vehicles, np.array([[_CAPACITY]]), 0 * loads[:1], np.zeros((1, 1), bool)
        )
        plane = Plane(np.zeros((size, 2)), CEIL if has_windows else HALF_EVEN)
        self.problem = Problem(plane, stops, 1, loads, 0 * loads, fleet)
        shapes = (size, 2), (size,), (1,), (timed, 2), (timed,)
        self.given = Given._make(np.zeros(shape) for shape in shapes)
        self.answer = Answer(np.zeros(2 * size, np.int32), np.zeros(3))
        self.scale = Call(_scale, self.given, plane, stops, loads)

    def program(self, effort: float, seed: int) -> Program:
        """It has yet to be given its rows."""
        problem, is_timed = self.problem, len(self.given.service) > 0
        space = SearchSpace(problem) if effort and problem.num_clients > 1 else None
        narrow = space.narrow if space else narrowed(problem, is_timed)[0]
        small = small_of(problem, narrow, is_timed, 1.0, effort > 0)
        inner = WholeJob(problem, small, space, effort, seed).program()
        first = [self.scale, Call(fill, *filling(narrow)), *inner.first]
        if space:
            first.append(Call(_restart, inner.status))
        last = Call(_judge, self.given, small.found, small.num_routes, self.answer)
        return inner._replace(
            first=first,
            last=[*inner.last, last],
            scratch=[*inner.scratch, narrow.lengths],
        )

    def judge(self, routes: Routes) -> None:
        _judge(self.given, routes, np.array([routes.num_routes]), self.answer)

    def with_rows(
        self, program: Program, given: Given, answers: Sequence[np.ndarray]
    ) -> Program:
        inputs = [pair for pair in zip(self.given, given) if pair[0].size]
        return program._replace(
            inputs=inputs,
            outputs=[*zip(self.answer, answers)],
            num_rows=len(given.points),
        )


@kernel
def _restart(job: Record) -> None:
    job.phase, job.needs = BEGINNING, LINKS


@inline
def _room_of(given: Given) -> float:
    """The load that a route may not pass. Whole numbers are exact."""
    capacity = given.capacity[0]
    is_whole = capacity == np.floor(capacity)
    for stop in range(1, len(given.demands)):
        is_whole &= given.demands[stop] == np.floor(given.demands[stop])
    return capacity + (0.5 if is_whole else _ALLOWANCE * capacity)


@inline
def _factor_for(given: Given) -> float:
    """A power of two, so that whole numbers stay whole."""
    side = 1e-100
    for stop in range(len(given.points)):
        for axis in range(2):
            side = max(side, abs(given.points[stop, axis] - given.points[0, axis]))
    for stop in range(len(given.service)):
        time = max(given.windows[stop, 0] - given.windows[0, 0], given.service[stop])
        side = max(side, time / (1 << _TIME_BITS))
    exponent = (np.float64(side).view(np.int64) >> 52) - 1022
    return np.int64(1022 + _SIDE_BITS - exponent << 52).view(np.float64)


@kernel
def _scale(given: Given, plane: Plane, stops: np.ndarray, loads: np.ndarray) -> None:
    """A client that no route can serve is eased until a route of its own can."""
    factor, per_unit = _factor_for(given), _CAPACITY / _room_of(given)
    for stop in range(len(stops)):
        for axis in range(2):
            plane.coords[stop, axis] = (
                given.points[stop, axis] - given.points[0, axis]
            ) * factor
        loads[stop, 0] = (
            int(min(np.ceil(given.demands[stop] * per_unit), _CAPACITY)) if stop else 0
        )
    for index in range(len(given.service)):
        stop, origin = stops[index], given.windows[0, 0]
        late = np.floor((given.windows[index, 1] - origin) * factor)
        stop.early = int(np.ceil(max(given.windows[index, 0] - origin, 0) * factor))
        stop.late = int(max(late, 0)) if late < UNLIMITED / 4 else UNLIMITED
        stop.service = int(np.ceil(given.service[index] * factor))
    for index in range(1, len(given.service)):
        way = plane_distance(plane, 0, index)
        stops[0].late = max(stops[0].late, stops[0].service + 2 * way)
    for index in range(1, len(given.service)):
        stop, way = stops[index], plane_distance(plane, 0, index)
        arrival, due = stops[0].service + way, stops[0].late - way
        stop.late = max(stop.late, arrival)
        stop.service = min(stop.service, due - arrival)
        stop.early = min(stop.early, min(stop.late, due - stop.service))


@kernel
def _judge(given: Given, routes: Routes, count: np.ndarray, answer: Answer) -> None:
    points, room, is_timed = given.points, _room_of(given), len(given.service) > 0
    cost, is_feasible, end = 0.0, True, 0
    for route in range(count[0]):
        last, load, time = 0, 0.0, given.service[0] if is_timed else 0.0
        for place in range(routes.offsets[route], routes.offsets[route + 1] + 1):
            stop = routes.stops[place] if place < routes.offsets[route + 1] else 0
            dx, dy = (
                points[stop, 0] - points[last, 0],
                points[stop, 1] - points[last, 1],
            )
            length = math.sqrt(dx * dx + dy * dy)
            answer.tour[end], end, last, cost = stop, end + 1, stop, cost + length
            load += given.demands[stop] if stop else 0.0
            if is_timed:  # since the depot opened
                time = max(time + length, given.windows[stop, 0] - given.windows[0, 0])
                is_feasible &= (
                    time * (1 - _ROUNDING)
                    <= given.windows[stop, 1] - given.windows[0, 0]
                )
                time += given.service[stop]
        is_feasible &= load <= room
    for place in range(end, len(answer.tour)):
        answer.tour[place] = 0
    answer.verdict[0], answer.verdict[1], answer.verdict[2] = cost, is_feasible, end
