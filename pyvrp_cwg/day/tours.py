"""A *tour* is a route with its times: a list of calls, from its start to its end."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.day.scheduling import Pause, Step, schedule_of
from pyvrp_cwg.day.source import Legs
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.units import as_load, as_time
from pyvrp_cwg.seeding.plans import numbering_of

START, RELOAD, BREAK, END = "start", "reload", "break", "end"
AT_DEPOT = START, RELOAD, END


class Call(NamedTuple):
    kind: str
    stop: int  # for a break, the number of its rule
    place: int  # the stop at whose location it is made; nearly always itself
    arrival: int
    start: int
    end: int
    length: int = 0  # of the leg that ends here
    travel: int = 0  # and its time


class Tour(NamedTuple):
    vehicle_type: int
    calls: list[Call]
    duration: int
    warp: int = 0  # as PyVRP counts lateness; only the calls of a replan show it all
    is_cut_short: bool = False  # by a breakdown, so that it ends where it stands
    # Goods for cancelled orders, after the number of the trip that carries them.
    ballast: tuple[int, list[int]] | None = None

    @property
    def distance(self) -> int:
        return sum(call.length for call in self.calls)

    @property
    def visits(self) -> list[Call]:
        """The calls that a route lists: not its start, its end or its breaks."""
        return [call for call in self.calls if call.kind not in (START, BREAK, END)]

    @property
    def served(self) -> list[int]:
        return [call.stop for call in self.visits if call.kind != RELOAD]


def tours_of(
    problem: Problem,
    routes: Routes,
    legs: Legs,
    pauses: Sequence[Sequence[Pause]] = (),
    stay_late: bool = False,
) -> list[Tour]:
    """``pauses`` are the breaks of each vehicle type.

    In PyVRP's schedule a late vehicle goes back in time. With ``stay_late``, it does
    not.
    """
    stops = problem.stops[["service", "early", "late", "release"]].tolist()
    vehicles = problem.fleet.vehicles[
        ["start", "end", "early", "start_late", "late", "max_duration"]
    ].tolist()
    kinds = [RELOAD] * problem.num_depots + ["client"] * problem.num_clients
    kinds += ["pickup", "delivery"] * problem.num_shipments
    both, tours = [*zip(*(one.tolist() for one in legs))], []
    spans = pairwise(routes.offsets.tolist())
    for number, (route, (begin, end)) in enumerate(zip(routes.as_lists(), spans)):
        kind = int(routes.vehicle_types[number])
        first, last, early, start_late, late, longest = vehicles[kind]
        walk = [first, *route, last]
        ways = [(0, 0), *both[begin:end], both[len(routes.stops) + number]]
        steps = _steps(problem.num_depots, stops, walk, ways)
        hours = Timing(0, 0, early, start_late), Timing(0, 0, early, late)
        own = pauses[kind] if pauses else ()
        timing, taken = schedule_of(steps, hours, longest, own)
        names = [START, *(kinds[stop] for stop in route), END]
        time, calls = timing.early, []
        for place, (stop, step) in enumerate(zip(walk, steps)):
            arrival = time + step.travel
            for pause in (one for at, one in taken if at == place):
                begins, at = max(time, pause.earliest), walk[place - 1]
                time = begins + pause.duration
                calls.append(Call(BREAK, pause.number, at, begins, begins, time))
                arrival = max(arrival + pause.duration, time)
            window = step.visit
            start = max(arrival, window.early, min(step.release, window.late))
            if stay_late:
                start = max(start, step.release)
            else:
                start = min(start, window.late, UNLIMITED if place else start_late)
            time, arrival = start + window.duration, arrival if place else start
            calls.append(
                Call(names[place], stop, stop, arrival, start, time, *ways[place])
            )
        if stay_late:
            tours.append(Tour(kind, calls, time - calls[0].start))
        else:
            tours.append(Tour(kind, calls, timing.duration, timing.warp))
    return tours


def _steps(
    num_depots: int,
    stops: list[tuple[int, int, int, int]],
    walk: list[int],
    ways: list[tuple[int, int]],
) -> list[Step]:
    """A depot waits for the release of all that its trip carries."""
    _, early, late, _ = stops[walk[-1]]
    steps, release = [Step(ways[-1][1], Timing(0, 0, early, late), 0)], 0
    for stop, (_, travel) in zip(walk[-2::-1], ways[-2::-1]):
        service, early, late, own = stops[stop]
        visit, is_depot = Timing(service, 0, early, late), stop < num_depots
        steps.append(Step(travel, visit, release if is_depot else 0))
        release = 0 if is_depot else max(release, own)
    return steps[::-1]


def loads_along(problem: Problem, tour: Tour) -> list[list[int]]:
    """What is on board after each call."""
    stops = [0 if call.kind in (*AT_DEPOT, BREAK) else call.stop for call in tour.calls]
    drops, pickups = problem.delivery[stops], problem.pickup[stops]
    changes, carried = pickups - drops, 0 * drops[0]
    for place, call in reversed([*enumerate(tour.calls)]):
        if call.kind == "client":
            carried = carried + drops[place]
        elif call.kind in AT_DEPOT:
            changes[place], carried = carried, 0 * carried
    changes[0] += problem.fleet.initial_load[tour.vehicle_type]
    for place, call in enumerate(tour.calls):
        if call.kind not in AT_DEPOT:
            changes[place] += changes[place - 1]
    return changes.tolist()


class Row(NamedTuple):
    route: int
    vehicle_type: int
    vehicle: str
    kind: str
    index: int  # type: ignore[assignment]
    name: str
    location: int
    arrival: int
    start: int
    end: int
    load: list[int]


def timetable_of(problem: Problem, tours: Sequence[Tour]) -> list[Row]:
    numbering, names, sites = (
        numbering_of(problem),
        problem.names,
        problem.sites.tolist(),
    )
    rows = []
    for number, tour in enumerate(tours):
        driver = number, tour.vehicle_type, names.of_vehicle_type(tour.vehicle_type)
        for call, load in zip(tour.calls, loads_along(problem, tour)):
            index, name = call.stop, ""
            if call.kind != BREAK:
                index, name = numbering.visit(call.stop)[1], names.of_stop(call.stop)
            times = call.arrival, call.start, call.end
            rows.append(
                Row(*driver, call.kind, index, name, sites[call.place], *times, load)
            )
    return rows


def as_shown(row: Row) -> Any:
    """The row in the units that are being shown."""
    times = map(as_time, (row.arrival, row.start, row.end))
    return Row._make((*row[:-4], *times, [*map(as_load, row.load)]))
