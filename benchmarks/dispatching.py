"""Keeping yesterday's plan, and replanning through a day. It needs PyVRP 0.14."""

import warnings

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import main, show, timed
from benchmarks.events import a_day_of_events
from pyvrp_cwg.constraints.under_way import UnderWay
from pyvrp_cwg.refine import SearchSpace
from tests.business import HOUR
from tests.day.models import Firm, drivers
from tests.support import MAX_VALUE

SEEDS = range(4)


def with_a_profile_for_each_van(firm, chosen, old, price):
    """The workaround: an edge into a stop costs more for any van but its own."""
    matrices = [firm.lengths.copy() for _ in firm.vans]
    for van, matrix in zip(firm.vans, matrices):
        for at, order in enumerate(firm.orders):
            if old.get(order["name"], van["name"]) != van["name"]:
                matrix[:, at + 1] += price
        np.fill_diagonal(matrix, 0)
    vans = [van | {"profile": at} for at, van in enumerate(firm.vans)]
    return pyvrp.ProblemData(
        **firm.members(chosen, vans),
        distance_matrices=matrices,
        duration_matrices=[firm.times] * len(vans),
    )


def keep():
    """450 orders, of which 85% are yesterday's."""
    figures = {}
    for windows, seed in ((one, seed) for one in (0, 0.5) for seed in SEEDS):
        firm, today = Firm(seed, 450, windows=windows), range(68, 518)
        yesterday = cwg.construct(firm.data(range(450)), threads=1)
        old, data = drivers(yesterday), firm.data(today)
        cwg.construct(data, rules=[cwg.rules.Keep(yesterday, 1)], effort=0.01)
        seconds, scratch = timed(cwg.construct, data, threads=1)
        for price in 300, 1000, 2000:
            rules = [cwg.rules.Keep(yesterday, price)]
            other = with_a_profile_for_each_van(firm, today, old, price)
            for name, (took, built) in {
                "Keep": timed(cwg.construct, data, rules=rules, threads=1),
                "Keep, effort 3": timed(
                    cwg.construct, data, rules=rules, effort=3, threads=1
                ),
                "profiles": timed(cwg.construct, other, start=yesterday, threads=1),
            }.items():
                new = drivers(built := cwg.evaluate(data, built))
                kept = np.mean([new[one] == old[one] for one in old if one in new])
                row = 100 * kept, 100 * (built.cost / scratch.cost - 1), took / seconds
                figures.setdefault((f"{windows:.0%}", price, name), []).append(row)
    show(
        "Keep, against a plan from scratch",
        ["With windows", "Price", "Method", "Kept, %", "Dearer, %", "Time ratio"],
        [[*key, *np.mean(rows, axis=0)] for key, rows in figures.items()],
    )


def new_orders():
    """500 orders and 15 new ones, an hour and a half into the day."""
    figures = []
    for seed in SEEDS:
        firm = Firm(seed, 500)
        problem = cwg.Problem.from_data(firm.data(range(515)))
        seconds, plan = timed(cwg.construct, firm.data(range(500)), threads=1)
        now = 3 * HOUR // 2
        cwg.replan(problem, plan, now, effort=0.01)
        brief, quick = timed(cwg.replan, problem, plan, now, effort=0, threads=1)
        took, usual = timed(cwg.replan, problem, plan, now, threads=1)
        gain = 100 * (1 - usual.cost / quick.cost)
        figures.append(
            [1000 * brief, 1000 * took, took / seconds, gain, usual.feasible]
        )
    show(
        "replan",
        ["Effort 0, ms", "Effort 1, ms", "Of a seed's time", "Gain, %", "Feasible"],
        [[*np.mean(figures, axis=0)]],
    )


def remodelled(firm, rest):
    """The rest of the day for PyVRP: a depot and a profile for each van on the road."""
    problem, count = rest.problem, np.count_nonzero(rest.markers)
    first, sites = problem.num_depots + count, problem.sites
    cargo = problem.added(UnderWay).cargo
    lengths, times = (one[np.ix_(sites, sites)] for one in (firm.lengths, firm.times))
    matrices = [lengths.copy() for _ in range(count + 1)]
    for kind, matrix in enumerate(matrices):
        barred = (cargo["holder"] > 0) & (cargo["holder"] != kind + 1)
        matrix[:, barred | (cargo["at_depot"] & (kind < count))] = MAX_VALUE >> 16
        np.fill_diagonal(matrix, 0)
    stops, fleet = problem.stops, problem.fleet
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * len(sites),
        clients=[
            pyvrp.Client(
                at,
                *(loads[at].tolist() for loads in (problem.delivery, problem.pickup)),
                *stops[["service", "early", "late"]][at].item(),
            )
            for at in range(first, len(stops))
        ]
        + [
            pyvrp.Client(at, [0], [0], 0, stops["early"][at], stops["early"][at])
            for at in range(problem.num_depots, first)
        ],
        depots=[
            pyvrp.Depot(at, service_duration=stops["service"][at])
            for at in range(problem.num_depots)
        ],
        vehicle_types=[
            pyvrp.VehicleType(
                one["count"],
                fleet.capacity[kind].tolist(),
                one["start"],
                tw_early=one["early"],
                tw_late=one["late"],
                start_late=min(one["start_late"], one["late"]),
                initial_load=fleet.initial_load[kind].tolist(),
                profile=min(kind, count),
            )
            for kind, one in enumerate(fleet.vehicles)
        ],
        distance_matrices=matrices,
        duration_matrices=[times] * len(matrices),
    )


def a_day():
    """Each replan of a day of events, against PyVRP on the rest of that day."""
    figures = []

    def replan(firm, data, plan, now, progress):
        took, plan = timed(cwg.replan, data, plan, now, progress=progress, threads=1)
        rest, routes = plan._searched
        other = remodelled(firm, rest)
        its, result = timed(pyvrp.solve, other, MaxRuntime(took), display=False)
        assessment = SearchSpace(rest.problem).assess(routes)
        is_fine = result.is_feasible() and result.cost() < MAX_VALUE >> 16
        both = is_fine and assessment.feasible
        gap = 100 * (result.cost() / assessment.cost - 1) if both else np.nan
        figures.append([1000 * took, 1000 * its, assessment.feasible, is_fine, gap])
        return plan

    for seed in SEEDS[:2]:
        a_day_of_events(seed, replan)
    show(
        "The rest of the day, after each event",
        ["Ours, ms", "PyVRP, ms", "Ours feasible", "PyVRP feasible", "PyVRP dearer, %"],
        [[*np.nanmean(figures, axis=0)]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cwg.SeedWarning)
    main(keep, new_orders, a_day)
