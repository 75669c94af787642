"""Judges a plan from its timetable and PyVRP's model, and from nothing else."""

from collections import Counter
from itertools import groupby, pairwise

import numpy as np

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES

DEPOT_KINDS = "start", "reload", "end"


def tours(built):
    return [[*rows] for _, rows in groupby(built.timetable, lambda row: row.route)]


def jobs(rows):
    """Each client and shipment, as a kind and an index."""
    kinds = {"client": "client", "delivery": "shipment"}
    return [(kinds[row.kind], row.index) for row in rows if row.kind in kinds]


def visited(data, row):
    if row.kind in DEPOT_KINDS:
        return data.depots()[row.index]
    if row.kind == "client":
        return data.clients()[row.index]
    return getattr(data.shipments()[row.index], row.kind)


def location_of(data, row):
    if HAS_ACTIVITIES:
        return visited(data, row).location
    return row.index + data.num_depots * (row.kind == "client")


def distance_of(data, rows):
    matrix = data.distance_matrix(data.vehicle_type(rows[0].vehicle_type).profile)
    stops = [row.location for row in rows if row.kind != "break"]
    return sum(int(matrix[edge]) for edge in pairwise(stops))


def check(data, built, broken=()):
    """Returns the cost and the faults. The ``broken`` routes end where they stand.

    A timetable that is impossible, and not merely infeasible, fails an assertion.
    """
    cost, faults, routes = 0, [], tours(built)
    for rows in routes:
        vehicle = data.vehicle_type(rows[0].vehicle_type)
        assert (rows[0].kind, rows[0].index) == ("start", vehicle.start_depot)
        assert (rows[-1].kind, rows[-1].index) == ("end", vehicle.end_depot)
        faults += _time_faults(data, rows, vehicle, broken)
        faults += _load_faults(data, rows, vehicle, rows[0].route in broken)
        distance, duration = distance_of(data, rows), rows[-1].end - rows[0].start
        reloads = [row.index for row in rows if row.kind == "reload"]
        faults += ["distance"] * (distance > vehicle.max_distance)
        faults += ["shift"] * (duration > vehicle.max_duration)
        faults += ["reloads"] * (len(reloads) > vehicle.max_reloads)
        faults += ["reloads"] * bool({*reloads} - {*vehicle.reload_depots})
        cost += vehicle.fixed_cost + vehicle.unit_distance_cost * distance
        cost += vehicle.unit_duration_cost * duration
        cost += vehicle.unit_overtime_cost * max(duration - vehicle.shift_duration, 0)
    for kind, count in Counter(rows[0].vehicle_type for rows in routes).items():
        faults += ["fleet"] * (count > data.vehicle_type(kind).num_available)

    served = Counter(jobs(built.timetable))
    assert set(served.values()) <= {1}
    everything = {"client": data.clients()}
    everything["shipment"] = data.shipments() if HAS_ACTIVITIES else []
    for kind, members in everything.items():
        for index, one in enumerate(members):
            if (kind, index) not in served:
                cost += one.prize
                faults += ["required"] * one.required
    shift = data.num_depots * (not HAS_ACTIVITIES)
    for group in data.groups():
        count = sum(served["client", one - shift] for one in group.clients)
        faults += ["group"] * (count > 1 or count < group.required)
    return cost, faults


def _time_faults(data, rows, vehicle, broken):
    times = data.duration_matrix(vehicle.profile)
    faults = ["hours"] * (not vehicle.tw_early <= rows[0].start <= vehicle.start_late)
    faults += ["hours"] * (rows[-1].arrival > vehicle.tw_late)
    last, resting, departure = None, 0, rows[0].start
    for before, row in pairwise([rows[0], *rows]):
        assert row is before or before.end <= row.arrival
        if row.kind == "break":
            resting += row.end - row.start
            continue
        if last:
            travel = int(times[last.location, row.location])
            assert row.arrival >= last.end + travel + resting
        last, resting, stop = row, 0, visited(data, row)
        if row.location != location_of(data, row):
            assert broken and row.kind in ("end", "pickup")
            continue
        service = getattr(stop, "service_duration", 0) * (row.kind != "end")
        assert row.end >= row.start + service and row.start >= min(
            stop.tw_early, stop.tw_late
        )
        faults += ["late"] * (max(row.arrival, row.start) > stop.tw_late)
        if row.kind == "reload":
            departure = row.start
        faults += ["release"] * (getattr(stop, "release_time", 0) > departure)
    return faults


def _load_faults(data, rows, vehicle, is_broken):
    load, on_board, faults = None, set(), []
    for place, row in enumerate(rows):
        if row.kind in DEPOT_KINDS:
            assert is_broken or not on_board
            load = np.array(vehicle.initial_load, np.int64) * (row.kind == "start")
            for later in rows[place + 1 :]:
                if later.kind in DEPOT_KINDS:
                    break
                if later.kind == "client":
                    load += np.array(visited(data, later).delivery, np.int64)
        elif row.kind == "client":
            client = visited(data, row)
            load += np.array(client.pickup, np.int64) - np.array(
                client.delivery, np.int64
            )
        elif row.kind != "break":
            assert (row.index in on_board) == (row.kind == "delivery")
            on_board ^= {row.index}
            amount = np.array(data.shipments()[row.index].amount, np.int64)
            load += amount if row.kind == "pickup" else -amount
        assert row.load == load.tolist()
        faults += ["load"] * bool((load > vehicle.capacity).any())
    return faults
