"""What each method of a comparison runs."""

from dataclasses import replace

import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import GENETIC
from pyvrp_cwg.harness import measure
from pyvrp_cwg.harness.compare import _tasks
from pyvrp_cwg.harness.paper import paper_tables
from pyvrp_cwg.harness.runs import METHODS, PHASES, Run, Setup, Task, label_of
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.machine import clock
from pyvrp_cwg.savings.cuda import runtime
from tests.savings.cuda.emulated import EmulatedGpu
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
    assert [methods.count(name) for name in METHODS] == [1, 1, 1, 1, 2, 2, 2, 2, 2]
    methods = [task.method for task in _tasks(generated(9), ["paper"], 1, SETUP)]
    assert methods == ["cwc", "cwgf", "cwg", "pyvrp"]


def test_the_papers_methods_take_a_card_and_their_settings(monkeypatch):
    gpu, data = EmulatedGpu(), generated(80)
    monkeypatch.setattr(runtime, "open_gpu", lambda: gpu)
    monkeypatch.setattr(measure, "_has_card", measure._has_card.__wrapped__)
    options = {"device": "auto", "tabu_size": 10, "block_size": 4}
    runs = [run_of(data, method, **options) for method in ("cwc", "cwgf", "cwg")]
    assert [run.ran_on for run in runs] == ["cpu", "cuda", "cuda"]
    assert [bool(run.pairs_removed) for run in runs] == [False, False, True]
    assert {run.cost for run in runs} == {run_of(data, "cw").cost}
    assert gpu.blocks == {(4, 4), (16,)}


def test_the_papers_methods_make_no_matrix_of_a_file(small_file, monkeypatch):
    monkeypatch.delattr(measure, "to_data")
    assert run_of(small_file, "cwc").pairs_listed <= 40 * 39 // 2


def test_the_papers_tables_by_hand():
    def runs(name, seconds, removed):
        listed = {"pairs_listed": 1000, "pairs_removed": removed, "ran_on": "cuda"}
        return [
            Run(name, "cwc", 0, "feasible", cost=110, seconds=8, ran_on="cpu"),
            Run(name, "cwgf", 0, "feasible", cost=110, seconds=4, ran_on="cuda"),
            Run(name, "cwg", 0, "feasible", 9, 110, 2, seconds, 100, 10, **listed),
            Run(name, "pyvrp", 0, "feasible", 9, 125, 2, 1, 100, 25),
        ]

    both = runs("a", 1, 900) + runs("b", 2, 700)
    means = {key: one.rows(both)[-1][1:] for key, one in paper_tables(both).items()}
    assert means["gaps"] == ["100", "125", "110", "25.00", "10.00", "-12.00"]
    assert means["cwg"][-2:] == ["1.500", "6.00"]
    assert means["left"] == ["1,000", "800", "20.0"]
    assert means["lapr"] == ["4.000", "1.500", "62.5"]
    assert "Seconds for CWG on a GPU (Table 4)" in str(cwg.Comparison(SETUP, both))


@pytest.mark.slow
def test_each_method_has_one_thread_unless_told(small_file):
    table = cwg.compare(small_file, budget=0.1)
    assert [run.threads for run in table] == [1] * 4
