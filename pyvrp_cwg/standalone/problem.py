"""The public ``Problem``: the arrays, and the ways to make them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.formats.rounding import RoundFunc
from pyvrp_cwg.problem import arrays, checks
from pyvrp_cwg.problem.arrays import Fleet, new_stops, new_vehicles
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.coarseness import (
    NOTABLE,
    finer_scale,
    near_on_plane,
    plane_error,
)
from pyvrp_cwg.problem.geography import projected
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.names import Names
from pyvrp_cwg.roads.engine import Engine
from pyvrp_cwg.roads.service import Service
from pyvrp_cwg.roads.store import Roads

_PYVRPS = {("pyvrp", "ProblemData"), ("pyvrp", "Model")}  # by name, to spare an import
_RUINOUS = 0.1  # of the cost
_OR_ELSE = ", or geographic=True for latitude and longitude"
_OFF_THE_GLOBE = (
    "Location {} has {}. With geographic=True, x is the longitude and y the latitude."
)


@dataclass(frozen=True, eq=False, repr=False)
class Problem(arrays.Problem):
    """A routing problem, as :func:`~pyvrp_cwg.construct` takes it.

    Make one with :meth:`from_data`, :meth:`from_coordinates`,
    :meth:`from_locations` or :meth:`from_file`. Its other fields are internal.

    Attributes
    ----------
    scale
        The units of cost for each unit of the coordinates, or for each metre on the
        globe. It is 1 for a ``ProblemData`` and on roads.
    """

    roads: Roads | None = None
    # What it was made from, with the name of that kind. `to_data` needs it.
    origin: tuple[Any, ...] = ()
    scale: float = 1
    geographic: bool = False

    @classmethod
    def from_coordinates(
        cls,
        coords: ArrayLike,
        demands: ArrayLike,
        capacity: float,
        *,
        scale: float | None = None,
        geographic: bool = False,
    ) -> Problem:
        """A capacitated problem with an unlimited fleet, and no matrix.

        Parameters
        ----------
        coords
            An (n, 2) array whose row 0 is the depot. Distances are Euclidean,
            rounded to the nearest integer, with halves going to the even one.
        demands
            A whole number for each row. The depot's is not used.
        capacity
            What one vehicle can carry.
        scale
            Multiplies distances before they are rounded. The default is 1, or a power
            of ten if coordinates have fractions and rounding would lose 1% or more.
        geographic
            Whether rows are latitude and longitude in degrees. Distances are then in
            metres, within 0.5% of the great circle up to 1,100 km from the middle.

        Warns
        -----
        SeedWarning
            If it chose a scale, or if rounding moves the cost by about 1% or more.
        """
        _check_units(geographic, scale=scale)
        points = checks.as_numbers("coords", coords)
        if points.ndim != 2 or points.shape[1] != 2 or len(points) == 0:
            raise ValueError(
                f"coords must have shape (n, 2), depot first, not {points.shape}."
            )
        loads = checks.as_numbers("demands", demands)
        if loads.shape != (len(points),):
            raise ValueError(
                f"demands must have shape ({len(points)},), one for each row of "
                f"coords, not {loads.shape}."
            )
        room = checks.as_numbers("capacity", capacity)
        if room.ndim != 0:
            raise ValueError(f"capacity must be one number, not shape {room.shape}.")
        checks.check_quantities("demands", loads)
        checks.check_quantities("capacity", room)
        checks.check_magnitude("Demands", loads.max(), 1 << 61)

        delivery = loads.astype(np.int64).reshape(-1, 1)
        delivery[0] = 0
        vehicles = new_vehicles(1)
        vehicles["count"] = len(points)
        fleet = Fleet(
            vehicles,
            capacity=np.array([[min(int(room), UNLIMITED)]], np.int64),
            initial_load=np.zeros((1, 1), np.int64),
            reloads_at=np.zeros((1, 1), bool),
        )
        origin = "points", np.array(points[:, ::-1] if geographic else points, float)
        points = projected(points) if geographic else points
        plane = Plane(np.array(points, np.float64, order="C"), scale=float(scale or 1))
        stops = new_stops(len(points))
        problem = cls(
            plane,
            stops,
            1,
            delivery,
            np.zeros_like(delivery),
            fleet,
            origin=origin,
            scale=scale or 1,
            geographic=geographic,
        )
        error = _rounding_error(problem, plane)
        if error >= NOTABLE and scale is None and (points % 1).any():
            finer = finer_scale(near_on_plane(plane))
            warn_of(
                f"Distances are multiplied by {finer:,}, as rounding them to whole "
                f"numbers would move the cost by about {error:.0%}. problem.scale has "
                f"this factor. Pass scale={finer} to choose it yourself"
                f"{_OR_ELSE * (not geographic)}."
            )
            return replace(
                problem, geometry=plane._replace(scale=float(finer)), scale=finer
            )
        _warn_of_rounding(error, plane, geographic)
        return problem

    @classmethod
    def from_locations(
        cls,
        locations: Iterable[Any],
        clients: Iterable[Any],
        depots: Iterable[Any],
        vehicle_types: Iterable[Any],
        groups: Iterable[Any] = (),
        shipments: Iterable[Any] = (),
        *,
        scale: float | None = None,
        geographic: bool = False,
        speed: float = 1,
        roads: Engine | Callable[[np.ndarray, np.ndarray], Any] | None = None,
    ) -> Problem:
        """Any model, in memory that grows linearly. It needs PyVRP 0.14.

        The first six arguments are those of ``ProblemData``, without matrices. Every
        vehicle type must have profile 0.

        Parameters
        ----------
        scale
            Multiplies distances before they are rounded to the nearest integer.
        geographic
            Whether a location's x is its longitude and its y its latitude. Distances
            are then in metres.
        speed
            The time of a leg is its rounded distance over this, rounded again.
        roads
            The source of real distances and durations, which take the place of straight
            lines, ``scale`` and ``speed``. It is an engine from :mod:`pyvrp_cwg.roads`,
            or a function of two arrays of location indices, origins and targets, with
            at most 100 in each. That returns a table of distances and one of durations,
            with a row for each origin: whole numbers, or None or NaN for no route.

        Raises
        ------
        ValueError
            If coordinates have fractions, there is no ``scale``, and rounding would
            move the cost by 10% or more.

        Warns
        -----
        SeedWarning
            If rounding moves the cost by about 1% or more.
        """
        from pyvrp_cwg.adapter.locations import (
            checked_locations,
            checked_members,
            points_of,
        )
        from pyvrp_cwg.adapter.problems import names_in, problem_of

        _check_units(geographic, scale=scale, speed=speed)
        points = points_of(locations := checked_locations(locations))
        members = checked_members(
            len(points), clients, depots, vehicle_types, groups, shipments
        )
        service = (
            None if roads is None else Service(roads, points if geographic else None)
        )
        points = projected(points[:, ::-1], _OFF_THE_GLOBE) if geographic else points
        points = np.ascontiguousarray(points)
        plane = Plane(points, scale=float(scale or 1), speed=float(speed))
        names = Names.of(names_in(members, locations))
        problem = cls._of(
            problem_of(members, plane, names), "members", locations, members
        )
        if service is not None:
            return replace(
                problem, roads=Roads(service, problem), geographic=geographic
            )
        error = _rounding_error(problem, plane)
        if error >= _RUINOUS and scale is None and (points % 1).any():
            raise ValueError(
                f"Rounding distances to whole numbers would move the cost by about "
                f"{error:.0%}. Pass scale={finer_scale(near_on_plane(plane))}, and "
                f"give times and prices in that finer unit too"
                f"{_OR_ELSE * (not geographic)}."
            )
        _warn_of_rounding(error, plane, geographic)
        return replace(problem, scale=scale or 1, geographic=geographic)

    @classmethod
    def from_data(cls, data: Any) -> Problem:
        """The problem in a PyVRP ``ProblemData`` or ``Model``. Copies no matrix."""
        from pyvrp_cwg.adapter.problems import to_problem
        from pyvrp_cwg.adapter.series import as_data

        return cls._of(to_problem(data := as_data(data)), "data", data)

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], round_func: RoundFunc = None
    ) -> Problem:
        """The problem in a file that :func:`~pyvrp_cwg.read` accepts."""
        from pyvrp_cwg.formats.instance import read_instance

        return cls._of_file(read_instance(path, round_func))

    def to_data(self) -> Any:
        """The same problem as a ``pyvrp.ProblemData``, with whole matrices.

        With ``roads``, this asks for every entry between the locations that have a stop
        or a depot. Those of any other location are ``MAX_VALUE``.

        Raises
        ------
        MemoryError
            At once, with the size, if the matrices cannot fit.
        """
        from pyvrp_cwg.adapter.reading import to_data
        from pyvrp_cwg.adapter.writing import data_of_members, data_of_points

        kind, *sources = self.origin
        if kind == "members":
            return data_of_members(self, self.roads, *sources)
        if kind == "points":
            return data_of_points(self, *sources)
        return to_data(*sources) if kind == "file" else sources[0]

    @classmethod
    def _of_file(cls, instance: Any) -> Problem:
        problem = cls._of(instance.problem, "file", instance)
        vars(problem).update(
            scale=instance.units.length, geographic=instance.geographic
        )
        return problem

    @classmethod
    def _of(cls, problem: arrays.Problem, *origin: Any) -> Problem:
        twin = object.__new__(cls)  # which need not be checked again
        vars(twin).update(vars(problem), origin=origin)
        return twin


def check_problem(given: Any) -> None:
    classes = {
        (one.__module__.split(".")[0], one.__name__) for one in type(given).__mro__
    }
    if not (isinstance(given, arrays.Problem) or classes & _PYVRPS):
        raise TypeError(
            "Expected a Problem, a ProblemData or a Model, not a "
            f"{type(given).__name__}. Make a Problem with Problem.from_data, "
            "Problem.from_coordinates or Problem.from_file."
        )


def as_problem(given: Any) -> arrays.Problem:
    if isinstance(given, arrays.Problem):
        return given
    check_problem(given)
    return Problem.from_data(given)


def for_workers(problem: arrays.Problem) -> arrays.Problem:
    """Without what it was made from, which is large, and its roads."""
    return (
        replace(problem, roads=None, origin=())
        if isinstance(problem, Problem)
        else problem
    )


def _check_units(geographic: bool, **factors: float | None) -> None:
    for name, factor in factors.items():
        if factor is not None or name != "scale":
            checks.check_amount(name, factor)
        if factor == 0:
            raise ValueError(f"{name} must be above 0.")
    if geographic not in (True, False):
        raise ValueError(f"geographic must be True or False, not {geographic!r}.")


def _rounding_error(problem: Problem, plane: Plane) -> float:
    shares = problem.delivery / problem.fleet.capacity.max(0, initial=1)
    by_stop = plane._replace(coords=plane.coords.take(problem.sites, axis=0))
    return plane_error(by_stop, shares.max(1, initial=0))


def _warn_of_rounding(error: float, plane: Plane, geographic: bool) -> None:
    """Warns on behalf of the caller's caller."""
    if error >= NOTABLE:
        warn_of(
            f"Rounding distances to whole numbers moves the cost by about {error:.0%}. "
            f"Pass scale={1000 * plane.scale:g} to keep three more decimals"
            f"{_OR_ELSE * (not geographic)}.",
            stacklevel=4,
        )
