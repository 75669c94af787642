"""Breaks, fair workloads and tied stops, beside the optimum and other solvers."""

import argparse
import warnings
from functools import partial
from statistics import fmean, median

import numpy as np
import vrplib

import pyvrp_cwg as cwg
from benchmarks.common import files, in_two_lanes, main, raced, show, timed
from benchmarks.peers import longest_by_ortools, with_pyvroom
from pyvrp_cwg.rules import Balance, Break, Together
from tests import business, checker
from tests.rules import exhaustive
from tests.rules.trials import tiny_case
from tests.support import euclidean, make_data

parser = argparse.ArgumentParser()
parser.add_argument("--seeds", type=int, default=3, help="of each search (default: 3)")
parser.add_argument("--models", type=int, default=600, help="tiny ones (default: 600)")
options = argparse.Namespace()
warnings.simplefilter("ignore", cwg.SeedWarning)

# The vehicles, and the longest route of LKH-3's best plan.
LONGEST = {
    "berlin52": (3, 3070),
    "ch130": (3, 2217),
    "a280": (3, 968),
    "d657": (5, 13104),
}
LUNCHES = {
    "Solomon": ["C103", "R105", "R207", "RC103", "RC205"],
    "VRPTW": ["C1_10_6", "R1_10_4", "R2_10_6", "RC1_10_8"],
}


def _tiny(seed):
    data, rules = tiny_case(np.random.default_rng(seed))
    try:
        best = exhaustive.optimum(data, rules)
    except exhaustive.TooMany:
        return None
    built = cwg.construct(data, rules=rules)
    is_best = built.feasible and built.cost + built.rule_cost <= best
    return None if best == np.inf else (bool(is_best), built.feasible)


def tiny():
    found = in_two_lanes(_tiny, [(seed,) for seed in range(options.models)], 1)
    optimal, feasible = map(sum, zip(*filter(None, found)))
    row = [len(found) - found.count(None), optimal, feasible]
    show("Four to seven stops, any rules", ["Solvable", "Optimal", "Feasible"], [row])


def with_lunch(path):
    """A break of a twentieth of the day, which starts in the day's middle fifth."""
    data = cwg.read(path, "dimacs")
    day = min(data.vehicle_type(0).tw_late, data.depots()[0].tw_late)
    return data, Break(day // 20, 2 * day // 5, 3 * day // 5)


def _lunch(path, seeds):
    data, rule = with_lunch(path)
    cwg.construct(data, rules=[rule], effort=0.01)
    ours = [
        cwg.construct(data, rules=[rule], budget=5, threads=1, seed=seed)
        for seed in range(seeds)
    ]
    assert all(one.feasible for one in ours)
    seconds, solution = timed(with_pyvroom, data, 5, rule)
    theirs = cwg.evaluate(data, solution, rules=[rule])
    cost = fmean(one.cost for one in ours)
    unserved = data.num_clients - sum(map(len, theirs.routes))
    return [
        data.num_clients,
        cost,
        theirs.cost,
        unserved,
        seconds,
        100 * (cost / theirs.cost - 1),
    ]


def _lunch_paths():
    return [path for folder, names in LUNCHES.items() for path in files(folder, names)]


def breaks():
    paths = _lunch_paths()
    jobs = [(path, options.seeds) for path in paths]
    rows = in_two_lanes(_lunch, jobs, 30 * options.seeds)
    header = [
        "Instance",
        "Stops",
        "Ours",
        "pyvroom",
        "Unserved",
        "Its seconds",
        "Ours %",
    ]
    show("A lunch break, at 5 s", header, [[a.stem, *b] for a, b in zip(paths, rows)])


def break_time():
    rows = []
    for path in _lunch_paths():
        data, rule = with_lunch(path)
        call = partial(cwg.construct, data, threads=1)
        bare, ruled = raced(call, partial(call, rules=[rule]), rounds=3)
        rows.append([path.stem, 1000 * bare, 1000 * ruled, ruled / bare])
    show("Effort 1, in ms", ["Instance", "No break", "Lunch", "Ratio"], rows)


def salesmen(path):
    points = vrplib.read_instance(path, compute_edge_weights=False)["node_coord"]
    vehicles = [{"num_available": LONGEST[path.stem][0]}]
    return make_data(euclidean(points), [{}] * (len(points) - 1), vehicles)


def _longest(path, seed):
    """OR-Tools has no seed."""
    data, rules = salesmen(path), [Balance("distance", price=100)]
    if seed is None:
        return longest_by_ortools(data, 10, 100)
    cwg.construct(data, rules=rules, effort=0.01)
    return (
        cwg.construct(data, rules=rules, budget=10, threads=1, seed=seed).rule_cost
        / 100
    )


def longest():
    paths, seeds = files("mTSP", LONGEST), [*range(options.seeds), None]
    found = in_two_lanes(_longest, [(one, seed) for one in paths for seed in seeds], 10)
    rows = []
    for path, lengths in zip(paths, np.reshape(found, (len(paths), -1))):
        *ours, theirs = 100 * (lengths / LONGEST[path.stem][1] - 1)
        rows.append([path.stem, fmean(ours), max(ours), theirs])
    header = ["Instance", "Ours", "Our worst", "OR-Tools"]
    show("The longest route at 10 s, in % above LKH-3's", header, rows)


def _capped(data, measure, cap):
    def limited(one):
        if measure == "distance":
            return one.replace(max_distance=min(cap, one.max_distance))
        shift = min(cap, one.shift_duration)
        overtime = min(one.max_overtime, cap - shift)
        return one.replace(shift_duration=shift, max_overtime=overtime)

    return data.replace(vehicle_types=[*map(limited, data.vehicle_types())])


def best_cap(data, measure):
    """The cost without any cap, and the least of those whose plans are balanced."""

    def amounts(built):
        return [checker.workload(data, rows, measure) for rows in checker.tours(built)]

    free = cwg.construct(data, threads=1)
    caps = np.linspace(0.6 * fmean(amounts(free)), max(amounts(free)), 24).astype(int)
    plans = [free] + [
        cwg.construct(_capped(data, measure, cap), threads=1, time_limit=1)
        for cap in caps.tolist()
    ]
    fair = [one for one in plans if checker.is_balanced(amounts(one), 0.1)]
    return free.cost, min((one.cost for one in fair if one.feasible), default=None)


def _within(kind, size, measure, seeds):
    data, rules = business.model(kind, size), [Balance(measure, within=0.1)]
    call = partial(cwg.construct, data, rules=rules, threads=1)
    call(effort=0.01)
    seconds, (free, capped) = timed(best_cap, data, measure)
    usual = [call(seed=seed) for seed in range(seeds)]
    as_long = call(budget=min(seconds, 10))
    costs = [fmean(one.cost for one in usual), as_long.cost, capped]
    kept = sum(one.feasible for one in [*usual, as_long])
    above = [cost and 100 * (cost / free - 1) for cost in costs]
    return [kind, size, measure, seconds, kept, *above]


def within():
    """Trying 24 caps takes longer than our default, so we also get that time."""
    jobs = [
        (kind, size, measure, options.seeds)
        for kind in business.KINDS
        for size in (60, 150)
        for measure in ("duration", "distance")
    ]
    rows = in_two_lanes(_within, jobs, 20)
    header = ["Model", "Stops", "Of", "Caps' seconds", "Runs that keep it"]
    header += ["Ours", "Ours at equal time", "Best cap"]
    show("Within a tenth: cost in % above no rule's", header, rows)
    *ours, capped = np.array([row[-3:] for row in rows if row[-1] is not None]).T
    gaps = [100 * ((100 + one) / (100 + capped) - 1) for one in ours]
    rows = [
        [name, len(gap), int((gap < 1e-9).sum()), gap.mean(), gap.max()]
        for name, gap in zip(["Default", "Equal time"], gaps)
    ]
    header = ["Ours", "Cases", "No dearer", "Mean %", "Worst %"]
    show("Against the best cap, where one keeps the band", header, rows)


def _kept_pairs(path, seeds):
    """Pairs from the routes of a good plan, which is then the plan to beat."""
    data, rng = cwg.read(path, "round"), np.random.default_rng(0)
    good = cwg.construct(data, effort=10, threads=1)
    rules = []
    for route in good.routes:
        places = rng.permutation(len(route))[: len(route) // 6 * 2].reshape(-1, 2)
        pairs = np.array(route)[np.sort(places)] - data.num_depots
        rules += [Together(pair, in_order=True) for pair in pairs.tolist()]
    row = [path.stem, len(rules)]
    for own in [], rules:
        call = partial(cwg.construct, data, rules=own, threads=1)
        runs = [timed(call, seed=seed) for seed in range(seeds)]
        assert all(built.feasible for _, built in runs)
        gaps = [100 * (built.cost / good.cost - 1) for _, built in runs]
        row += [fmean(gaps), 1000 * median(seconds for seconds, _ in runs)]
    return row


def together():
    paths = files("CVRP-small", ["X-n120-k6", "X-n214-k11", "X-n367-k17"])
    paths += files("CVRP", ["X-n573-k30", "X-n783-k48"])
    header = ["Instance", "Pairs", "Gap % without", "ms", "Gap % with", "ms"]
    rows = [_kept_pairs(path, options.seeds) for path in paths]
    show("Ordered pairs that a good plan keeps", header, rows)


if __name__ == "__main__":
    parts = tiny, breaks, break_time, longest, within, together
    main(*parts, parser=parser, options=options)
