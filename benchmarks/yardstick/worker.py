"""Runs the jobs that arrive on standard input, with whichever version is installed.

It is started as a script, and beyond overrides and counts uses only public names.
"""

import pickle
import sys
import warnings
from contextlib import ExitStack
from time import process_time

import pyvrp

import pyvrp_cwg as cwg


def run(problem, data, rules, seed, effort, seconds, alone):
    """The cost, whether it is feasible, and the work."""
    if rules:
        work = {"budget": seconds} if seconds else {"effort": effort}
        built = cwg.construct(problem, rules=rules, seed=seed, threads=1, **work)
        return built.cost + built.rule_cost, built.feasible, built.stats.iterations
    if seconds is None:
        built = cwg.construct(problem, effort=effort, seed=seed, threads=1)
        return built.cost, built.feasible, built.stats.iterations
    solve = pyvrp.solve if alone else cwg.solve
    best = solve(data, pyvrp.stop.MaxRuntime(seconds), seed, False).best
    free = pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0)
    return free.penalised_cost(best), best.is_feasible(), 0


def load(source, needs_data, rules):
    if isinstance(source, tuple):
        data = cwg.read(*source) if needs_data else None
        problem = cwg.Problem.from_file(*source)
    else:
        data, problem = source, cwg.Problem.from_data(source)
    rules = [getattr(cwg.rules, name)(**fields) for name, fields in rules]
    options = {"rules": rules} if rules else {}  # which an older version may lack
    cwg.construct(
        problem, effort=0.01, **options
    )  # so that no timed run loads a kernel
    return problem, data, rules


def answer(loaded, job, overrides, shortcuts, count_moves):
    with ExitStack() as stack:
        moves = None
        if overrides:
            from pyvrp_cwg.refine.tuning import overridden

            stack.enter_context(overridden(overrides))
        if shortcuts:
            from tests.campaign.judging import without

            stack.enter_context(without(*shortcuts))
        if count_moves:
            from benchmarks.yardstick.move_counts import counting_moves

            moves = stack.enter_context(counting_moves())
        began = process_time()
        return *run(*loaded, *job), process_time() - began, moves


def serve():
    warnings.simplefilter("ignore")
    loaded = None
    while sys.stdin.buffer.peek(1):
        order, *arguments = pickle.load(sys.stdin.buffer)
        if order == "load":
            loaded, reply = load(*arguments), True
        else:
            reply = answer(loaded, *arguments)
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve()
