"""The record of a day: what each vehicle has done and carries, and when it is free."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pyvrp_cwg.problem.tours import AT_DEPOT, END, PAUSE, RELOAD, Call, Tour

SPARE = -1  # in place of an order, for goods that are no longer wanted
Cargo = Mapping[int, list[int]]  # the goods that were loaded for each order
_NOTHING: Mapping[int, Any] = {}


class Vehicle(NamedTuple):
    vehicle_type: int
    calls: list[Call]  # its whole day; none if it has no route
    done: int = 0  # of those, the ones that have begun
    reported: int = 0  # and the ones that are known to have, and not just presumed
    free: int = 0  # it goes on no sooner
    in_service: bool = True
    loaded: Mapping[int, Cargo] = _NOTHING  # by each trip that it has left on, from 0


class Record(NamedTuple):
    now: int
    vehicles: Sequence[Vehicle]  # those with a route are in the order of the routes


class Standing(NamedTuple):
    """Where a replan finds a vehicle. Its calls are those that can no longer change."""

    vehicle: Vehicle
    ahead: list[Call]  # the visits that it was to make after those
    on_board: Cargo = _NOTHING  # by each client that its goods could still go to

    @property
    def past(self) -> Tour:
        return tour_of(self.vehicle)

    @property
    def has_ended(self) -> bool:
        return bool(calls := self.vehicle.calls) and calls[-1].kind == END

    @property
    def has_left(self) -> bool:
        """Whether its load is settled."""
        return reloads_in(self.vehicle.calls) in self.vehicle.loaded


def tour_of(vehicle: Vehicle) -> Tour:
    calls = vehicle.calls
    loaded = [
        (trip, [*map(sum, zip(*own.values()))]) for trip, own in vehicle.loaded.items()
    ]
    return Tour(
        vehicle.vehicle_type,
        calls,
        calls[-1].end - calls[0].start if calls else 0,
        0,
        loaded,
    )


def last_stop(calls: Sequence[Call]) -> Call:
    return next(call for call in reversed(calls) if call.kind != PAUSE)


def last_trip(calls: list[Call]) -> list[Call]:
    """The calls since a depot, that one included."""
    return calls[max(at for at, one in enumerate(calls) if one.kind in AT_DEPOT) :]


def reloads_in(calls: Sequence[Call]) -> int:
    return sum(call.kind == RELOAD for call in calls)


def in_transit(calls: Sequence[Call]) -> list[int]:
    """The pickup of each shipment that these calls do not deliver."""
    delivered = {call.stop - 1 for call in calls if call.kind == "delivery"}
    pickups = (call.stop for call in calls if call.kind == "pickup")
    return [stop for stop in pickups if stop not in delivered]
