"""Settings check themselves, and an override reaches compiled code."""

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.refine.tuning import all_settings, overridden


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("heavy.share", 1.5, "heavy.share must be a number from 0 to 1"),
        ("trials.work", float("nan"), "trials.work must be a number"),
        ("strings.longest", 2.5, "strings.longest must be a whole number"),
        ("strings.longest", 0, "from 1 to"),
        ("strings.colour", 1, "no setting strings.colour"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value, message):
    before = all_settings()
    with (
        pytest.raises(ValueError, match=message),
        overridden({"trials.heat": 9, name: value}),
    ):
        pass
    assert all_settings() == before


def test_an_override_reaches_compiled_code_and_ends():
    problem = cwg.Problem.from_coordinates(*generate(150))
    usual = cwg.construct(problem, effort=0.2).routes
    with overridden({"insertion.neighbours": 2}):
        assert cwg.construct(problem, effort=0.2).routes != usual
    assert cwg.construct(problem, effort=0.2).routes == usual
