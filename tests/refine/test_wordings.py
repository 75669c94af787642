"""Each wording is simplified to the plain model's size, and gets about its result."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.refine import Presolved, SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import randomised, wordings
from tests.support import needs_activities, objective


def exact_wording(data):
    return Presolved(SearchSpace(cwg.Problem.from_data(data))).exactly()


@pytest.mark.parametrize(
    "name",
    [
        *("cost_on_time", "repeated_loads", "type_for_each_van"),
        *("depot_and_profile_for_each_van", "vans_that_reload"),
    ],
)
def test_a_plain_model_in_other_words_is_plain_again(name):
    wording = exact_wording(wordings.worded("plain", name)[0])
    assert not wording.original.plain
    assert wording.space.plain and wording.space.size == 200


def differences(data, wording):
    """For a few plans: what the user pays, less what the simple wording does."""
    found = set()
    for seed, effort in enumerate([0, 0.01, 0.05]):
        routes, verdict, _ = build(
            wording.space, Settings(effort, seed, time_limit=0.2)
        )
        solution = to_solution(data, wording.original.problem, wording.restore(routes))
        if verdict.feasible:
            assert solution.is_feasible()
            found.add(objective(solution) - verdict.cost)
    return found


@pytest.mark.parametrize("base", wordings.BASES)
def test_exact_rules_change_every_cost_by_the_same_amount(base):
    checked = 0
    for name in wordings.WORDINGS:
        data = wordings.worded(base, name)[0]
        if (wording := exact_wording(data)).reductions:
            assert len(differences(data, wording)) == 1, name
            checked += 1
    assert checked >= 5


def test_exact_rules_hold_on_any_model():
    checked = 0
    for seed in range(120):
        data = randomised.model(np.random.default_rng(seed), 22)
        if (wording := exact_wording(data)).reductions:
            found = differences(data, wording)
            assert len(found) <= 1, seed
            checked += len(found)
    assert checked >= 10


def mean_gap(base, name, num_seeds=3):
    data, cost, unavoidable = wordings.worded(base, name)
    seeds = [cwg.initial_solution(data, seed=seed) for seed in range(num_seeds)]
    assert all(one.is_feasible() for one in seeds)
    return 100 * (np.mean([*map(objective, seeds)]) - cost) / (cost - unavoidable)


@pytest.mark.slow
@needs_activities
@pytest.mark.parametrize("base", wordings.BASES)
def test_no_wording_is_far_behind_the_plain_one(base):
    """Three seeds leave a point of noise in each mean."""
    gaps = {name: mean_gap(base, name) for name in wordings.WORDINGS}
    most = mean_gap(base, "as_it_is", 24) + 2.5
    assert {name: gap for name, gap in gaps.items() if gap > most} == {}
