"""Anneals a whole problem in rounds. Each splits it anew, and spreads the parts."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit.programs import Program
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.cooling import Outcome, cool, outcome_of, plan_job
from pyvrp_cwg.refine.schedule.decomposition import (
    Decomposition,
    as_it_is,
    gauges_by_part,
)
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.space.subproblem import Part, with_others

_BRIEF = 0.05  # seconds; setting up a copy or a further round would take much of it
_TRIPS = 10  # to a worker and back, that a round lasts at least


class Job(NamedTuple):
    """One part in one round."""

    part: Part
    seed: int
    schedule: Schedule
    stretch: tuple[float, float]  # of the schedule
    run: Run

    def new_search(self) -> Search:
        return Search(self.part.space, self.part.routes, self.seed, poll=self.run.poll)

    def planned_search(self) -> Search:
        part = self.part
        search = Search(
            part.space, part.routes, self.seed, poll=self.run.poll, deferred=True
        )
        plan_job(search, self.schedule, self.stretch)
        return search


Task = Callable[[Job], Outcome]


class _Order(NamedTuple):
    """A job whose part is cut out by whoever does it."""

    task: Task
    make_part: Callable[[], Part]
    seed: int
    schedule: Schedule
    stretch: tuple[float, float]
    run: Run
    gauges: np.ndarray | None  # where the part's workloads depend on the others'


def anneal_part(job: Job) -> Outcome:
    return cool(job.planned_search(), job.run)


def anneal_in_rounds(
    best: Incumbent,
    routes: Routes,
    schedule: Schedule,
    run: Run,
    task: Task = anneal_part,
    decomposition: Decomposition | None = None,
) -> Routes:
    """Returns the best routes of the last round. The incumbent may be better."""
    decomposition = decomposition or Decomposition(best.space)
    rounds, latest = schedule.rounds, routes
    workers = run.workers if run.is_budget else None  # which may join in any round
    is_alone = run.parallelism == 1 and not (run.may_be_cut_short or workers)
    if workers and workers.round_trip:
        rounds = min(rounds, 1 + int(run.clock.left / _TRIPS / workers.round_trip))
    is_brief = run.clock.left < _BRIEF * rounds
    if (is_alone or is_brief) and best.space.size < 2 * schedule.part_stops:
        rounds = 1  # there is nothing to split anew, or to compare
    for first, last in schedule.stretches(rounds):
        if run.clock.expired:
            break
        stretch, own = (first, last), run.share(1, (last - first) / (1 - first))
        outcomes = _round(best, routes, schedule, stretch, own, task, decomposition)
        routes = concatenate([outcome.current for outcome in outcomes])
        latest = concatenate([outcome.best for outcome in outcomes])
        best.offer(latest)
    return latest


def _round(
    best: Incumbent,
    routes: Routes,
    schedule: Schedule,
    stretch: tuple[float, float],
    run: Run,
    task: Task,
    decomposition: Decomposition,
) -> list[Outcome]:
    """Threads with time to spend and no part of their own compete on copies."""
    parts = decomposition.split(routes, schedule.part_stops, run)
    copies = max(run.parallelism // len(parts), 1) if run.clock.left > _BRIEF else 1
    allotted = [part for part in parts for _ in range(copies)]
    gauges = gauges_by_part(best.space, parts)
    seeds, at_once = run.new_seeds(len(allotted)), run.jobs_at_once
    sizes = [len(one.routes.stops) + len(one.unserved) + 1 for one in allotted]
    by_size = sizes / np.cumsum(sizes[::-1])[::-1]

    def make_order(place: int, own: Run) -> _Order:
        index = len(answers) + place
        waves = math.ceil((len(allotted) - index) / at_once)
        own = own.share(1, by_size[index] if at_once == 1 else 1 / waves)
        make_part = batch[place]
        if own.is_remote and shared is None:
            make_part = partial(as_it_is, make_part(on_its_own=True))
        seed, others = seeds[index], gauges[index // copies]
        return _Order(task, make_part, seed, schedule, stretch, own, others)

    shared = decomposition.to_share if run.workers else None
    answers: list[Outcome | None] = []
    for batch in decomposition.batches(allotted, run):
        if (
            run.card
            and task is anneal_part
            and len(batch) > 1
            and not run.clock.limited
        ):
            answers += _on_card([make_order(at, run) for at in range(len(batch))], run)
        else:
            answers += run.spread(_do, make_order, len(batch), shared)
    answers += [None] * (len(allotted) - len(answers))
    outcomes = [
        answer or Outcome(one.routes, one.routes, (math.inf,), 0)
        for answer, one in zip(answers, allotted)
    ]
    best.work += sum(outcome.work for outcome in outcomes)
    if len(parts) == 1 < copies:
        for outcome in outcomes:
            best.offer(outcome.best)
    return [
        min(outcomes[first : first + copies], key=lambda one: one.rank)
        for first in range(0, len(outcomes), copies)
    ]


def _job_of(order: _Order) -> Job:
    part = with_others(order.make_part(), order.gauges)
    part.space.threads = order.run.threads
    return Job(part, order.seed, order.schedule, order.stretch, order.run)


def _do(order: _Order) -> Outcome:
    return _restored((job := _job_of(order)).part, order.task(job))


def _restored(part: Part, found: Outcome) -> Outcome:
    return found._replace(
        current=part.restore(found.current), best=part.restore(found.best)
    )


def _on_card(orders: list[_Order], run: Run) -> list[Outcome]:
    """The CPU does any that the card cannot, or that ends with a route to mend."""
    searches: dict[int, tuple[Part, Search]] = {}
    found: dict[int, Outcome] = {}

    def programs() -> Iterator[tuple[int, Program]]:
        for place, order in enumerate(orders):
            search = (job := _job_of(order)).planned_search()
            if (program := search.program()) is None:
                return
            searches[place] = job.part, search
            yield place, program

    for place, _ in run.card.run(programs(), run.poll):
        part, search = searches.pop(place)
        if not search.num_violating:
            found[place] = _restored(part, outcome_of(search))
            run.clock.advance(found[place].work)
    rest = [place for place in range(len(orders)) if place not in found]
    own = run.for_one_of(len(rest))
    found.update(zip(rest, run.map(lambda at: _do(orders[at]._replace(run=own)), rest)))
    return [found[place] for place in range(len(orders))]
