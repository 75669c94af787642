"""Judges a plan from its timetable and PyVRP's model, and from nothing else."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import groupby, pairwise, takewhile

import numpy as np

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.problem.assignment import best_assignment
from tests.support import MAX_VALUE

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
    # Such a shipment is picked up again where it stands, whatever its window.
    pickups = [row for row in built.timetable if row.kind == "pickup"]
    stranded = [
        row
        for row in pickups
        if any(one.index == row.index and one.start < row.start for one in pickups)
    ]
    for rows in routes:
        vehicle = data.vehicle_type(rows[0].vehicle_type)
        assert (rows[0].kind, rows[0].index) == ("start", vehicle.start_depot)
        assert (rows[-1].kind, rows[-1].index) == ("end", vehicle.end_depot)
        faults += _time_faults(data, rows, vehicle, broken, stranded)
        faults += _load_faults(data, rows, vehicle, rows[0].route in broken)
        distance, duration = distance_of(data, rows), rows[-1].end - rows[0].start
        reloads = [row.index for row in rows if row.kind == "reload"]
        calls = [row.location for row in rows if row.kind != "break"]
        legs = data.distance_matrix(vehicle.profile)[calls[:-1], calls[1:]]
        faults += ["road"] * bool(legs.max() >= MAX_VALUE)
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


def _time_faults(data, rows, vehicle, broken, stranded):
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
        if row not in stranded:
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


def check_rules(built, rules, data=None):
    """Returns what the rules charge, and the names of those that are broken.

    It takes indices only, and a Construction of the same model as the plan to keep.
    Only Balance and Break need the data.
    """
    cost, broken = 0, []
    for rule in rules:
        name = type(rule).__name__
        judge = (
            partial(_RULES[name], data)
            if name in ("Balance", "Break")
            else _RULES[name]
        )
        charged, is_kept = judge(rule, tours(built))
        cost, broken = cost + charged, broken + [name] * (not is_kept)
    return cost, broken


def _only(rule, routes):
    named = {("client", one) for one in rule.clients}
    named |= {("shipment", one) for one in rule.shipments}
    barred = [rows for rows in routes if rows[0].vehicle_type not in rule.vehicle_types]
    return 0, not any(named & {*jobs(rows)} for rows in barred)


def _keep(rule, routes):
    """The vehicles of a type are told apart so that the most stops stay."""

    def stops(rows):
        return [row[3:5] for row in rows if row.kind not in (*DEPOT_KINDS, "break")]

    def common(one, other):
        return [stop for stop in one if stop in other]

    before = tours(rule.plan)
    old, new = [*map(stops, before)], [*map(stops, routes)]
    gains = [
        {
            at: 1000 * len(common(was, now)) - (common(was, now) != common(now, was))
            for at, now in enumerate(new)
            if routes[at][0].vehicle_type == rows[0].vehicle_type
        }
        for was, rows in zip(old, before)
    ]
    chosen = [[*new, []][at] for at in best_assignment(gains, [1] * len(new))]
    moved = sum(len(was) - len(common(was, now)) for was, now in zip(old, chosen))
    is_ordered = all(
        common(was, now) == common(now, was) for was, now in zip(old, chosen)
    )
    is_kept = is_ordered or not rule.order
    if rule.price == math.inf:
        return 0, is_kept and not moved
    return rule.price * moved, is_kept


def _break(data, rule, routes):
    """It lies outside the route, or has a row. ``check`` sees that the row is free."""

    def is_taken(rows):
        over, opens = (
            rule.earliest + rule.duration,
            data.vehicle_type(rows[0].vehicle_type).tw_early,
        )
        is_short = rows[-1].end - rows[0].start <= rule.latest - opens
        if opens >= over or (is_short and rows[0].start >= over) or not rule.duration:
            return True
        idle = [(row.start, row.end) for row in rows if row.kind == "break"]
        # A vehicle that is sent out again has waited at its depot.
        idle += [(row.arrival, row.start) for row in rows if row.kind == "reload"]
        idle += _held_up(data, rows)
        return rows[-1].end <= rule.latest or any(
            max(begin, rule.earliest) <= min(rule.latest, end - rule.duration)
            for begin, end in idle
        )

    types = rule.vehicle_types
    own = [rows for rows in routes if types is None or rows[0].vehicle_type in types]
    return 0, all(map(is_taken, own))


def _held_up(data, rows):
    """The times for which a delay kept the vehicle standing, after a break."""
    times = data.duration_matrix(data.vehicle_type(rows[0].vehicle_type).profile)
    return [
        (last.end, row.arrival - int(times[last.location, row.location]))
        for last, row in pairwise(rows)
        if last.kind == "break" and row.kind != "break"
    ]


def _together(rule, routes):
    for rows in routes:
        own = [at for kind, at in jobs(rows) if kind == "client" and at in rule.clients]
        if own:
            is_whole = len(own) == len(rule.clients)
            return 0, own == [*rule.clients] if rule.in_order else is_whole
    return 0, True


def workload(data, rows, measure):
    if measure == "duration":
        return rows[-1].end - rows[0].start
    if measure == "distance":
        return distance_of(data, rows)
    stops = [row for row in rows if row.kind in ("client", "pickup", "delivery")]
    if measure == "stops":
        return len(stops)
    clients = [visited(data, row) for row in stops if row.kind == "client"]
    shipments = [data.shipments()[row.index] for row in stops if row.kind == "delivery"]
    handled = [one.delivery[0] + one.pickup[0] for one in clients]
    return sum(handled) + sum(one.amount[0] for one in shipments)


def is_balanced(amounts, within):
    if within is None:
        return True
    total, share = sum(amounts), Fraction(str(within))
    return all(abs(one * len(amounts) - total) <= share * total for one in amounts)


def _balance(data, rule, routes):
    amounts = [workload(data, rows, rule.of) for rows in routes]
    return rule.price * max(amounts, default=0), is_balanced(amounts, rule.within)


_RULES = {
    "Only": _only,
    "Keep": _keep,
    "Break": _break,
    "Together": _together,
    "Balance": _balance,
}


def check_replan(data, before, after, now, progress=(), broken=()):
    """The past is as it was, nothing new is before now, and no goods change hands.

    Both plans are for models whose stops have the same indices. It returns the new
    routes that end in a breakdown.
    """
    new_routes, cut = [*map(_without_breaks, tours(after))], []
    for number, rows in enumerate(map(_without_breaks, tours(before))):
        fixed = [
            row
            for last, row in pairwise([rows[0], *rows])
            if last.end <= now or row is last
        ]
        if number in progress:
            fixed = rows[: progress[number][0] + 1]
        elif number in broken:
            fixed = [row for row in rows if row.start < now or row.end <= now]
        if rows[0].start >= now and not (number in progress and len(fixed) > 1):
            continue
        *same, last = [_call(row) for row in fixed]
        found = next(
            own
            for own in new_routes
            if [_call(row) for row in own[: len(same)]] == same
            and len(own) > len(same)
            and _is_continued(last, _call(own[len(same)]), number in progress)
        )
        new_routes.remove(found)
        rest = found[len(fixed) :]
        assert all(row.arrival >= now for row in rest)
        if number in broken:
            assert [row.kind for row in rest] in ([], ["end"])
            cut += [found[0].route]
        elif fixed[-1].kind not in DEPOT_KINDS:
            old, new = _orders(data, rows[len(fixed) :]), _orders(data, rest)
            assert all(order in new for order in old if old[order])
            assert all(old.get(order) for order in new if new[order])
    assert all(rows[0].start >= now for rows in new_routes)
    return cut


def _without_breaks(rows):
    return [row for row in rows if row.kind != "break"]


def _call(row):
    return (
        row.vehicle_type,
        row.index,
        row.location,
        row.arrival,
        row.kind,
        row.start,
        row.end,
    )


def _is_continued(old, new, is_reported):
    is_sent_out_again = (old[4], new[4]) == ("end", "reload")
    size = 4 if is_sent_out_again else 6 if is_reported else 7
    return old[:size] == new[:size]


def _orders(data, rows):
    """Whether each client or group gets goods, up to the next call at a depot."""
    trip = takewhile(lambda row: row.kind not in DEPOT_KINDS, rows)
    clients = {row.index: visited(data, row) for row in trip if row.kind == "client"}
    return {
        index if one.group is None else ("group", one.group): any(one.delivery)
        for index, one in clients.items()
    }
