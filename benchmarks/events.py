"""What replans do to a day. It uses only public names, so any version can run it."""

import warnings

import numpy as np

import pyvrp_cwg as cwg
from benchmarks.common import main, show, timed
from tests.business import HOUR
from tests.cases.day import calls, town
from tests.day.models import Firm


def late_van():
    """One van is up to an hour late, among 300 orders with windows of two hours."""
    figures = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        opens = rng.integers(8, 15, 301) * HOUR
        job = {"delivery": [0], "service_duration": 480}
        windows = {
            f"order {at}": job
            | {"tw_early": opens[at], "tw_late": opens[at] + 2 * HOUR}
            for at in range(1, 301)
        }
        problem = town(300, 14, changes=windows, capacity=[1], fixed_cost=20_000)
        plan = cwg.construct(problem, threads=1)
        for route in range(5):
            now, delay = int(rng.integers(9 * HOUR, 13 * HOUR)), int(rng.integers(HOUR))
            old = calls(plan).values()
            done = sum(row.route == route and row.end <= now for row in old)
            progress = {route: (done, now + delay)}
            took, later = timed(
                cwg.replan, problem, plan, now, progress=progress, threads=1
            )
            new, ahead = calls(later), [row for row in old if row.start > now]
            moved = np.mean([new[row.name].vehicle != row.vehicle for row in ahead])
            late = sum(
                max(row.start - windows[name]["tw_late"], 0)
                for name, row in new.items()
            )
            extra = later.cost / plan.cost - 1
            figures.append([100 * moved, 100 * extra, late / 60, 1000 * took])
    show(
        "One late van",
        ["", "Stops moved, %", "Dearer, %", "Minutes late", "ms"],
        [["Mean", *np.mean(figures, axis=0)], ["Worst", *np.max(figures, axis=0)]],
    )


def a_day_of_events(seed, replan):
    """100 events in five hours, on 300 orders: new ones, cancellations and delays."""
    firm = Firm(seed, 300)
    for order in firm.orders[300:]:  # collections, which any van may take
        order |= {"pickup": order["delivery"], "delivery": [0], "tw_late": 9 * HOUR}
    chosen, unseen, rng = [*range(300)], iter(range(300, 390)), firm.rng
    plan = cwg.construct(firm.data(chosen), threads=1)
    for now in np.sort(rng.integers(5 * HOUR, size=100)).tolist():
        dice, ranks, progress = rng.random(), rng.random(391), {}
        ahead = (one for one in calls(plan).values() if one.arrival > now)
        row = min(ahead, key=lambda one: ranks[one.location])
        rows = [one for one in plan.timetable if one.route == row.route]
        if dice < 0.6:
            chosen.append(next(unseen))
        elif dice < 0.8:
            chosen.remove(row.location - 1)
        elif done := sum(one.end <= now for one in rows[1:]):
            progress = {row.route: (done, now + 300)}
        plan = replan(firm, firm.data(chosen), plan, now, progress)
    return plan


def whole_days():
    """The cost of such a day, when it is over."""
    times = []

    def replan(firm, data, plan, now, progress):
        took, plan = timed(cwg.replan, data, plan, now, progress=progress, threads=1)
        times.append(1000 * took)
        return plan

    costs = [a_day_of_events(seed, replan).cost for seed in range(4)]
    show(
        "A day of events",
        ["Mean cost", "Each", "ms a replan"],
        [[np.mean(costs), str(costs), np.mean(times)]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cwg.SeedWarning)
    main(late_van, whole_days)
