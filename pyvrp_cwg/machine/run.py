"""What a piece of work may spend, where it runs, and who follows it."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import Any, Self

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.cores import Contention, usable_cores
from pyvrp_cwg.machine.dispatch import Dispatch
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.parcels import packed
from pyvrp_cwg.machine.threads import Answer, Job, in_threads
from pyvrp_cwg.machine.workers import Workers

_SEED = np.random.SeedSequence(0)  # making one takes most of a generator's time


def _first_rng() -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_SEED))


@dataclass(frozen=True)
class Run:
    """Each stage is handed a run, and hands shares of it to the stages and jobs below.

    It spends an *effort* or a *budget*. An effort is counted work, so its routes are
    reproducible, and the clock only caps it. A budget is the clock's time, used in
    full. Its ``effort`` is then an estimate of the work that this time buys.
    """

    effort: float = 1.0
    clock: Clock = field(default_factory=Clock)
    rng: np.random.Generator = field(default_factory=_first_rng)
    is_budget: bool = False
    threads: int = 1
    workers: Workers | None = None
    observer: Observer | None = None
    contention: Contention | None = None  # of the threads, where it is measured
    is_remote: bool = False  # whether this is a job's that is sent to a worker
    card: Any = None  # which runs lists of compiled jobs on a GPU

    def share(self, of_effort: float, of_time: float) -> Self:
        """``of_time`` is a share of the time that is left now."""
        effort, clock = self.effort * of_effort, self.clock.share(of_time)
        return replace(self, effort=effort, clock=clock)

    def scaled(self, factor: float) -> Self:
        """Returns a run with more or less effort, and the same deadline."""
        return replace(self, effort=self.effort * factor)

    def seeded(self, seed: int) -> Self:
        return replace(self, rng=np.random.default_rng(seed))

    def new_seed(self) -> int:
        return int(self.rng.integers(1 << 63))

    def new_seeds(self, count: int) -> list[int]:
        """Draws a seed for each job, so that results do not depend on the jobs'
        order.
        """
        return self.rng.integers(1 << 63, size=count).tolist()

    @property
    def is_spent(self) -> bool:
        return not self.effort or self.clock.expired

    @property
    def may_be_cut_short(self) -> bool:
        """Whether good plans are wanted on the way too. Never for an effort, whose
        routes must not depend on who looks on.
        """
        return self.is_budget and self.observer is not None

    def limit(self, planned: float) -> float:
        """The work at which a stage ends, if the clock has not ended it."""
        return math.inf if self.is_budget else planned

    def progress(self, done: float, planned: float) -> float:
        """Says how far a stage has got, from 0 to 1."""
        return max(done / self.limit(planned), self.clock.fraction_used)

    def poll(self) -> bool:
        """Long work calls this often, so that the observer sees new plans. Says whether
        the work was cancelled, by the observer, an error elsewhere, or a signal.
        """
        if self.observer is not None:
            self.observer.tell()
            if self.observer.has_ended:
                self.clock.cancel_whole()
        return self.clock.is_cancelled

    @property
    def num_workers(self) -> int:
        """The number of an executor's workers, or 0 if there is none."""
        return self.workers.count if self.workers else 0

    @property
    def own_threads(self) -> int:
        """Those that work beside the workers, who may take up this machine's cores."""
        if not (self.workers and (taken := self.workers.count_here)):
            return self.threads
        return min(self.threads, max(usable_cores() - taken, 0))

    @property
    def jobs_at_once(self) -> int:
        return self.num_workers + self.own_threads

    @property
    def cores(self) -> int:
        """The workers and the threads, or fewer if those queue for busy cores."""
        measured = self.contention.cores if self.contention else None
        return self.num_workers + min(self.own_threads, measured or self.threads)

    @contextmanager
    def with_workers(self) -> Iterator[None]:
        """Probes them. At the end, it warns if they were missed."""
        if self.workers is None or not self.effort:
            yield
            return
        self.workers.refresh()
        try:
            yield
        finally:
            self.workers.cancel_probes()
        self.workers.warn_if_missed()

    @property
    def parallelism(self) -> int:
        """The cores to plan for. An effort's routes must not depend on them."""
        return self.cores if self.is_budget else 1

    def measure_contention(self, seconds: float) -> None:
        """Keeps all threads busy for so long, so that ``cores`` is known at once."""

        def spin(_: int) -> None:
            end = perf_counter() + seconds
            while perf_counter() < end:
                zlib.crc32(block)  # which frees the GIL

        block = bytes(1 << 20)
        self.map(spin, range(self.threads))

    def map(self, work: Callable[[Job], Answer], jobs: Sequence[Job]) -> list[Answer]:
        """Does the jobs on this process's threads."""
        threads, contention = min(self.threads, len(jobs)), self.contention

        def timed(job: Job) -> Answer:
            if threads == 1 or contention is None:
                return work(job)
            with contention.timing(threads):
                return work(job)

        return in_threads(timed, jobs, threads, self.clock.cancel, self.poll)

    def for_one_of(self, count: int) -> Self:
        """Returns the run for one of so many jobs in this process. Several jobs get one
        thread each.
        """
        return replace(
            self,
            threads=1 if count > 1 else self.threads,
            workers=None,
            card=self.card if count == 1 else None,
        )

    def spread(
        self,
        work: Callable[[Job], Answer],
        make_job: Callable[[int, "Run"], Job],
        count: int,
        shared: object = None,
    ) -> list[Answer | None]:
        """The answers to so many jobs, from the threads and any workers. None stands
        for one that the time ran out on.

        A job is a named tuple with a ``run``. It is made when its turn comes, from its
        index and a run for it to use, and made again if it must be done again. If jobs
        refer to the ``shared`` object, a worker is sent that only once.
        """
        local, workers = self.for_one_of(count), self.workers

        def do_here(index: int, clock: Clock = self.clock) -> Answer | None:
            return (
                None
                if clock.expired
                else work(make_job(index, replace(local, clock=clock)))
            )

        if count == 1 or (workers is None and self.threads == 1):
            return [*map(do_here, range(count))]
        if workers is None:
            return self.map(do_here, range(count))
        if not workers.room:
            answers = self.map(do_here, range(count))
            workers.refresh()
            return answers

        def pack(index: int) -> bytes:
            clock = self.clock.less(workers.round_trip)
            own = replace(
                local, clock=clock, observer=None, contention=None, is_remote=True
            )
            return packed(partial(_in_time, work), make_job(index, own), parcel)

        parcel = workers.shared(shared)
        dispatch = Dispatch(workers, pack, parcel, do_here, self.clock)
        return dispatch.answers(count, self.threads, self.own_threads, self.poll)


def _in_time(work: Callable[[Any], Answer], job: Any, delay: float) -> Answer:
    """A worker's clock starts when it opens the job, so the wait is taken off."""
    return work(job._replace(run=replace(job.run, clock=job.run.clock.less(delay))))
