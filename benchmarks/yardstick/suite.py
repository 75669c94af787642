"""The fixed suite: which cases each family has, and what a good plan for each costs."""

import json
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pyvrp_cwg as cwg
from benchmarks.common import Skipped, best_known, files
from pyvrp_cwg.formats.instance import read_instance
from pyvrp_cwg.formats.solution import read_routes
from pyvrp_cwg.rules import Balance, Break, Together
from tests import business, families, mixed_fleets, overbooked, shipments, wordings
from tests.support import generated

BEST_FOUND = Path(__file__).with_name("best_found.json")

# The rounding, and instances from across the sizes and shapes of the family.
PUBLIC = {
    "CVRP-XML": (
        "round",
        "XML100_1143_16 XML100_2171_20 XML100_2345_08 XML100_3215_09",
    ),
    "CVRP-small": (
        "round",
        "X-n120-k6 X-n176-k26 X-n214-k11 X-n247-k50 X-n336-k84 X-n367-k17",
    ),
    "CVRP": ("round", "X-n573-k30 X-n599-k92 X-n670-k130 X-n783-k48 X-n819-k171"),
    "CVRP-XL": ("round", "XLTEST-n1421-k12 XLTEST-n1654-k322 XLTEST-n2307-k13"),
    "CVRP-XXL": ("round", "Leuven1 Leuven2"),
    "CVRP-Italy": ("round", "Valle-D-Aosta"),
    "TSP": ("round", "pr1002 d1291"),
    "ATSP": ("none", "ft70 ftv70 ftv170 rbg358"),
    "VRPB": ("round", "X-n548-66-k33 X-n586-80-k127 X-n641-50-k18 X-n685-66-k54"),
    "GVRP": (
        "round",
        "M-n200-k16-C100-V8 G-n262-k25-C131-V12 L-600-C121-R5 L-880-C177-R5",
    ),
    "HFVRP": ("exact", "X148-HVRP X200-HD X251-FSMD X303-FSMFD X367-FSMFD"),
    "Cordeau": ("exact", "p08 p17 pr04 pr10"),
    "Solomon": ("exact", "R107 R205 RC103 RC207"),
    "VRPTW": ("dimacs", "C1_10_6 R1_10_4 R2_10_6 RC2_10_4"),
    "PCVRPTW": ("dimacs", "C2_10_2 R2_10_6 RC1_10_8"),
    "MDVRPTW": ("exact", "PR11A PR12B PR17A PR21B"),
    "SDVRPTW": ("exact", "PR06 PR12B PR16 PR17B"),
    "MTVRPTWR": ("dimacs", "R202R0.25 RC206R0.5 C2_2_05R0.75 R2_2_03R0.75"),
    "PDPTW": ("exact", "lr1_2_6 lr2_2_3 lrc2_2_5"),
    "PDPTW-roads": ("none", "bar-n200-1 nyc-n200-3 poa-n200-2"),
    "formats": ("exact", "CMT6 Golden_1 Loggi-n401-k23 ORTEC-n242-k12"),
}
# The records of these use other vehicles than a search readily finds.
_TIGHT = {
    "VRPTW-tight": ("dimacs", "R1_10_3 R1_10_5 RC1_10_1"),
    "MDVRPTW-tight": ("exact", "PR16A"),
    "HFVRP-tight": ("exact", "X449-FSMFD X641-FSMFD"),
}
PUBLIC |= _TIGHT
# So that a few large instances do not take all the time.
EFFORT_FACTORS = {"CVRP-XL": 0.5, "CVRP-XXL": 0.3, "CVRP-Italy": 0.05}


class Case(NamedTuple):
    family: str
    name: str
    source: tuple[str, str] | Callable  # a path and its rounding, or a maker of data
    reference: float | None  # the cost of the best plan known
    unavoidable: float = 0  # the part of it that is left out of gaps
    rules: tuple = ()

    @property
    def key(self):
        return f"{self.family}/{self.name}"

    def gap(self, cost):
        return 100 * (cost - self.reference) / (self.reference - self.unavoidable)


def _public(family):
    round_func, names = PUBLIC[family]
    for path in files(family, names.split()):
        source = str(path), round_func
        yield Case(family, path.stem, source, best_known(path, round_func))


def _business():
    for kind in business.KINDS:
        yield Case("business", kind, partial(business.model, kind, 150), None)


def _shipments():
    for kind in shipments.KINDS:
        yield Case("shipments", kind, partial(shipments.model, kind, 300), None)


def _overbooked():
    for kind in overbooked.KINDS:
        for size in 60, 300:
            source = partial(overbooked.model, kind, size)
            yield Case("overbooked", f"{kind}-{size}", source, None)


def _just_fitting():
    """The prizes of a job's other windows are lost in any plan."""
    for size, windows in product((60, 150, 330), (1, 3)):
        source = partial(overbooked.just_fitting, size, windows)
        lost = size * (windows - 1) * 10**6
        yield Case("just-fitting", f"{size}x{windows}", source, None, lost)


def with_dear_vehicles(path, round_func):
    """So dear that one fewer outweighs any distance."""
    data = cwg.read(path, round_func)
    fixed_cost = 2 * int(data.distance_matrix(0).max()) * data.num_locations
    dear = data.vehicle_type(0).replace(fixed_cost=fixed_cost)
    return data.replace(vehicle_types=[dear])


def _fixed_costs():
    for family in "Solomon", "PDPTW", "PDPTW-roads":
        for case in _public(family):
            source = partial(with_dear_vehicles, *case.source)
            yield Case("fixed-costs", case.name, source, None)


def with_record_fleet(path, round_func):
    """Each vehicle type has just the number that the best known plan uses."""
    data, instance = cwg.read(path, round_func), read_instance(path, round_func)
    used = read_routes(Path(path).with_suffix(".sol"), instance).vehicle_types.tolist()
    fleet = [
        one.replace(num_available=used.count(kind))
        for kind, one in enumerate(data.vehicle_types())
        if kind in used
    ]
    return data.replace(vehicle_types=fleet)


def _tight_fleets():
    for folder in _TIGHT:
        for case in _public(folder):
            source = partial(with_record_fleet, *case.source)
            yield Case("tight-fleets", case.name, source, case.reference)


def _small_business():
    for kind in business.KINDS:
        for seed in range(10):
            source = partial(business.model, kind, 20 + 5 * seed // 3, seed)
            yield Case("small-business", f"{kind}-{seed}", source, None)


def _mixed_fleets():
    for make, count in (mixed_fleets.untidy, 60), (mixed_fleets.far_town, 10):
        for seed in range(count):
            name = f"{make.__name__}-{seed}"
            yield Case("mixed-fleets", name, partial(make, seed), None)


def _rules():
    lunch = Break(business.HOUR // 2, 3 * business.HOUR, 5 * business.HOUR)
    pairs = [Together([at, at + 1]) for at in range(0, 40, 4)]
    for name, kind, rules in (
        ("lunch", "time_alone", [lunch]),
        ("paid-lunch", "technicians", [lunch]),
        ("even-days", "tight_fleet", [Balance("duration", within=0.1)]),
        ("even-loads", "too_much_work", [Balance("load", within=0.05)]),
        ("longest", "open_routes", [Balance("distance", price=20)]),
        ("pairs", "time_alone", pairs),
        ("all", "open_routes", [lunch, Balance("stops", within=0.2), *pairs]),
    ):
        source = partial(business.model, kind, 150)
        yield Case("rules", name, source, None, rules=tuple(rules))


def _generated():
    for size in 5, 12, 30, 80:
        source = partial(generated, 300, route_size=size, seed=size)
        yield Case("generated", f"routes-of-{size}", source, None)


def _like_public(kind):
    for size in 100, 160, 240:
        source = partial(families.model, kind, size)
        yield Case(f"generated-{kind}", str(size), source, None)


def _untidy():
    from tests.cases import untidy

    unavoidable = {"parking_in_the_matrix": 400_000, "one_wrong_address": 2_000_000}
    for make in untidy.CASES:
        name, (data, cost) = make.__name__, make()
        yield Case(
            "cases", name, lambda data=data: data, cost, unavoidable.get(name, 0)
        )


def _wordings(base):
    for name in wordings.WORDINGS:
        data, cost, new = wordings.worded(base, name)
        yield Case(f"{base}-wordings", name, lambda data=data: data, cost, new)


_MAKERS = {family: partial(_public, family) for family in PUBLIC}
_MAKERS |= {"generated": _generated, "business": _business, "cases": _untidy}
_MAKERS |= {
    "overbooked": _overbooked,
    "fixed-costs": _fixed_costs,
    "just-fitting": _just_fitting,
    "mixed-fleets": _mixed_fleets,
    "rules": _rules,
    "shipments": _shipments,
    "small-business": _small_business,
    "tight-fleets": _tight_fleets,
}
_MAKERS |= {f"{base}-wordings": partial(_wordings, base) for base in wordings.BASES}
_MAKERS |= {f"generated-{kind}": partial(_like_public, kind) for kind in families.KINDS}
FAMILIES = list(_MAKERS)


@cache
def cases_of(family):
    """Where long runs of ours found a cheaper plan than any published, that counts."""
    if family not in _MAKERS:
        raise Skipped(f"there is no such family. Choose from {', '.join(FAMILIES)}.")
    found, cases = json.loads(BEST_FOUND.read_text()), []
    for case in _MAKERS[family]():
        known = [cost for cost in (case.reference, found.get(case.key)) if cost]
        cases.append(case._replace(reference=min(known, default=None)))
    return cases
