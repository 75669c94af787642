"""What each method of a comparison runs."""

from dataclasses import replace

import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.harness import measure
from pyvrp_cwg.harness.compare import _tasks
from pyvrp_cwg.harness.runs import METHODS, PHASES, Setup, Task, label_of
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.machine import clock
from tests.support import generated, objective

SETUP = Setup(budget=0.3, round_func=None, effort=None, device="cpu", timeout=None)


def run_of(data, method, **changes):
    (source,) = collect(data)
    return measure.Loaded(source, None).run(
        Task(source, method, 3, replace(SETUP, **changes))
    )


def test_cwg_is_the_full_list_with_lapr():
    data = generated(1500)
    run, plain = run_of(data, "cwg"), run_of(data, "cw")
    stats = cwg.construct(
        cwg.Problem.from_data(data), effort=0, savings=cwg.SavingsParams(full_list=True)
    ).stats
    assert run.cost == plain.cost and run.drawing == plain.drawing
    assert run.pairs_removed == stats.pairs_removed > 100_000
    assert 0 < sum(getattr(run, name) for name in PHASES) <= run.seconds
    assert plain.ran_on is plain.pairs_removed is None
    assert "CWG on the CPU" in str(table := cwg.Comparison(SETUP, [run, plain]))
    assert f"{run.pairs_removed:,}" in str(table)


def test_a_simulator_is_not_called_a_gpu():
    stats = cwg.construct(cwg.Problem.from_data(generated(9))).stats
    simulated = measure._of_savings(replace(stats, device="cuda", simulated=True))
    run = replace(run_of(generated(9), "cwg"), **simulated)
    assert label_of("cwg", [run]) == "CWG on the CUDA simulator"


@pytest.mark.parametrize(("method", "effort"), [("from_cw", 0), ("from_seed", None)])
def test_pyvrp_searches_from_the_start_whose_time_counts(method, effort, monkeypatch):
    def slow_starts(*args, **options):
        time[0] += 5
        return starts_for(*args, **options)

    def noted(algorithm, *args, **options):
        results.append(run_search(algorithm, *args, **options))
        return results[-1]

    data, time, starts_for, results = generated(60), [0.0], measure.starts_for, []
    kind = pyvrp.GeneticAlgorithm if GENETIC else pyvrp.IteratedLocalSearch
    run_search = kind.run
    monkeypatch.setattr(kind, "run", noted)
    options = {"effort": effort, "seed": 3}
    start = cwg.initial_population(data, **options)[0] if GENETIC else None
    start = start or cwg.initial_solution(data, **options)

    monkeypatch.setattr(measure, "starts_for", slow_starts)
    monkeypatch.setattr(
        clock, "now", lambda: time.append(0) or time[0] + len(time) / 1e3
    )
    late = run_of(data, method, budget=5)
    assert late.cost == objective(start) and late.seconds > 5

    run = run_of(data, method, budget=6)
    assert results[0].num_iterations == 0 and results[1].num_iterations > 50
    assert run.trace[0][1] == objective(start) >= run.cost == results[1].cost()


def test_all_is_every_method_and_savings_run_once():
    methods = [task.method for task in _tasks(generated(9), "all", 2, SETUP)]
    assert [methods.count(name) for name in METHODS] == [1, 1, 2, 2, 2, 2, 2]


@pytest.mark.slow
def test_each_method_has_one_thread_unless_told(small_file):
    table = cwg.compare(small_file, budget=0.1)
    assert [run.threads for run in table] == [1] * 4
