"""A day that is driven minute by minute. It knows plans only by their timetables.

``python -m tests.day.simulation FIRST LAST`` runs the days with those seeds.
"""

import math
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Break, Only

DEPOT_KINDS = "start", "reload", "end"
ROUNDING = 2  # minutes, as each leg of a detour is rounded
CLOSING, CAPACITY = 700, 12


@dataclass
class Van:
    name: str
    place: tuple
    rows: list = field(default_factory=list)  # its timetable, without breaks
    log: list = field(default_factory=list)  # the kind and name of each call it began
    hold: dict = field(default_factory=dict)
    is_loaded: bool = False
    not_before: int = 0
    is_broken: bool = False
    reported: int = 1  # calls in the log

    @property
    def last(self):
        return self.rows[len(self.log) - 1]


class Day:
    def __init__(self, seed, folder):
        self.rng = rng = np.random.default_rng(seed)
        self.points = [(0, 0), *map(tuple, rng.integers(-40, 41, (24, 2)).tolist())]
        self.path, self.events = Path(folder, "plan.json"), Counter()
        self.orders, self.count, self.now = {}, 0, 0
        self.vans = [Van(f"van {at}", (0, 0)) for at in range(rng.integers(2, 5))]
        self.types = [
            pyvrp.VehicleType(
                capacity=[CAPACITY],
                tw_early=int(rng.choice([0, 0, 40])),
                tw_late=CLOSING,
                unit_duration_cost=int(rng.integers(2)),
                reload_depots=[0] * (rng.random() < 0.6),
                name=van.name,
            )
            for van in self.vans
        ]
        for _ in range(rng.integers(4, 13)):
            self.add_order()
        clients = [name for name, one in self.orders.items() if "to" not in one]
        self.chilled = clients[:2] * (rng.random() < 0.3)
        rules = [Only("van 0", self.chilled)] * bool(self.chilled)
        rules += [Break(15, 90, 150)] * (rng.random() < 0.3)
        self.follow(cwg.construct(self.model(), rules=rules, effort=0.1))

    def add_order(self):
        rng, self.count = self.rng, self.count + 1
        kind = rng.choice(["delivery", "pickup", "to"], p=[0.6, 0.25, 0.15])
        order = {"at": int(rng.integers(1, 25)), "amount": int(rng.integers(1, 5))}
        order[str(kind)] = int(rng.integers(1, 25))
        if rng.random() < 0.3 and kind != "to":
            order["opens"] = self.now + int(rng.integers(150))
        order["required"] = bool(rng.random() < 0.85)
        self.orders[f"order {self.count}"] = order

    def model(self):
        clients, shipments = [], []
        for name in self.rng.permutation([*self.orders]).tolist():
            one = self.orders[name]
            common = {"name": name, "required": one["required"], "prize": 60}
            if "to" in one:
                ends = one["at"], one["to"]
                shipments.append(
                    pyvrp.Shipment(*ends, amount=[one["amount"]], **common)
                )
                continue
            loads = {
                kind: [one["amount"] * (kind in one)] for kind in ("delivery", "pickup")
            }
            early, late = self.window(name)
            times = {"tw_early": early, "tw_late": late, "service_duration": 8}
            clients.append(pyvrp.Client(one["at"], **loads, **times, **common))
        places = [pyvrp.Location(*point) for point in self.points]
        depots = [pyvrp.Depot(0, service_duration=3, name="hub")]
        return cwg.Problem.from_locations(
            places, clients, depots, self.types, shipments=shipments, scale=1
        )

    def window(self, name):
        opens = self.orders[name].get("opens")
        return (0, CLOSING) if opens is None else (opens, opens + 150)

    def follow(self, plan):
        """A plan must begin with what each van has done, and judge itself truly."""
        self.plan, rows = plan, [one for one in plan.timetable if one.kind != "break"]
        for van in self.vans:
            van.rows = [row for row in rows if row.vehicle == van.name]
            calls = [(row.kind, row.name) for row in van.rows]
            if van.log[-1:] == [("end", "hub")] and len(calls) > len(van.log):
                van.log[-1] = "reload", "hub"  # it is sent out again
            assert calls[: len(van.log)] == van.log, (van.log, calls)
            ahead = van.rows[len(van.log) :]
            if van.is_broken:
                assert [row.kind for row in ahead] in ([], ["end"])
            else:
                assert all(row.start >= max(self.now, van.not_before) for row in ahead)
        served = Counter(row.name for row in rows if row.kind in ("client", "delivery"))
        assert set(served.values()) <= {1} and served.keys() <= self.orders.keys()
        assert {row.name for row in plan.left_out} == self.orders.keys() - served.keys()
        if plan.feasible:
            assert all(
                name in served or not one["required"]
                for name, one in self.orders.items()
            )
            for row in (one for one in rows if one.kind == "client"):
                assert self.window(row.name)[0] <= row.start <= self.window(row.name)[1]
                assert row.name not in self.chilled or row.vehicle == "van 0"

    def drive(self, van):
        """One minute, which begins now."""
        while not van.is_broken and len(van.log) < len(van.rows):
            row = van.rows[len(van.log)]
            if van.log and van.last.end > self.now:
                return
            if van.log and van.last.kind in DEPOT_KINDS and not van.is_loaded:
                self.load(van)
            target = self.points[row.location]
            distance = math.dist(van.place, target)
            assert distance <= max(row.arrival - self.now, 0) + ROUNDING, (van, row)
            if row.start > self.now:
                share = 1 / max(row.arrival - self.now, 1)
                van.place = tuple(
                    a + share * (b - a) for a, b in zip(van.place, target)
                )
                return
            van.place = target
            self.call(van, row)

    def load(self, van):
        ahead = van.rows[len(van.log) :]
        for row in takewhile(lambda one: one.kind not in DEPOT_KINDS, ahead):
            if "delivery" in self.orders[row.name]:
                assert not any(
                    row.name in one.hold for one in self.vans if not one.is_broken
                )
                van.hold[row.name] = self.orders[row.name]["amount"]
        van.is_loaded = True
        self.weigh(van)

    def weigh(self, van):
        assert not self.plan.feasible or sum(van.hold.values()) <= CAPACITY, van

    def call(self, van, row):
        van.log.append((row.kind, row.name))
        order = self.orders.get(row.name, {})
        if row.kind in DEPOT_KINDS:
            for name in van.hold.keys() & self.orders.keys():
                self.orders[name]["lies at"] = 0
            van.hold, van.is_loaded = {}, False
        elif row.kind == "delivery" or "delivery" in order:
            assert van.hold.pop(row.name) == order["amount"]
        else:
            assert row.location == order.get("lies at", order["at"])
            van.hold[row.name] = order["amount"]
            self.weigh(van)

    def begun(self):
        return {name for van in self.vans for kind, name in van.log if kind != "failed"}

    def change_an_order(self, kind):
        """The next stop of some van is as likely as all the others."""
        tried = {name for van in self.vans for _, name in van.log}
        names = [one for one in self.orders if one not in tried]
        nexts = [row.name for van in self.vans for row in van.rows[len(van.log) :][:1]]
        nexts = [one for one in nexts if one in names]
        if not names or len(self.orders) < 3:
            return
        name = str(
            self.rng.choice(nexts if nexts and self.rng.random() < 0.5 else names)
        )
        order = self.orders[name]
        if kind == "cancelled":
            del self.orders[name]
        elif kind == "grown":
            order["amount"] += 1
        elif kind == "moved":
            order["at"] = int(self.rng.integers(1, 25))
        elif "to" not in order:
            order["opens"] = self.now + int(self.rng.integers(100))
        for van in self.vans if kind in ("cancelled", "grown") else ():
            if name in van.hold:
                van.hold[f"spare {self.events.total()}"] = van.hold.pop(name)
        self.events[kind] += 1

    def report(self, kind, reports):
        busy = [one for one in self.vans if one.log and one.last.end > self.now]
        vans = (
            busy
            if busy and kind != "breakdown" and self.rng.random() < 0.7
            else self.vans
        )
        van = vans[self.rng.integers(len(vans))]
        is_reported = van.name in reports["progress"] or van.is_broken
        is_home = van.log and van.last.kind == "end"
        is_at_stop = not van.log or (van.last.end > self.now and not is_home)
        if is_reported:
            return
        if kind == "breakdown":
            van.is_broken = True
            reports["unavailable"].append(van.name)
            for name in van.hold.keys() & self.orders.keys():
                if "to" in self.orders[name]:
                    self.orders[name]["lies at"] = van.last.location
        elif (
            kind == "failed"
            and van.log
            and van.log[-1][0] in ("client", "pickup", "delivery")
        ):
            role, name = van.log[-1]
            van.log[-1], van.reported = ("failed", name), len(van.log)
            if van.hold.pop(name, None) is None:
                van.hold[name] = self.orders[name]["amount"]
            if role == "client":
                self.orders[name]["opens"] = self.now + int(self.rng.integers(60))
            reports["failed"].append(name)
        elif kind in ("late", "swapped") and is_at_stop:
            last_two = [one for one, _ in van.log[van.reported :][-2:]]
            if kind == "swapped":
                if last_two != ["client"] * 2 or any(
                    "opens" in self.orders[one] for _, one in van.log[-2:]
                ):
                    return
                van.place = self.points[van.rows[len(van.log) - 2].location]
                van.log[-2:] = van.log[-2:][::-1]
            done = [one for one in van.log[1:] if one[0] != "failed"]
            names = [
                name for role, name in done if role != "reload" or done[-1][0] == role
            ]
            by_name = kind == "swapped" or self.rng.random() < 0.5
            van.not_before = self.now + int(self.rng.integers(8, 60))
            van.reported = max(len(van.log), 1)
            reports["progress"][van.name] = (
                names if by_name else len(done),
                van.not_before,
            )
        else:
            return
        self.events[kind] += 1

    def replan(self):
        reports = {"progress": {}, "unavailable": [], "failed": []}
        for _ in range(self.rng.integers(1, 4)):
            kind = str(self.rng.choice(EVENTS))
            if kind == "new":
                self.add_order()
                self.events[kind] += 1
            elif kind in ("cancelled", "grown", "moved", "postponed"):
                self.change_an_order(kind)
            else:
                self.report(kind, reports)
        model, effort = self.model(), float(self.rng.choice([0, 0.2]))
        plan = cwg.replan(model, self.plan, self.now, effort=effort, **reports)
        if self.rng.random() < 0.3:
            self.plan.save(self.path)
            loaded = cwg.Construction.load(self.path)
            twin = cwg.replan(model, loaded, self.now, effort=effort, **reports)
            assert (twin.timetable, twin.cost) == (plan.timetable, plan.cost)
            self.events["saved"] += 1
        self.events["feasible" if plan.feasible else "infeasible"] += 1
        self.follow(plan)

    def next_event(self):
        """Half of them come while some van is at a stop."""
        starts = [row.start + 1 for row in self.plan.timetable if row.start >= self.now]
        if starts and self.rng.random() < 0.5:
            return int(self.rng.choice(sorted(starts)[:8]))
        return self.now + int(self.rng.choice([0, 1, 5, 20, 40, 90]))

    def run(self):
        times, left = [self.next_event()], 5
        while times or any(
            len(one.log) < len(one.rows) and not one.is_broken for one in self.vans
        ):
            for van in self.vans:  # a call of no length that is due now is made
                if van.log and not van.is_broken:
                    self.drive_to_calls(van)
            while times and times[0] == self.now:
                times.pop(0)
                self.replan()
                times, left = [self.next_event()] * (left > 0), left - 1
                for van in self.vans:
                    if van.log and not van.is_broken:
                        self.drive_to_calls(van)
            for van in self.vans:
                self.drive(van)
            self.now += 1
        return self.events

    def drive_to_calls(self, van):
        while (
            len(van.log) < len(van.rows)
            and (row := van.rows[len(van.log)]).end <= self.now
        ):
            if van.last.kind in DEPOT_KINDS and not van.is_loaded:
                self.load(van)
            assert math.dist(van.place, self.points[row.location]) <= ROUNDING
            self.call(van, row)
        is_leaving = van.last.kind in ("start", "reload") and van.last.end <= self.now
        if is_leaving and not van.is_loaded:
            self.load(van)


EVENTS = [
    *("new", "new", "cancelled", "grown", "moved", "postponed"),
    *("late", "late", "swapped", "swapped", "failed", "failed", "breakdown"),
]


def simulate(seed):
    """Returns how often each kind of event came up."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        day = Day(seed, folder)
        return day.run() if day.plan.feasible else Counter()


if __name__ == "__main__":
    total = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            total += simulate(seed)
        except Exception as error:
            total["FAULTS"] += 1
            line = [*traceback.walk_tb(error.__traceback__)][-1]
            print(seed, line[0].f_code.co_name, line[1], repr(error)[:230])
    print(dict(total))
    sys.exit(bool(total["FAULTS"]))
