"""Seeing a run and ending it. Time is a clock that ticks when it is read."""

import logging
import pickle
import re
import threading
from itertools import pairwise

import pytest
import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

import pyvrp_cwg as cwg
from tests.support import (
    generated,
    needs_activities,
    objective,
    solution_of,
)

CALLS = {
    "solve": lambda data, **more: cwg.solve(data, MaxRuntime(2), **more).best,
    "initial_solution": lambda data, **more: cwg.initial_solution(
        data, budget=2, **more
    ),
    "construct": lambda data, **more: cwg.construct(
        cwg.Problem.from_data(data), budget=2, **more
    ),
}


def cost(plan):
    return plan.cost if isinstance(plan, cwg.Construction) else objective(plan)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("call", CALLS)
def test_on_best_sees_better_plans_from_the_first_to_the_last(call, threads, time):
    seen = []

    def on_best(plan):
        assert threading.current_thread() is caller
        seen.append((time[0], cost(plan)))
        return len(seen)  # not True, so it goes on

    caller = threading.current_thread()
    data = generated(1500)  # a small model may be solved before the second look
    result = CALLS[call](data, on_best=on_best, threads=threads)
    times, costs = zip(*seen, strict=True)
    assert times[0] < 0.2 and 3 <= len(seen) <= 11 and costs[-1] == cost(result)
    assert all(earlier > later for earlier, later in pairwise(costs))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("call", CALLS)
def test_on_best_can_end_the_call_with_its_plan(call, threads, time):
    seen = []
    result = CALLS[call](
        generated(150),
        on_best=lambda plan: seen.append(cost(plan)) or len(seen) == 2,
        threads=threads,
    )
    assert seen[1:] == [cost(result)] and time[0] < 1.5


def test_on_best_follows_and_ends_pyvrps_search_too(time):
    data, seen = generated(40), []
    own = solution_of(data, [[client] for client in range(1, 41)])
    result = cwg.solve(
        data,
        MaxIterations(10**4),
        initial_solution=own,
        on_best=lambda plan: seen.append(plan) or len(seen) == 2,
    )
    assert seen[1:] == [result.best] and result.cost() < objective(own)
    assert 0 < result.num_iterations < 1000


def test_watching_changes_no_route_of_an_effort():
    data = generated(100)
    assert cwg.initial_solution(data, on_best=id) == cwg.initial_solution(data)


@pytest.mark.parametrize("call", CALLS)
def test_faults_in_on_best(call):
    with pytest.raises(TypeError, match="on_best must be a function"):
        CALLS[call](generated(9), on_best=3)
    with pytest.raises(AttributeError, match="nonsense"):
        CALLS[call](generated(9), on_best=lambda plan: plan.nonsense)


@needs_activities
def test_pyvrps_callbacks_see_one_whole_run(time):
    events = []

    class Callbacks(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, ils):
            events.append(("start", ils.initial_solution.is_feasible()))

        def on_best(self, best):
            events.append(("best", objective(best)))

        def on_iteration(self, *_):
            events.append(("iteration", None))

        def on_end(self, result):
            events.append(("end", result.runtime))

    params = pyvrp.SolveParams(pyvrp.IteratedLocalSearchParams(callbacks=Callbacks()))
    data = generated(1500)  # so that the first short run does not find the best plan
    result = cwg.solve(data, MaxRuntime(2), params=params, threads=1)
    names = [name for name, _ in events]
    assert events[0] == ("start", True) and events[-1] == ("end", result.runtime)
    assert names.count("start") == names.count("end") == 1
    assert (
        names.count("iteration") == result.num_iterations
        and names.index("iteration") > 3
    )
    assert [cost for name, cost in events if name == "best"][-1] == result.cost()


def test_times_and_the_display_cover_our_search(time, caplog):
    with caplog.at_level(logging.INFO, "pyvrp"):
        # Too large to be solved early.
        result = cwg.solve(generated(1500), MaxRuntime(2), display=True, threads=1)
    assert result.runtime > 1.9 and result.stats.runtimes[0] > 1.7
    assert sum(line.startswith("pyvrp_cwg") for line in caplog.messages) > 3
    closing = re.search(r"whole call took (\S+)s, .* had (\S+)s", caplog.messages[-1])
    assert closing[1] == f"{result.runtime:.2f}" and 1.7 < float(closing[2]) < 2
    assert caplog.messages[-1].endswith(f"cost {result.cost()}.")


@pytest.mark.parametrize("plot", ["plot_result", "plot_objectives", "plot_runtimes"])
def test_a_plot_says_that_it_lacks_our_search(plot, caplog):
    from matplotlib import pyplot
    from pyvrp import plotting

    pyplot.switch_backend("agg")
    data = generated(40)
    result = cwg.solve(data, pyvrp.stop.MaxIterations(30))
    stored = pickle.dumps(result)
    assert b"pyvrp_cwg" not in stored and pickle.loads(stored).stats == result.stats
    caplog.clear()
    assert len(result.stats.runtimes) == 30 and not caplog.messages

    getattr(plotting, plot)(result, *[data] * (plot == "plot_result"))
    pyplot.close("all")
    assert sum("only PyVRP's search" in line for line in caplog.messages) == 1
