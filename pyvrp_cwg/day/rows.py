"""The rows of a timetable, as users see them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import numbering_of
from pyvrp_cwg.problem.tours import PAUSE, Tour, loads_along
from pyvrp_cwg.problem.units import as_load, as_time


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
    numbering, names = numbering_of(problem), problem.names
    rows = []
    for number, tour in enumerate(tours):
        driver = number, tour.vehicle_type, names.of_vehicle_type(tour.vehicle_type)
        for call, load in zip(tour.calls, loads_along(problem, tour)):
            index, name = call.stop, ""
            if call.kind != PAUSE:
                index, name = numbering.visit(call.stop)[1], names.of_stop(call.stop)
            times = call.arrival, call.start, call.end
            rows.append(Row(*driver, call.kind, index, name, call.site, *times, load))
    return rows


def as_shown(row: Row) -> Any:
    """The row in the units that are being shown."""
    times = map(as_time, (row.arrival, row.start, row.end))
    return Row._make((*row[:-4], *times, [*map(as_load, row.load)]))
