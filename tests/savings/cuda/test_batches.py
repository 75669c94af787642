"""``construct_many`` on the stand-in for a GPU."""

import sys

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.cli import doctor_batch
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.jit import store
from pyvrp_cwg.jit.ptx import ENTRY
from pyvrp_cwg.refine import whole_job
from pyvrp_cwg.refine.batch import on_gpu
from pyvrp_cwg.refine.tuning import overridden
from tests import business, families
from tests.savings.cuda.fake_cupy import Stream
from tests.standalone.models import small_problems
from tests.standalone.test_arrays import data_set


def summary(constructions):
    return [(one.routes, one.cost, one.stats.iterations) for one in constructions]


@pytest.mark.parametrize("effort", [0, 0.2])
def test_the_card_gives_the_routes_of_the_cpu_and_leaves_it_the_rest(plug_in, effort):
    gpu, problems = plug_in(), small_problems(12)
    problems.insert(3, business.model("technicians", 20))
    # Its savings routes outnumber the fleet, which only the card finds out.
    problems.insert(5, business.model("tight_fleet", 60))
    built = cwg.construct_many(problems, effort=effort, seed=4, device="cuda")
    expected = [cwg.construct(one, effort=effort, seed=4) for one in problems]
    assert summary(built) == summary(expected)
    on_cpu = [at for at, one in enumerate(built) if one.stats.device == "cpu"]
    assert on_cpu == [3, 5] and {lanes for _, lanes in gpu.launches} == {32}


def test_chunks_fit_the_free_memory(plug_in):
    problems = small_problems(18, most=40)
    roomy = plug_in()
    expected = cwg.construct_many(problems, effort=0.05, device="cuda")
    small = plug_in(memory=roomy.xp.peak // 3)
    assert summary(cwg.construct_many(problems, effort=0.05, device="cuda")) == summary(
        expected
    )
    assert len(small.launches) > 2 * len(roomy.launches)

    plug_in(memory=1000)
    with pytest.raises(MemoryError, match="One problem on the GPU needs"):
        cwg.construct_many(problems, device="cuda")


def test_launches_grow_while_they_are_quick_and_shrink_when_slow(plug_in, monkeypatch):
    gpu, seconds = plug_in(), [0.0]

    def wait():
        is_hot = len(gpu.launches) > 30  # as a card that is throttled
        seconds[0] += gpu.launches[-1][0] * (0.1 if is_hot else 0.01)

    monkeypatch.setattr(gpu, "wait", wait)
    monkeypatch.setattr(on_gpu, "perf_counter", lambda: seconds[0])
    monkeypatch.setattr(on_gpu, "_FIRST_LAUNCH", 1)
    cwg.construct_many(small_problems(1, 20) * 40, effort=0.2, device="cuda")
    counts = [count for count, _ in gpu.launches]
    assert max(counts) == 16 and max(counts[-50:]) == 2


def test_doctor_notices_other_routes(plug_in, monkeypatch, capsys):
    gpu = plug_in()
    assert doctor_batch.check_batch(gpu, 2) == 0
    assert {lanes for _, lanes in gpu.launches} == {1, 32}
    write = on_gpu._Copies.write

    def with_another_seed(copies, *arguments):
        copies.program.status["seed"] += 1
        write(copies, *arguments)

    monkeypatch.setattr(on_gpu._Copies, "write", with_another_seed)
    assert doctor_batch.check_batch(gpu, 2) == 1
    assert capsys.readouterr().out.count("DIFFERENT") == 4


def test_a_callers_stream_is_left_and_put_back(plug_in):
    card, problems = plug_in().xp, small_problems(2)
    own = Stream(card)
    with own:
        alone = cwg.construct(problems[0], effort=0, device="cuda")
        batch = cwg.construct_many(problems, effort=0, device="cuda")
        assert card.streams[-1] is own
    assert alone.routes == batch[0].routes and alone.stats.device == "cuda"


def test_a_second_batch_loads_no_module(plug_in):
    card, counts = plug_in().xp, []
    for _ in range(2):
        cwg.construct_many(small_problems(3), effort=0.01, device="cuda")
        counts.append(card.modules_loaded)
    assert counts[0] == counts[1] > 0


def test_the_code_for_the_card_is_kept(monkeypatch):
    (call,) = whole_job(*small_problems(1), 0, 0, 1.0).program().first
    code = store.ptx_of(call.kernel, call.arguments.signature)
    monkeypatch.setitem(sys.modules, "pyvrp_cwg.jit.compiler.emitting", None)
    assert store.ptx_of(call.kernel, call.arguments.signature) == code
    assert f".entry {ENTRY}(".encode() in code


@pytest.mark.parametrize(
    "kind", ["capacity", "windows", "heavy_stops", "mixed_fleet", "prizes", "reloads"]
)
def test_the_parts_of_a_large_problem_get_the_routes_of_the_cpu(plug_in, kind):
    gpu = plug_in()
    problem = cwg.Problem.from_coordinates(*generate(200, route_size=5))
    if kind != "capacity":
        problem = families.model(kind, 200)
    with overridden({"parts.stops": 30, "parts.brief_stops": 30, "parts.routes": 1}):
        built = [
            cwg.construct(problem, effort=0.2, device=one) for one in ("cuda", "cpu")
        ]
    assert summary(built[:1]) == summary(built[1:])
    assert (max(gpu.launches, default=[0])[0] > 1) == (kind != "reloads")


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("effort", [0, 0.1])
def test_arrays_get_the_tours_of_the_cpu_in_chunks_that_fit(plug_in, effort, timed):
    given, gpu = data_set(30, 21, timed=timed), plug_in(memory=10**6)
    found = [
        cwg.construct_arrays(**given, effort=effort, device=one)
        for one in ("cuda", "cpu")
    ]
    assert all((ours == theirs).all() for ours, theirs in zip(*found))
    assert 1 < max(gpu.launches)[0] < 30
