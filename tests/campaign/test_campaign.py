"""Each shortcut on every pair of traits that it claims, and the campaign's tools."""

import os
import time
from enum import Flag
from functools import partial
from itertools import combinations, count

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.problem import shortcuts, traits
from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.problem.traits import Trait, traits_of
from pyvrp_cwg.refine.presolve import depot_shipments
from tests.campaign import child
from tests.campaign.cases import Case, cases_of, claimed_pairs, shortcut_case
from tests.campaign.models import model
from tests.campaign.shortcuts import CHECKS, TINY, exact_rule
from tests.campaign.shrinking import shrunk

pytestmark = [
    pytest.mark.skipif(not HAS_ACTIVITIES, reason="needs PyVRP 0.14"),
    pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning"),
]


def test_every_shortcut_has_a_check():
    assert CHECKS.keys() == SHORTCUTS.keys()


@pytest.mark.parametrize("trait", traits.PYVRP_MODELS, ids=lambda trait: trait.name)
def test_a_trait_is_found_where_it_was_put_and_not_in_a_bare_model(trait):
    rng = np.random.default_rng(0)
    assert traits_of(model(rng, 20, Trait(0)).build()[1]) == set()
    assert all(trait in traits_of(model(rng, 20, trait).build()[1]) for _ in range(5))


def test_a_new_trait_switches_every_shortcut_off(monkeypatch):
    later = Flag("Later", [*Trait.__members__, "TRAFFIC"])
    declared = [(name, later(one.traits.value)) for name, one in SHORTCUTS.items()]
    monkeypatch.setattr(shortcuts, "Trait", later)
    monkeypatch.setattr(shortcuts, "SHORTCUTS", {})
    for has_traffic in False, True:
        found = {one: lambda _: False for one in later}
        found[later.TRAFFIC] = lambda _, answer=has_traffic: answer
        monkeypatch.setattr(traits, "_DETECTORS", found)
        _, problem = model(np.random.default_rng(0), 5, Trait(0)).build()
        taken = {shortcuts.Supports(*one).covers(problem) for one in declared}
        assert taken == {not has_traffic}


@pytest.mark.slow
@pytest.mark.parametrize("shortcut", CHECKS)
def test_a_shortcut_meets_the_general_path_on_every_pair_that_it_claims(shortcut):
    """One model has many pairs. It counts where the shortcut would be taken."""
    seeds, met, acted = count(), set(), 0
    for pair in claimed_pairs(shortcut):
        for _ in range(60):
            if pair in met:
                break
            case = shortcut_case(shortcut, pair, next(seeds))
            _, problem = case.draft.build()
            found = traits_of(problem)
            if SHORTCUTS[shortcut].covers(problem) and found >= {*pair}:
                met |= {one | other for one, other in combinations(found, 2)}
                acted += case.run()
        assert pair in met
    while acted < 8:
        seed = next(seeds)
        assert seed < 1000, "The shortcut hardly ever acts."
        acted += shortcut_case(shortcut, Trait(0), seed).run()


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", range(0, 60, 15))
@pytest.mark.long
def test_some_models_with_any_traits(first_seed):
    cases = [
        one for seed in range(first_seed, first_seed + 15) for one in cases_of(seed)
    ]
    assert sum(case.run() for case in cases) >= 45


def lost_optima(shortcut, num_seeds):
    """As a campaign of so many seeds would find them."""
    for seed in range([*CHECKS].index(shortcut), num_seeds, len(CHECKS)):
        for case in cases_of(seed):
            if case.check == shortcut:
                yield from failure(case)


def failure(case):
    try:
        CHECKS[case.check].run(case.draft, np.random.default_rng(case.seed))
    except AssertionError as error:
        assert "lost optimum" in str(error)
        yield case


@pytest.mark.slow
def test_it_finds_a_rule_that_is_not_exact_and_shrinks_the_model(monkeypatch):
    def as_trips(problem):
        has_loads = problem.delivery[: len(problem.stops) - 2 * problem.num_shipments]
        return None if has_loads.any() else depot_shipments._as_clients(problem, True)

    name = "shipments_as_clients"
    as_if_exact = CHECKS[name]._replace(run=partial(exact_rule, as_trips), sizes=TINY)
    monkeypatch.setitem(CHECKS, name, as_if_exact)
    case = next(lost_optima(name, 2000))
    small = shrunk(case.draft, lambda draft: any(failure(case._replace(draft=draft))))
    assert small.size <= case.draft.size and len(str(small)) < len(str(case.draft))
    again = eval(str(small), {"Draft": type(small), "np": np})
    assert any(failure(case._replace(draft=again)))


class Mishap(Case):
    def run(self):
        if self.check == "crash":
            os._exit(11)
        time.sleep(600 * (self.check == "hang"))
        return 1 / (self.check == "fine")


@pytest.mark.slow
def test_a_crash_a_hang_and_an_error_are_findings(monkeypatch):
    monkeypatch.setattr(child, "_LONGEST", 1)
    runner = child.Child(check_bounds=False, compiles_ahead=False)
    try:
        kinds = [
            runner.run(Mishap(check, None, 0)).kind
            for check in ("crash", "hang", "error", "fine")
        ]
    finally:
        runner.close()
    assert kinds == ["crash", "hang", "error", ""]


def test_closing_a_route_with_a_bonus_ends():
    """It once reopened the same route for ever, and counted no work for that."""
    (case,) = (one for one in cases_of(7820) if one.check == "against_pyvrp")
    assert min(one.get("fixed_cost", 0) for one in case.draft.vehicles) < 0
    assert case.run()


def test_two_dear_vehicles_give_way_to_one_that_is_a_little_larger():
    """PyVRP's plan for this model costs 532,525, and two vehicles 970,154."""
    case = next(one for one in cases_of(13_442) if one.check == "against_pyvrp")
    assert cwg.construct(case.draft.build()[1]).cost <= 532_525
