"""The real kernels under Numba's simulator, which needs a process of its own."""

import pytest

from tests.support import python

pytestmark = pytest.mark.slow
SIMULATED = {"NUMBA_ENABLE_CUDASIM": "1"}

PROGRAM = """
from pyvrp_cwg import SavingsParams
from tests.savings.cuda.twins import check_against_naive

params = SavingsParams(band_size=20, tabu_size=2, block_size=4)
stats = check_against_naive([2, 13], seed=1, settings=lambda rng: params)
assert all(one.simulated for one in stats)
print(max(one.bands for one in stats), max(one.lapr_rounds for one in stats))
"""


def test_the_whole_path_equals_the_naive_twin():
    bands, rounds = map(int, python("-c", PROGRAM, env=SIMULATED).stdout.split())
    assert bands > 1 and rounds > 1


def test_doctor_checks_each_block_size_and_says_it_is_simulated():
    report = python("-m", "pyvrp_cwg", "doctor", "--clients", 4, env=SIMULATED).stdout
    assert report.count("equal") == 15 and "32x32" in report and "numba" in report
    assert "Simulator s" in report and "GPU s" not in report
    assert report.count("same") == 4 and "a warp" in report and "a thread" in report
