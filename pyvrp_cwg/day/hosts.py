"""Finds the few routes that tell what adding a job to any of many would do.

It only chooses among them. The judge then prices the offers to those that it chose.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.model import (
    Constraints,
    charges_of,
    extend_back,
    extend_front,
    least_charge,
    start_back,
    start_front,
)
from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.jit.programs import Call
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration, unfilled
from pyvrp_cwg.problem.routes import Routes, offsets_of

_SAMPLE = 32  # hosts, that stand for all where the job fits none
# `limits` has a bit for each term that is broken. A forbidden edge is the worst flaw.
_OFFER = np.dtype([("flaws", "f8"), ("cost", "f8"), ("limits", "i8")])
_FORBIDDEN_FLAW, _FORBIDDEN_BIT = 2.0**62, 1 << 62


class _Tables(NamedTuple):
    """A host's calls include its start and its end. Each has a front and a back."""

    constraints: Constraints
    summaries: np.ndarray
    metric: Narrow
    calls: np.ndarray
    offsets: np.ndarray
    vehicle_types: np.ndarray
    profiles: np.ndarray  # by host, as the metric numbers them
    may_reload: np.ndarray  # by host and depot
    lengths: np.ndarray  # by call, of the leg from it
    before: np.ndarray  # _OFFER, by host
    best: np.ndarray  # likewise


class Hosts:
    def __init__(
        self, problem: Problem, constraints: Constraints, hosts: Routes
    ) -> None:
        """Any of the hosts may be empty."""
        fleet, types, metric = (
            problem.fleet,
            hosts.vehicle_types,
            unfilled(problem, True, False),
        )
        vehicles, offsets = fleet.vehicles[types], offsets_of(hosts.sizes + 2)
        calls = np.zeros(offsets[-1], np.int64)
        calls[np.arange(len(hosts.stops)) + 2 * hosts.owners + 1] = hosts.stops
        calls[offsets[:-1]], calls[offsets[1:] - 1] = vehicles["start"], vehicles["end"]
        reloads = np.bincount(
            hosts.owners[hosts.stops < problem.num_depots], minlength=len(types)
        )
        self._tables = _Tables(
            *constraints.with_room(2 * len(calls) + 2),
            metric,
            calls,
            offsets,
            np.ascontiguousarray(types, np.int64),
            metric.source.profiles.searchsorted(vehicles["profile"]),
            fleet.reloads_at[types] & (reloads < vehicles["max_reloads"])[:, None],
            np.zeros(len(calls), np.int64),
            np.zeros(len(types), _OFFER),
            np.zeros(len(types), _OFFER),
        )
        _summarise(self._tables)
        self._offer = Call(_offer_all, self._tables, 0)

    def cheapest(self, job: int) -> int:
        """The host that takes it most cheaply, or -1 if it fits none."""
        return self._offer(job)

    def telling(self, job: int) -> np.ndarray:
        """That host, or else some with every mix of broken limits, each mix about as
        often as it occurs.
        """
        if (host := self.cheapest(job)) >= 0:
            return np.array([host])
        limits = self._tables.best["limits"]
        order = np.argsort(limits, kind="stable")
        firsts = np.flatnonzero(np.diff(limits[order], prepend=-1))
        spread = np.arange(0, len(order), 1 + len(order) // _SAMPLE)
        return np.sort(order[np.union1d(firsts, spread)])


@inline
def _leg(tables: _Tables, host: int, origin: int, target: int) -> tuple[int, int]:
    metric, profile = tables.metric, tables.profiles[host]
    return distance(metric, profile, origin, target), duration(
        metric, profile, origin, target
    )


@routine
def _extend(
    tables: _Tables, host: int, new: int, old: int, origin: int, stop: int
) -> None:
    leg, kind = _leg(tables, host, origin, stop), tables.vehicle_types[host]
    extend_front(tables.constraints, tables.summaries, new, old, stop, leg, kind)


@routine
def _offer(tables: _Tables, host: int, front: int, origin: int, following: int) -> None:
    """Keeps the route of a front and the back of a call, if it is the host's best."""
    summaries, back, best = tables.summaries, 2 * following + 1, tables.best[host]
    leg, kind = (
        _leg(tables, host, origin, tables.calls[following]),
        tables.vehicle_types[host],
    )
    length = summaries[front].distance + leg[0] + summaries[back].distance
    forbidden = (length + FORBIDDEN // 2) // FORBIDDEN
    flaws, cost, limits, bit = (
        _FORBIDDEN_FLAW * forbidden,
        0.0,
        _FORBIDDEN_BIT * (forbidden > 0),
        1,
    )
    for charge in charges_of(tables.constraints, summaries, front, leg, back, kind):
        flaws, cost = (
            flaws + charge.violation,
            cost + float(charge.rate) * charge.amount,
        )
        limits, bit = limits | bit * (charge.violation > 0), 2 * bit
    if flaws < best.flaws or (flaws == best.flaws and cost < best.cost):
        best.flaws, best.cost, best.limits = flaws, cost, limits


@kernel
def _summarise(tables: _Tables) -> None:
    constraints, summaries, calls = tables.constraints, tables.summaries, tables.calls
    for host in range(len(tables.vehicle_types)):
        first, last, kind = (
            tables.offsets[host],
            tables.offsets[host + 1] - 1,
            tables.vehicle_types[host],
        )
        start_front(constraints, summaries, 2 * first, kind)
        start_back(constraints, summaries, 2 * last + 1, kind)
        for call in range(first + 1, last):
            _extend(tables, host, 2 * call, 2 * call - 2, calls[call - 1], calls[call])
        for call in range(last - 1, first - 1, -1):
            leg = _leg(tables, host, calls[call], calls[call + 1])
            tables.lengths[call] = leg[0]
            if call > first:
                extend_back(
                    constraints,
                    summaries,
                    2 * call + 1,
                    2 * call + 3,
                    calls[call],
                    leg,
                    kind,
                )
        tables.best[host].flaws = np.inf
        _offer(tables, host, 2 * first, calls[first], first + 1)
        if last > first + 1:  # a vehicle that stays at home has no cost and no flaw
            tables.before[host] = tables.best[host]


@routine
def _offer_after(tables: _Tables, host: int, call: int, job: int) -> None:
    """Tries the job after a call: alone, with each ride, and with each reload."""
    calls, stops, own = (
        tables.calls,
        tables.constraints.stops,
        len(tables.summaries) - 2,
    )
    partner, first_client = signed(stops[job].partner), tables.may_reload.shape[1]
    is_empty = not tables.summaries[2 * call].in_transit
    for reload in range(1 + 2 * first_client * is_empty):
        depot = (reload - 1) // 2 if reload else -1
        if not reload or tables.may_reload[host, depot]:
            front, origin = 2 * call, calls[call]
            for stop in (
                depot if reload % 2 else -1,
                job,
                partner,
                -1 if reload % 2 else depot,
            ):
                if stop >= 0:
                    _extend(tables, host, own, front, origin, stop)
                    front, origin = own, stop
            _offer(tables, host, front, origin, call + 1)
    if partner >= 0:
        _extend(tables, host, own, 2 * call, calls[call], job)
        origin, passed = job, call + 1
        while calls[passed] >= first_client:
            _extend(tables, host, own, own, origin, calls[passed])
            origin, passed = calls[passed], passed + 1
            _extend(tables, host, own + 1, own, origin, partner)
            _offer(tables, host, own + 1, partner, passed)


@kernel
def _offer_all(tables: _Tables, job: int) -> int:
    """Returns the cheapest host in which the job breaks nothing more, or -1."""
    constraints, metric, calls = tables.constraints, tables.metric, tables.calls
    chosen, least = -1, np.inf
    for host in range(len(tables.vehicle_types)):
        best, before, profile = (
            tables.best[host],
            tables.before[host],
            tables.profiles[host],
        )
        best.flaws = np.inf
        kind = tables.vehicle_types[host]
        vehicle, is_bounded = (
            constraints.vehicles[kind],
            constraints.stops[job].partner < 0,
        )
        for depot in range(tables.may_reload.shape[1]):  # a reload may be a short cut
            is_bounded &= not tables.may_reload[host, depot]
        for call in range(tables.offsets[host], tables.offsets[host + 1] - 1):
            origin, target = calls[call], calls[call + 1]
            detour = distance(metric, profile, origin, job) - tables.lengths[call]
            detour += distance(metric, profile, job, target)
            is_dear = (
                is_bounded and least_charge(constraints, job, detour, kind) >= least
            )
            if is_dear and (vehicle.duration_cost or vehicle.overtime_cost):
                time = duration(metric, profile, origin, job) + duration(
                    metric, profile, job, target
                )
                is_dear = time >= duration(metric, profile, origin, target)
            if not is_dear or tables.offsets[host + 1] == tables.offsets[host] + 2:
                _offer_after(tables, host, call, job)
        if best.flaws <= before.flaws and best.cost - before.cost < least:
            chosen, least = host, best.cost - before.cost
    return chosen
