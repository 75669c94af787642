"""The public ``Problem``: the arrays, and the ways to make them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.formats.rounding import RoundFunc
from pyvrp_cwg.problem import arrays, checks
from pyvrp_cwg.problem.arrays import Fleet, new_stops, new_vehicles
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.coarseness import NOTABLE, plane_error
from pyvrp_cwg.problem.geography import projected
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.names import Names
from pyvrp_cwg.roads.service import Roads

_OFF_THE_GLOBE = (
    "Location {} has {}. With geographic=True, x is the longitude and y the latitude."
)


@dataclass(frozen=True, eq=False, repr=False)
class Problem(arrays.Problem):
    """A routing problem, as :func:`~pyvrp_cwg.construct` takes it.

    Make one with :meth:`from_data`, :meth:`from_coordinates`,
    :meth:`from_locations` or :meth:`from_file`. Its fields are internal.
    """

    roads: Roads | None = None

    @classmethod
    def from_coordinates(
        cls,
        coords: ArrayLike,
        demands: ArrayLike,
        capacity: float,
        *,
        scale: float = 1,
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
            Multiplies distances before they are rounded.
        geographic
            Whether rows are latitude and longitude in degrees. Distances are then in
            metres, within 0.5% of the great circle up to 1,100 km from the middle.

        Warns
        -----
        SeedWarning
            If rounding moves the cost by about 1% or more.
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
        points = projected(points) if geographic else points
        plane = Plane(np.array(points, np.float64, order="C"), scale=float(scale))
        stops = new_stops(len(points))
        problem = cls(plane, stops, 1, delivery, np.zeros_like(delivery), fleet)
        _warn_of_rounding(problem, plane, geographic)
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
        scale: float = 1,
        geographic: bool = False,
        speed: float = 1,
        roads: Callable[[np.ndarray, np.ndarray], Any] | None = None,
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
            A function of two arrays of location indices, origins and targets, with at
            most 100 in each. It returns a table of distances and one of durations,
            with a row for each origin: whole numbers, or None or NaN for no route.
            These take the place of straight lines, ``scale`` and ``speed``.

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
        points = projected(points[:, ::-1], _OFF_THE_GLOBE) if geographic else points
        points = np.ascontiguousarray(points)
        plane = Plane(points, scale=float(scale), speed=float(speed))
        names = Names.of(names_in(members, locations))
        problem = cls._of(problem_of(members, plane, names))
        if roads is not None:
            return replace(problem, roads=Roads(roads, len(points)))
        _warn_of_rounding(problem, plane, geographic)
        return problem

    @classmethod
    def from_data(cls, data: Any) -> Problem:
        """The problem in a PyVRP ``ProblemData`` or ``Model``. Copies no matrix."""
        from pyvrp_cwg.adapter.problems import to_problem

        return cls._of(to_problem(data))

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], round_func: RoundFunc = None
    ) -> Problem:
        """The problem in a file that :func:`~pyvrp_cwg.read` accepts."""
        from pyvrp_cwg.formats.instance import read_instance

        return cls._of(read_instance(path, round_func).problem)

    @classmethod
    def _of(cls, problem: arrays.Problem) -> Problem:
        return cls(*(getattr(problem, field.name) for field in fields(problem)))


def _check_units(geographic: bool, **factors: float) -> None:
    for name, factor in factors.items():
        checks.check_amount(name, factor)
        if factor == 0:
            raise ValueError(f"{name} must be above 0.")
    if geographic not in (True, False):
        raise ValueError(f"geographic must be True or False, not {geographic!r}.")


def _warn_of_rounding(problem: Problem, plane: Plane, geographic: bool) -> None:
    """Warns on behalf of the caller's caller."""
    rooms = np.maximum(problem.fleet.capacity.max(axis=0), 1)
    trips = (problem.delivery / rooms).max(axis=1, initial=0)
    by_stop = plane._replace(coords=plane.coords[problem.sites])
    if (error := plane_error(by_stop, trips)) >= NOTABLE:
        or_else = ", or geographic=True for latitude and longitude" * (not geographic)
        warnings.warn(
            f"Rounding distances to whole numbers moves the cost by about {error:.0%}. "
            f"Pass scale={1000 * plane.scale:g} to keep three more decimals{or_else}.",
            SeedWarning,
            stacklevel=3,
        )
