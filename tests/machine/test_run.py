"""A run's threads, and its observer."""

import threading
from itertools import count

import pytest

from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.run import Run


def test_threads_stop_when_their_caller_is_interrupted():
    def endless(job):
        while not threading.Event().wait(0.001) and not run.poll():
            pass

    def interrupt(plan):
        raise KeyboardInterrupt

    run = Run(threads=2, observer=Observer(interrupt))
    run.observer.note("a plan", 1)
    with pytest.raises(KeyboardInterrupt):
        run.map(endless, range(3))


def test_only_the_caller_tells_the_observer_and_between_short_jobs_too():
    def job(_):
        run.observer.note(object(), -next(costs))
        return run.poll()

    threads, costs = [], count()
    observer = Observer(lambda _: threads.append(threading.current_thread()), pause=0)
    run = Run(threads=2, observer=observer)
    assert run.map(job, range(20)) == [False] * 20
    assert set(threads) == {threading.current_thread()}


def test_an_observer_that_has_seen_enough_ends_the_whole_run():
    run = Run(observer=Observer(lambda plan: plan == "good", pause=0))
    stage = Run(clock=run.clock.apart(), observer=run.observer)
    for cost, plan in (3, "poor"), (2, "good"), (1, "best"):
        run.observer.note(plan, cost)
        assert stage.poll() == run.clock.expired == (plan != "poor")
    assert run.observer.seen == "good"


def test_several_jobs_get_a_thread_each_and_a_single_one_gets_all():
    for jobs, threads in (1, 2), (3, 1):
        answers = Run(threads=2).spread(
            lambda own: own.threads, lambda _, own: own, jobs
        )
        assert answers == [threads] * jobs
