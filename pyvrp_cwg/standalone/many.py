"""Routes for many problems at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from threading import Event
from typing import Any, NamedTuple

from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.jit.programs import Program
from pyvrp_cwg.machine.clock import now
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine import GpuJobs, WholeJob, whole_job
from pyvrp_cwg.seeding.at_once import counted
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.construct import Found, construct_with, constructed
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.problem import as_problem, check_problem, for_workers

# A chunk is read at once. It has up to so many problems for each thread or worker, or
# for a GPU, and ends sooner once it holds so many bytes.
_CHUNK, _GPU_CHUNK, _CHUNK_BYTES = 256, 1 << 15, 1 << 28
_BYTES_PER_STOP = 200
_STOPS_PER_JOB = 200  # at effort 1; handing a smaller job over would take too long
_JOBS_EACH = 8  # at least, for a thread or worker in a chunk, so that all end together
_MOST_LISTED = 10  # positions in a warning


def construct_many(
    problems: Iterable[Any],
    *,
    effort: float | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    display: bool = False,
) -> list[Construction]:
    """Builds routes for each problem, and returns them in the same order.

    Each has the routes that :func:`construct` gives it with this effort and seed.

    Parameters
    ----------
    problems
        Any iterable of ``Problem``, ``ProblemData`` or ``Model``. A generator is read
        a chunk at a time, so the problems need not all fit in memory.
    effort, seed, threads, executor
        As for :func:`construct`. Each thread or worker takes whole problems.
    device
        With ``"cuda"``, small problems with one kind of vehicle are solved on the GPU,
        and the others on the CPU. ``"auto"`` is the CPU.
    display
        Whether to show a progress bar.

    Raises
    ------
    TypeError, ValueError
        If a problem is faulty. The message begins with its position.

    Warns
    -----
    SeedWarning
        Once, if some problems got no feasible routes. It counts and lists them.
    """
    settings = Settings(effort, seed, device, threads=threads, executor=executor)
    if not isinstance(problems, Iterable) or isinstance(problems, str | bytes):
        raise TypeError(f"problems must be an iterable of them, not {problems!r:.60}.")
    for position, one in enumerate(problems if isinstance(problems, Sequence) else ()):
        with _named(position):
            check_problem(one)

    built: list[Construction] = []
    flawed, first_cause = [], ""
    total = len(problems) if isinstance(problems, Sized) else None
    with progress_bar(display, total) as advance:
        for construction, cause in outcomes_of(problems, settings, advance):
            flawed += [len(built)] * bool(cause)
            first_cause = first_cause or cause
            built.append(construction)
            if not isinstance(problems, Sequence) and construction._source.matrix_bytes:
                construction._let_go()
    if flawed:
        positions = listed_positions(flawed, len(built))
        warn_of(f"{positions} Problem {flawed[0]}: {first_cause}")
    return built


def listed_positions(flawed: list[int], total: int) -> str:
    listed = ", ".join(map(str, flawed[:_MOST_LISTED]))
    more = " and more" * (len(flawed) > _MOST_LISTED)
    return f"{len(flawed)} of {total} problems got no feasible routes: {listed}{more}."


@contextmanager
def progress_bar(display: bool, total: int | None) -> Iterator[Callable[[int], object]]:
    if not display:
        yield int
        return
    from tqdm import tqdm

    with tqdm(total=total, desc="Problems", unit="") as bar:
        yield bar.update


class Outcome(NamedTuple):
    built: Construction
    cause: str  # of any flaws


class _Job(NamedTuple):
    problems: list[tuple[int, Problem]]  # each with its position
    settings: Settings
    advance: Callable[[int], object]
    run: Run


def outcomes_of(
    problems: Iterable[Any],
    settings: Settings,
    advance: Callable[[int], object],
    jobs: GpuJobs | None = None,
) -> Iterator[Outcome]:
    """``advance`` is told how many more are done."""
    run = replace(settings, interrupt=(interrupt := Event())).start_run()
    if settings.device == "cuda" and jobs is None:
        from pyvrp_cwg.savings.cuda import runtime

        jobs = GpuJobs(runtime.open_gpu())
    own = replace(settings, device="cpu", threads=1, executor=None, interrupt=interrupt)
    with ExitStack() as stack:
        stack.enter_context(run.with_workers())
        stack.callback(interrupt.set)
        for chunk in _chunks(problems, run, jobs is not None):
            done: dict[int, Found] = {}
            if jobs:
                done = _on_gpu(chunk, own, jobs, advance)
            rest = [one for one in chunk if one[0] not in done]
            done |= _spread(rest, own, run, advance)
            yield from (
                Outcome(constructed(Source(one), done[at]), done[at].cause)
                for at, one in chunk
            )
            del chunk[:], rest[:]  # before the next is read


def _chunks(
    problems: Iterable[Any], run: Run, on_gpu: bool
) -> Iterator[list[tuple[int, Problem]]]:
    chunk, size = [], 0
    for position, one in enumerate(problems):
        with _named(position):
            chunk.append((position, as_problem(one)))
        size += _bytes_in(chunk[-1][1])
        most = _GPU_CHUNK if on_gpu else _CHUNK * run.jobs_at_once
        if len(chunk) >= (run.jobs_at_once if size > _CHUNK_BYTES else most):
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _bytes_in(problem: Problem) -> int:
    return _BYTES_PER_STOP * len(problem.stops) + Source(problem).matrix_bytes


def _on_gpu(
    chunk: list[tuple[int, Problem]],
    settings: Settings,
    jobs: GpuJobs,
    advance: Callable[[int], object],
) -> dict[int, Found]:
    def programs() -> Iterator[tuple[tuple[int, WholeJob], Program]]:
        for position, problem in chunk:
            is_flat = not getattr(problem, "roads", None)
            if job := is_flat and whole_job(
                problem, settings.level, settings.seed, 1.0
            ):
                yield (position, job), job.program()

    began, answers, done = now(), {}, {}
    for (position, job), _ in jobs.run(programs()):
        if answer := job.found():
            answers[position] = answer
            advance(1)
    seconds, simulated = (now() - began) / max(len(answers), 1), jobs.gpu.simulated
    for position, found in answers.items():
        stats = replace(counted(found, seconds), device="cuda", simulated=simulated)
        done[position] = Found(found.routes, found.cost, True, stats)
    return done


def _spread(
    problems: list[tuple[int, Problem]],
    settings: Settings,
    run: Run,
    advance: Callable[[int], object],
) -> dict[int, Found]:
    """A road service is asked from this thread alone."""
    on_roads = [one for one in problems if getattr(one[1], "roads", None)]
    done = _do(_Job(on_roads, replace(settings, threads=run.threads), advance, run))
    others = [one for one in problems if one[0] not in done]
    groups = _grouped(others, settings.level, _JOBS_EACH * run.jobs_at_once)

    def make_job(index: int, own: Run) -> _Job:
        group, told = groups[index], int if run.workers else advance
        if own.is_remote:
            group = [(position, for_workers(one)) for position, one in group]
        signal = None if own.is_remote else settings.interrupt
        return _Job(
            group, replace(settings, threads=own.threads, interrupt=signal), told, own
        )

    for answers in run.spread(_do, make_job, len(groups)) if groups else ():
        done |= answers or {}
    advance(len(others) if run.workers else 0)
    return done


def _grouped(
    problems: list[tuple[int, Problem]], effort: float, fewest: int
) -> list[list[tuple[int, Problem]]]:
    groups: list[list[tuple[int, Problem]]] = []
    work = 0.0
    for one in problems:
        if (
            not groups
            or work >= _STOPS_PER_JOB
            or len(groups[-1]) * fewest >= len(problems)
        ):
            groups.append([])
            work = 0.0
        groups[-1].append(one)
        work += len(one[1].stops) * max(effort, 0.02)
    return groups


def _do(job: _Job) -> dict[int, Found]:
    done = {}
    for position, problem in job.problems:
        if job.run.clock.is_cancelled:
            break
        with _named(position):
            done[position] = construct_with(problem, job.settings)
        job.advance(1)
    return done


@contextmanager
def _named(position: int) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, MemoryError, ConnectionError) as error:
        kinds = TypeError, ValueError, MemoryError, ConnectionError
        kind = next(one for one in kinds if isinstance(error, one))
        raise kind(f"Problem {position}: {error}") from error
