"""The calls that are timed. They use only public names, so any version can make them.

Each maker takes a seed and a size, and returns the call. That gives a cost, or None.
"""

import json
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Balance, Break, Keep, Only, Together
from tests import business, families
from tests.day.models import Firm, members
from tests.standalone.models import SPEED, fleet_model
from tests.support import objective

HOUR = business.HOUR
SMALL, LARGE = (100, 500), (300, 3000, 30_000)


def _cost(built):
    return built.cost + getattr(built, "rule_cost", 0) if built.feasible else np.inf


def _constructing(problem, **options):
    return lambda: _cost(cwg.construct(problem, threads=1, **options))


def _points(seed, size):
    rng = np.random.default_rng([seed, size])
    demands = rng.integers(1, 20, size + 1)
    return rng.uniform(0, 10**4, (size + 1, 2)), demands, 10 * int(rng.integers(6, 20))


def _plain(seed, size):
    return cwg.Problem.from_coordinates(*_points(seed, size))


def _windows(seed, size):
    return families.windows(np.random.default_rng([seed, size]), size)


def seed_for(kind, seed, size):
    data = business.model(kind, size, seed)
    return lambda: _cost(cwg.construct(data, threads=1))


def capacity(seed, size):
    return _constructing(_plain(seed, size))


def savings(seed, size):
    return _constructing(_plain(seed, size), effort=0)


def windows(seed, size):
    return _constructing(cwg.Problem.from_data(_windows(seed, size)))


def without_a_matrix(seed, size):
    model = fleet_model(size, seed)
    return _constructing(cwg.Problem.from_locations(**model, speed=SPEED), effort=0.3)


def idle_rule(seed, size):
    rule = [Only([0], range(0, size, 2)), Together([0]), Balance("stops", price=0)]
    return _constructing(_plain(seed, size), rules=rule[seed % 2 : seed % 2 + 1])


def under(rule, seed, size):
    firm = Firm(seed, size)
    data, vans = firm.data(range(size)), range(len(firm.vans))
    rules = {
        "Only": lambda: [Only(vans[::2], range(0, size, 3))],
        "Break": lambda: [Break(HOUR // 2, 3 * HOUR, 5 * HOUR)],
        "Balance": lambda: [Balance("duration", within=0.25)],
        "Together": lambda: [Together([at, at + 1]) for at in range(0, size // 5, 2)],
        "Keep": lambda: [Keep(cwg.construct(firm.data(range(9, size)), effort=0), 500)],
    }[rule]()
    return _constructing(cwg.Problem.from_data(data), rules=rules)


def initial_solution(seed, size):
    data = _plain(seed, size).to_data()
    return lambda: objective(cwg.initial_solution(data, threads=1))


def initial_population(seed, size):
    data = _windows(seed, size)
    return lambda: objective(cwg.initial_population(data, 4, threads=1)[0])


def solve(seed, size):
    data = business.model("open_routes", size, seed)
    return lambda: cwg.solve(data, MaxIterations(100), threads=1).cost()


def minimise_fleet(seed, size):
    data = _windows(seed, size)
    return lambda: cwg.minimise_fleet(data, MaxIterations(50)).num_available


def construct_many(effort, seed, size):
    problems = [_plain(100 * seed + at, size) for at in range(100)]
    call = partial(cwg.construct_many, problems, effort=effort, threads=1)
    return lambda: sum(one.cost for one in call())


def construct_arrays(effort, seed, size):
    """A version without it takes the same problems through ``construct_many``."""
    if not hasattr(cwg, "construct_arrays"):
        return construct_many(effort, seed, size)
    given = [
        *map(np.array, zip(*(_points(100 * seed + at, size) for at in range(100))))
    ]
    return lambda: cwg.construct_arrays(*given, effort=effort, threads=1).costs.sum()


def _day(seed, size):
    """One order in fifty is too cheap to be worth its detour."""
    rng = np.random.default_rng([seed, size])
    orders = [
        {"name": str(at), "delivery": [1], "service_duration": 300, "tw_late": 8 * HOUR}
        | ({"required": False, "prize": 1} if at % 50 == 0 else {})
        for at in range(size)
    ]
    van = {"num_available": size // 15, "capacity": [20], "tw_late": 10 * HOUR}
    model = members(rng.uniform(0, 30_000, (size + 1, 2)), orders, [van])
    problem = cwg.Problem.from_locations(**model, speed=10)
    rest = model | {"clients": [one for one in model["clients"] if one.required]}
    served = cwg.construct(cwg.Problem.from_locations(**rest, speed=10), effort=0)
    return problem, served


def of_a_plan(use, seed, size):
    problem, served = _day(seed, size)
    plan, path = cwg.evaluate(problem, served), Path(mkdtemp(), "plan.json")
    call = {
        "evaluate": lambda: cwg.evaluate(problem, served),
        "timetable": lambda: plan.timetable,
        "left_out": lambda: plan.left_out,
        "pickle": lambda: pickle.dumps(plan),
        "to_geojson": lambda: json.dumps(plan.to_geojson()),
        "save": lambda: (plan.save(path), cwg.Construction.load(path)),
    }[use]
    return lambda: call() and None


def replan(effort, seed, size):
    problem, plan = _day(seed, size)
    return lambda: _cost(cwg.replan(problem, plan, HOUR, effort=effort, threads=1))


def from_locations(seed, size):
    model = fleet_model(size, seed)
    return lambda: cwg.Problem.from_locations(**model, speed=SPEED) and None


def budget_with_rules(seed, size):
    """It should take 1 s."""
    problem = cwg.Problem.from_locations(**fleet_model(size, seed), speed=SPEED)
    rules = [Break(1800, 10_000, 15_000), Only([0, 2, 4], range(0, size, 9))]
    return _constructing(problem, rules=rules, budget=1)


def _command(*words):
    folder = Path(sys.executable).parent
    subprocess.run(
        [folder / "pyvrp-cwg", *map(str, words)], check=True, capture_output=True
    )


def _file(seed, size):
    _command("generate", size, "--seed", seed, "-o", path := Path(mkdtemp(), "a.vrp"))
    return path


def read(seed, size):
    path = _file(seed, size)
    return lambda: cwg.read(path) and None


def command(words, seed, size):
    name, *options = words.split()
    path = _file(seed, size)
    output = ["--out" if name == "compare" else "-o", path.with_name("result")]
    return partial(
        _command, name, size if name == "generate" else path, *options, *output
    )


def _each(maker, variants, sizes):
    return {f"{maker.__name__} {one}": (partial(maker, one), sizes) for one in variants}


CALLS = {
    **_each(seed_for, business.KINDS, SMALL),
    "capacity": (capacity, (20, 100, *LARGE)),
    "savings": (savings, (100, *LARGE)),
    "windows": (windows, (100, 1000)),
    "without_a_matrix": (without_a_matrix, (300, 5000)),
    "idle_rule": (idle_rule, (100, 3000)),
    **_each(under, ["Only", "Break", "Balance", "Together", "Keep"], SMALL),
    "initial_solution": (initial_solution, (30, 1000)),
    "initial_population": (initial_population, SMALL),
    "solve": (solve, SMALL),
    "minimise_fleet": (minimise_fleet, SMALL),
    **_each(construct_many, [0, 0.1], (100,)),
    **_each(construct_arrays, [0, 0.1], (20, 100)),
    **_each(
        of_a_plan,
        ["evaluate", "timetable", "left_out", "pickle", "to_geojson", "save"],
        (500, 8000),
    ),
    **_each(replan, [0, 1], (500, 8000)),
    "from_locations": (from_locations, (100, 30_000)),
    "budget_with_rules": (budget_with_rules, (20_000,)),
    "read": (read, (100, 3000)),
    **_each(
        command,
        ["generate", "seed", "solve --budget 0.2", "compare --budget 0.2"],
        (200,),
    ),
}
