"""The days in ``tests/cases/day.py``."""

import pytest

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES

if not HAS_ACTIVITIES:
    pytest.skip("needs PyVRP 0.14", allow_module_level=True)

from tests.cases import day

HELPERS = "street", "ann", "calls", "town", "grocer"
CASES = [
    name
    for name, one in vars(day).items()
    if getattr(one, "__module__", "") == day.__name__ and name not in HELPERS
]


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
@pytest.mark.parametrize("name", CASES)
def test_it_is_right(name):
    getattr(day, name)()
