"""Fields that a later PyVRP adds to its models."""

import warnings

import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import fields
from tests.support import generated


@pytest.fixture(autouse=True)
def nothing_seen(monkeypatch):
    seen = {kind: set(names.split()) for kind, names in fields._KNOWN.items()}
    monkeypatch.setattr(fields, "_seen", seen)


def test_this_pyvrp_has_none_that_we_do_not_know():
    with warnings.catch_warnings(record=True, action="always") as caught:
        cwg.initial_solution(generated(5))
    assert caught == []


def test_new_ones_are_named_once(monkeypatch):
    data = generated(5)
    cwg.initial_solution(data)
    for owner, name, value in (
        (pyvrp.VehicleType, "max_stops", property(lambda _: 3)),
        (pyvrp.Client, "skills", property(lambda _: [])),
        (pyvrp.Client, "_private", property(lambda _: 0)),
        (pyvrp.Client, "describe", lambda _: ""),
    ):
        monkeypatch.setattr(owner, name, value, raising=False)
    with pytest.warns(cwg.SeedWarning) as caught:
        cwg.initial_solution(data)
        cwg.solve(data, pyvrp.stop.MaxIterations(1))
    (warning,) = caught
    assert "has Client.skills, VehicleType.max_stops, which" in str(warning.message)
