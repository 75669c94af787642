"""A routing problem as plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyvrp_cwg import checks
from pyvrp_cwg.checks import UNLIMITED
from pyvrp_cwg.metric import Fenced, Matrices, Metric, Plane

RoundFunc = str | Callable[[np.ndarray], np.ndarray] | None

STOP = np.dtype(
    [
        ("site", "u4"),  # its location
        ("required", "?"),
        ("group", "i4"),  # -1 outside any group
        ("partner", "i4"),  # the other half of a shipment, else -1
        ("service", "i8"),
        ("early", "i8"),
        ("late", "i8"),
        ("release", "i8"),
        ("prize", "i8"),
    ],
    align=True,
)

VEHICLE = np.dtype(
    [
        (name, "i8")
        for name in (
            *("count", "start", "end", "profile", "max_reloads"),
            *("fixed_cost", "distance_cost", "duration_cost", "overtime_cost"),
            *("early", "start_late", "late", "shift", "max_duration", "max_distance"),
        )
    ],
    align=True,
)


def new_stops(count: int) -> np.ndarray:
    """Required stops without constraints, each at a location of its own."""
    stops = np.zeros(count, STOP)
    stops["site"], stops["required"], stops["late"] = np.arange(count), True, UNLIMITED
    stops["group"] = stops["partner"] = -1
    return stops


def new_vehicles(num_types: int) -> np.ndarray:
    """Vehicle types without limits, which pay for distance alone."""
    vehicles = np.zeros(num_types, VEHICLE)
    vehicles["count"] = vehicles["distance_cost"] = 1
    for limit in ("start_late", "late", "shift", "max_duration", "max_distance"):
        vehicles[limit] = UNLIMITED
    return vehicles


@dataclass(frozen=True, eq=False)
class Fleet:
    vehicles: np.ndarray  # VEHICLE, by type
    capacity: np.ndarray  # by type and load dimension
    initial_load: np.ndarray  # likewise
    reloads_at: np.ndarray  # bool, by type and depot

    @property
    def size(self) -> int:
        return sum(self.vehicles["count"].tolist())

    @property
    def rates(self) -> set[tuple[int, int, int]]:
        """Each profile, distance cost and duration cost that some type has."""
        return set(
            self.vehicles[["profile", "distance_cost", "duration_cost"]].tolist()
        )

    @property
    def can_reload(self) -> np.ndarray:
        return (self.vehicles["max_reloads"] > 0) & self.reloads_at.any(axis=1)


def minds_time(fleet: Fleet, stops: np.ndarray) -> bool:
    """Whether any limit or cost depends on time."""
    vehicles, names = fleet.vehicles, ("start_late", "late", "shift", "max_duration")
    limits = [stops["late"], *(vehicles[name] for name in names)]
    limited = any(limit.min() < UNLIMITED for limit in limits)
    return limited or bool(vehicles["duration_cost"].any())


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A routing problem, as :func:`~pyvrp_cwg.construct` takes it.

    Make one with :meth:`from_data`, :meth:`from_coordinates` or
    :meth:`from_file`. Its fields are internal.
    """

    geometry: Plane | Fenced | Matrices
    # Depots, then clients, then the pickup and the delivery of each shipment.
    stops: np.ndarray
    num_depots: int
    # Unloaded and loaded at each stop, by stop and load dimension.
    delivery: np.ndarray
    pickup: np.ndarray
    fleet: Fleet
    group_required: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    num_shipments: int = 0

    def __post_init__(self) -> None:
        limit = checks.largest_safe(len(self.stops))
        for name, loads in ("Demands", self.delivery), ("Pickups", self.pickup):
            total = loads.sum(axis=0, dtype=float).max(initial=0)
            checks.check_magnitude(f"{name} with a total", total, 1 << 61)
        for name in ("service", "early", "release", "prize"):
            largest = self.stops[name].max()
            checks.check_magnitude(f"Values of '{name}'", largest, limit)
        checks.check_magnitude(
            "Shift starts", self.fleet.vehicles["early"].max(), limit
        )
        if not isinstance(self.geometry, Matrices):
            fenced = self.geometry
            checks.check_extent(fenced.plane if isinstance(fenced, Fenced) else fenced)

    def __repr__(self) -> str:
        return f"Problem({self.num_clients} clients, {self.num_depots} depot(s))"

    @property
    def num_clients(self) -> int:
        return len(self.stops) - self.num_depots - 2 * self.num_shipments

    @property
    def num_profiles(self) -> int:
        if isinstance(self.geometry, Matrices):
            return len(self.geometry.distances)
        return len(self.geometry.roles) if isinstance(self.geometry, Fenced) else 1

    @property
    def has_windows(self) -> bool:
        return bool((self.stops["late"][self.num_depots :] < UNLIMITED).any())

    @property
    def metric(self) -> Metric:
        """What compiled code reads distances from, while this problem is alive."""
        if isinstance(self.geometry, Matrices):
            return self.geometry.tables()
        return self.geometry

    @cached_property
    def sites(self) -> np.ndarray:
        return self.stops["site"].astype(np.int64)

    @classmethod
    def from_coordinates(
        cls, coords: ArrayLike, demands: ArrayLike, capacity: float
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
        """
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
        plane = Plane(np.array(points, np.float64, order="C"))
        stops = new_stops(len(points))
        return cls(plane, stops, 1, delivery, np.zeros_like(delivery), fleet)

    @classmethod
    def from_data(cls, data: Any) -> Problem:
        """The problem in a PyVRP ``ProblemData`` or ``Model``. Copies no matrix."""
        from pyvrp_cwg.adapter.problems import to_problem

        return to_problem(data)

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], round_func: RoundFunc = None
    ) -> Problem:
        """The problem in a file that :func:`~pyvrp_cwg.read` accepts."""
        from pyvrp_cwg.formats.instance import read_instance

        return read_instance(path, round_func).problem
