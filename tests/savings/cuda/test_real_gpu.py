"""The real thing, wherever there is a card."""

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.cli import main
from pyvrp_cwg.exceptions import DeviceError
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.savings.cuda import runtime
from tests.savings.cuda.twins import check_against_naive, on_gpu
from tests.standalone.models import small_problems
from tests.support import exact_costs

pytestmark = pytest.mark.gpu


@pytest.fixture(autouse=True)
def card():
    try:
        if runtime.open_gpu().simulated:
            pytest.skip("The simulator is no GPU.")
    except DeviceError as error:
        pytest.skip(str(error))


def test_equal_to_the_naive_twin():
    assert len(check_against_naive([1, 2, 3, 9, 20, 40] * 3, seed=0)) == 54


def test_reference_costs(instances):
    for path, cost, num_routes in exact_costs(instances):
        built = on_gpu(cwg.Problem.from_file(path, "round"))
        assert (built.cost, len(built.routes)) == (cost, num_routes), path.name


def test_doctor(capsys):
    assert main(["doctor"]) == 0
    report = capsys.readouterr().out
    assert report.count("equal") == 15 and report.count("same") == 4


@pytest.mark.parametrize("effort", [0, 1])
def test_a_batch_gets_the_routes_of_the_cpu(effort):
    problems = small_problems(40)
    ours = cwg.construct_many(problems, effort=effort, device="cuda")
    expected = cwg.construct_many(problems, effort=effort)
    assert [one.routes for one in ours] == [one.routes for one in expected]
    assert {one.stats.device for one in ours} == {"cuda"}


def test_inside_a_stream_that_does_not_block():
    import cupy

    problem = cwg.Problem.from_coordinates(*generate(5000))
    with cupy.cuda.Stream(non_blocking=True):
        built = on_gpu(problem, cwg.SavingsParams(full_list=True))
    assert built.routes == cwg.construct(problem, effort=0, device="cpu").routes
