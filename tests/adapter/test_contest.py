"""PyVRP gets more of a budget where it gains more. Time ticks when it is read."""

from types import SimpleNamespace

import pytest
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import call
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.refine import improve
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.genetic.population import Member
from pyvrp_cwg.seeding.contest import Contest
from tests.support import generated


@pytest.mark.parametrize(("theirs", "is_lost"), [(0, False), (9, False), (11, True)])
def test_gains_are_compared_by_the_second_and_only_once(theirs, is_lost):
    """We gain 100 in 20 s, and the rival has 2 s."""
    clock, turns = SimpleNamespace(elapsed=50, left=50), []
    verdict = SimpleNamespace(sound=True, cost=1000)

    def rival(routes, seconds):
        turns.append(seconds)
        clock.elapsed += seconds
        return verdict.cost - theirs

    contest = Contest(SimpleNamespace(verdict=verdict, routes=None), rival, clock)
    assert not any(map(contest.is_lost, (0.1, 0.3, 0.4))) and not turns
    clock.elapsed, clock.left, verdict.cost = 70, 30, 900
    assert contest.is_lost(0.6) == is_lost
    assert not contest.is_lost(0.9) and turns == [2]


@pytest.mark.skipif(GENETIC, reason="one plan cannot start PyVRP's genetic search")
def test_pyvrp_takes_over_from_a_search_that_gains_nothing(time, warm, monkeypatch):
    ended, build, data = [], call.build_population, generated(60)
    monkeypatch.setattr(improve, "num_founders", lambda *_: 3)
    monkeypatch.setattr(Search, "anneal", lambda *_, **__: None)
    monkeypatch.setattr(Member, "try_out", lambda *_: None)
    monkeypatch.setattr(
        call, "build_population", lambda *args: (build(*args), ended.append(time[0]))[0]
    )
    result = cwg.solve(data, MaxRuntime(1), threads=1)
    assert 0.6 < ended[0] < 0.8 and result.is_feasible()
