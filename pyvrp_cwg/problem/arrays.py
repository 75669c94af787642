"""A routing problem as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pyvrp_cwg.problem import checks
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Matrices, Metric, Plane, RestrictedPlane, plane_of
from pyvrp_cwg.problem.names import Names

Added = TypeVar("Added")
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

_USUAL_STOP, _USUAL_VEHICLE = np.zeros(1, STOP), np.zeros(1, VEHICLE)
_USUAL_STOP[["required", "late", "group", "partner"]] = True, UNLIMITED, -1, -1
_USUAL_VEHICLE[["count", "distance_cost"]] = 1
_USUAL_VEHICLE[["start_late", "late", "shift", "max_duration", "max_distance"]] = (
    UNLIMITED
)


def new_stops(count: int) -> np.ndarray:
    """Required stops without constraints, each at a location of its own."""
    stops = _USUAL_STOP.repeat(count)
    stops["site"] = np.arange(count)
    return stops


def new_vehicles(num_types: int) -> np.ndarray:
    """Vehicle types without limits, which pay for distance alone."""
    return _USUAL_VEHICLE.repeat(num_types)


@dataclass(frozen=True, eq=False)
class Fleet:
    vehicles: np.ndarray  # VEHICLE, by type
    capacity: np.ndarray  # by type and load dimension
    initial_load: np.ndarray  # likewise
    reloads_at: np.ndarray  # bool, by type and depot

    @cached_property
    def columns(self) -> dict[str, tuple[int, ...]]:
        """Each field of the vehicles, which for a few types is quicker than NumPy."""
        return dict(zip(VEHICLE.names or (), zip(*self.vehicles.tolist())))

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

    def select(self, kept: np.ndarray) -> Fleet:
        tables = self.vehicles, self.capacity, self.initial_load, self.reloads_at
        return Fleet(*(table[kept] for table in tables))


def minds_time(fleet: Fleet, stops: np.ndarray) -> bool:
    """Whether any limit or cost depends on time."""
    vehicles, names = fleet.vehicles, ("start_late", "late", "shift", "max_duration")
    limits = [stops["late"], *(vehicles[name] for name in names)]
    limited = any(np.count_nonzero(limit < UNLIMITED) for limit in limits)
    return limited or bool(np.count_nonzero(vehicles["duration_cost"]))


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What every stage works on. Making one checks that no sum can overflow."""

    geometry: Plane | RestrictedPlane | Matrices
    # Depots, then clients, then the pickup and the delivery of each shipment.
    stops: np.ndarray
    num_depots: int
    # Unloaded and loaded at each stop, by stop and load dimension.
    delivery: np.ndarray
    pickup: np.ndarray
    fleet: Fleet
    group_required: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    num_shipments: int = 0
    # They hold for the user's own problem, and for none that is made from it.
    names: Names = field(default_factory=Names)
    # Prices and limits beyond PyVRP's. ``constraints/constraint.py`` says what one is.
    added_constraints: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        limit = checks.largest_safe(len(self.stops))
        # Counting is much quicker than a reduction, and most columns are all 0.
        for name, loads in ("Demands", self.delivery), ("Pickups", self.pickup):
            if np.count_nonzero(loads):
                total = max(loads.sum(axis=0, dtype=float).tolist())
                checks.check_magnitude(f"{name} with a total", total, 1 << 61)
        for name in ("service", "early", "release", "prize"):
            if np.count_nonzero(values := self.stops[name]):
                checks.check_magnitude(f"Values of '{name}'", values.max(), limit)
        if np.count_nonzero(starts := self.fleet.vehicles["early"]):
            checks.check_magnitude("Shift starts", starts.max(), limit)
        if not isinstance(self.geometry, Matrices):
            checks.check_extent(plane_of(self.geometry))

    def __getstate__(self) -> dict[str, Any]:
        """The metric holds addresses, which mean nothing in another process."""
        return {name: one for name, one in vars(self).items() if name != "metric"}

    def __repr__(self) -> str:
        return f"Problem({self.num_clients} clients, {self.num_depots} depot(s))"

    @property
    def num_clients(self) -> int:
        return len(self.stops) - self.num_depots - 2 * self.num_shipments

    @property
    def num_profiles(self) -> int:
        if isinstance(self.geometry, Matrices):
            return len(self.geometry.distances)
        return (
            len(self.geometry.roles)
            if isinstance(self.geometry, RestrictedPlane)
            else 1
        )

    @property
    def has_windows(self) -> bool:
        return bool(np.count_nonzero(self.stops["late"][self.num_depots :] < UNLIMITED))

    def added(self, kind: type[Added]) -> Added | None:
        """Its added constraint of this class."""
        found = (one for one in self.added_constraints if isinstance(one, kind))
        return next(found, None)

    @cached_property
    def metric(self) -> Metric:
        """What compiled code reads distances from, while this problem is alive."""
        if isinstance(self.geometry, Matrices):
            return self.geometry.tables()
        return self.geometry

    @cached_property
    def known_traits(self) -> dict[Any, bool]:
        """Whether it has each trait, and suits each shortcut, as far as is known."""
        return {}

    @cached_property
    def sites(self) -> np.ndarray:
        return self.stops["site"].astype(np.int64)
