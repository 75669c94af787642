"""A job whose prize outweighs all driving is served wherever a required one is."""

import warnings

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.refine.tuning import overridden
from tests import overbooked
from tests.support import objective

VAST = {"required": False, "prize": 10**6}


@pytest.mark.parametrize("with_rules", [False, True])
def test_all_are_served_where_they_fit_as_required(with_rules):
    fitting = 0
    for seed in range(40):
        data, rules = overbooked.technicians(seed, with_rules)
        with warnings.catch_warnings(action="ignore"):
            if not cwg.construct(data, rules=rules).feasible:
                continue
        data, rules = overbooked.technicians(seed, with_rules, **VAST)
        built = cwg.construct(data, rules=rules)
        assert built.feasible and not built.left_out, seed
        assert rules or objective(built.to_solution(data)) == built.cost
        fitting += 1
    assert fitting > 30


@pytest.mark.parametrize(("size", "windows"), [(150, 1), (60, 3)])
def test_packing_serves_more_than_annealing_alone(size, windows):
    models = [overbooked.just_fitting(size, windows, seed) for seed in range(4)]
    with overridden({"packing.routes": 1e9}):
        alone = sum(cwg.construct(data).cost for data in models)
    assert sum(cwg.construct(data).cost for data in models) < alone - 10**6 / 2


def test_a_job_that_fits_nowhere_does_not_keep_the_others_out():
    data = overbooked.just_fitting(150, 1)
    clients = data.clients()
    place = {name: getattr(clients[0], name, None) for name in ("location", "x", "y")}
    place = {name: one for name, one in place.items() if one is not None}
    clients[0] = type(clients[0])(**place, service_duration=10**5, **VAST)
    built = cwg.construct(data.replace(clients=clients))
    assert built.feasible and len(built.left_out) == 1


def test_a_budget_packs_them_too():
    built = cwg.construct(overbooked.just_fitting(60, 1), budget=1, threads=1)
    assert built.feasible and not built.left_out
