"""How often a default call ends badly, on many generated models and one thread."""

import warnings
from statistics import fmean

import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from benchmarks.common import in_two_lanes, main, show, timed
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.rules import Balance
from tests import mixed_fleets, overbooked
from tests.standalone.models import SPEED, fleet_model

FIRST_SEED = 2000  # no setting was chosen on these models


def _against_pyvrp(make, seed):
    """The seed's cost and that of `solve`, in percent above PyVRP's."""
    warnings.simplefilter("ignore")
    data = make(FIRST_SEED + seed)
    theirs = pyvrp.solve(data, MaxIterations(300)).cost()
    built = cwg.construct(data, threads=1)
    ours = built.cost if built.feasible else float("inf")
    solved = cwg.solve(data, MaxIterations(300), threads=1).cost()
    return [100 * (cost / theirs - 1) for cost in (ours, solved)]


def fleets():
    rows = []
    for make, count in (mixed_fleets.untidy, 400), (mixed_fleets.far_town, 60):
        found = in_two_lanes(_against_pyvrp, [(make, at) for at in range(count)], 1)
        for call, own in zip(("The default seed", "solve"), zip(*found)):
            above = sum(one > 3 for one in own)
            rows.append([make.__name__, call, count, fmean(own), above, max(own)])
    header = ["Models", "Call", "Number", "Mean", "Over 3", "Worst"]
    show("Percent above 300 iterations of PyVRP", header, rows)


def _full_day(seed, with_rules):
    """Whether all fit as required jobs, whether all are served, and the seconds."""
    warnings.simplefilter("ignore")
    (required, rules), (optional, _) = (
        overbooked.technicians(FIRST_SEED + seed, with_rules, **options)
        for options in ({}, {"required": False, "prize": 10**6})
    )
    took, built = timed(cwg.construct, optional, rules=rules, threads=1)
    fits = cwg.construct(required, rules=rules, threads=1).feasible
    return fits, not built.left_out, took


def prizes():
    rows = []
    for name, with_rules in ("With rules", True), ("Without", False):
        days = in_two_lanes(_full_day, [(at, with_rules) for at in range(300)], 1)
        fitting = [served for fits, served, _ in days if fits]
        times = (
            1000 * fmean(took for _, served, took in days if served == wanted)
            for wanted in (True, False)
        )
        rows.append([name, len(fitting), sum(fitting), *times])
    header = ["Days", "That fit", "All served", "ms, if so", "If not"]
    show("70 optional jobs, each worth a million", header, rows)


def _band(is_plain, measure, size):
    warnings.simplefilter("ignore")
    if is_plain:
        problem = cwg.Problem.from_coordinates(*generate(size, FIRST_SEED))
    else:
        model = fleet_model(size, FIRST_SEED)
        problem = cwg.Problem.from_locations(**model, speed=SPEED)
    rules = [Balance(measure, within=0.25)]
    took, built = timed(cwg.construct, problem, rules=rules, threads=1)
    kind = "One capacity" if is_plain else "Windows, mixed fleet"
    return [kind, measure, size, "yes" if built.feasible else "NO", took]


def bands():
    cases = ("duration", 20_000), ("distance", 10_000), ("duration", 2000)
    jobs = [(is_plain, *case) for case in cases for is_plain in (True, False)]
    header = ["Model", "Measure", "Stops", "Kept", "Seconds"]
    show("A band of 25%", header, in_two_lanes(_band, jobs, 60))


if __name__ == "__main__":
    main(fleets, prizes, bands)
