"""Routes for a data set of equal-sized problems, from arrays to arrays."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from queue import SimpleQueue
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.jit.programs import run_rows
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.refine import MOST_NODES, Given, GpuJobs, Template
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.construct import construct_with
from pyvrp_cwg.standalone.many import listed_positions, progress_bar

_LARGEST = 1e100  # so that a square is finite
_CHECKED, _ON_CARD = 1 << 18, 1 << 22  # nodes at once
_CHUNK = 600  # nodes at effort 1, which take a few hundredths of a second
_SAVINGS_EFFORT = 0.01  # that takes as long as savings
_CHUNKS_EACH = 16  # at least, for a thread, so that all end together


class Tours(NamedTuple):
    """A row for each problem."""

    tours: np.ndarray
    costs: np.ndarray
    feasible: np.ndarray


def construct_arrays(
    points: ArrayLike,
    demands: ArrayLike,
    capacity: ArrayLike,
    *,
    windows: ArrayLike | None = None,
    service: ArrayLike | None = None,
    effort: float | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    display: bool = False,
) -> Tours:
    """Builds routes for many problems of one size, each with an unlimited fleet.

    A problem's routes depend on the effort and the seed, and not on the other problems,
    the device or the threads.

    Parameters
    ----------
    points
        Coordinates of shape (problems, nodes, 2), in any unit. Node 0 is the depot.
    demands
        Of shape (problems, nodes). The depot's is not used. If they have fractions, a
        route may exceed the capacity by up to a millionth of it.
    capacity
        One number, or one for each problem.
    windows
        The earliest and latest start of each visit, of shape (problems, nodes, 2). The
        depot's are the hours of every route. Time equals distance.
    service
        The time that each visit takes, of shape (problems, nodes).
    effort, seed, threads
        As for :func:`construct`.
    device
        With ``"cuda"``, problems of up to 1,024 nodes are solved on the GPU. ``"auto"``
        is the CPU.
    display
        Whether to show a progress bar.

    Returns
    -------
    tuple
        A named tuple of three arrays. A row of ``tours`` has the clients in order, with
        0 for each return to the depot and as padding. ``costs`` are unrounded lengths,
        in the unit of the points. ``feasible`` says whether each keeps every limit.

    Raises
    ------
    ValueError
        If a problem is faulty, before any is solved. The message begins with its
        position.

    Warns
    -----
    SeedWarning
        Once, if some problems have no feasible routes.
    """
    settings = Settings(effort, seed, device, threads=threads)
    given = _checked(points, demands, capacity, windows, service)
    with progress_bar(display, len(given.points)) as advance:
        found = tours_for(given, settings, advance)
    if len(flawed := np.flatnonzero(~found.feasible)):
        warn_of(
            f"{listed_positions(flawed.tolist(), len(found.costs))} Each has a client "
            "that is too heavy for a vehicle, or out of reach in time, even on its own."
        )
    return found


def tours_for(
    given: Given,
    settings: Settings,
    advance: Callable[[int], object],
    jobs: GpuJobs | None = None,
) -> Tours:
    (count, size), threads = given.demands.shape, num_threads(settings.threads)
    if settings.device == "cuda" and jobs is None:
        from pyvrp_cwg.savings.cuda import runtime

        jobs = GpuJobs(runtime.open_gpu())
    step = min(
        _CHUNK / size / (settings.level + _SAVINGS_EFFORT),
        count / threads / _CHUNKS_EACH,
    )
    if size > MOST_NODES:
        jobs = None
    elif jobs:
        step, threads = _ON_CARD / size, 1
    firsts, halt, interrupt = (
        range(0, count, max(int(step), 1)),
        np.zeros(1, np.int64),
        Event(),
    )
    idle: SimpleQueue[_Solver] = SimpleQueue()
    for _ in range(min(threads, len(firsts))):
        idle.put(_Solver(given, replace(settings, interrupt=interrupt), halt, jobs))
    verdicts, chunks, waiting = np.zeros((count, 3)), {}, iter(firsts)

    def work(_: int) -> None:
        solver = idle.get()
        for first in waiting:
            if halt[0]:
                return
            rows = slice(first, first + firsts.step)
            chunks[first] = solver.tours(
                Given._make(one[rows] for one in given), verdicts[rows], advance
            )

    def stop() -> None:
        halt[0] = 1
        interrupt.set()

    in_threads(work, range(idle.qsize()), threads, stop, apart=jobs is None)
    tours = np.zeros((count, int(verdicts[:, 2].max(initial=0))), np.int32)
    for first in firsts:
        chunk = chunks.pop(first)
        tours[first : first + len(chunk), : chunk.shape[1]] = chunk
    return Tours(tours, verdicts[:, 0].copy(), verdicts[:, 1] > 0)


class _Solver:
    """The arrays in which one thread solves chunk after chunk."""

    def __init__(
        self, given: Given, settings: Settings, halt: np.ndarray, jobs: GpuJobs | None
    ) -> None:
        self._settings, self._halt, self._jobs = settings, halt, jobs
        size = given.demands.shape[1]
        self._template = template = Template(size, given.service.size > 0)
        self._program = (
            template.program(settings.level, settings.seed)
            if 1 < size <= MOST_NODES
            else None
        )

    def tours(
        self, given: Given, verdicts: np.ndarray, advance: Callable[[int], object]
    ) -> np.ndarray:
        """Fills the verdicts in, and returns the tours without needless padding."""
        given = Given._make(np.ascontiguousarray(one, float) for one in given)
        template, count = self._template, len(verdicts)
        tours = np.zeros((count, len(template.answer.tour)), np.int32)
        if self._program is None:
            for row in range(count):
                tours[row], verdicts[row] = self._in_stages(
                    Given._make(one[row] for one in given)
                )
                advance(1)
        elif self._jobs:
            program = template.with_rows(self._program, given, [tours, verdicts])
            for _, done in self._jobs.run([(None, program)]):
                advance(done)
        else:
            run_rows(
                template.with_rows(self._program, given, [tours, verdicts]),
                range(count),
                self._halt,
            )
            advance(count)
        return tours[:, : int(verdicts[:, 2].max())].copy()

    def _in_stages(self, given: Given) -> Any:
        template = self._template
        for own, row in zip(template.given, given):
            own[...] = row
        template.scale()
        settings = replace(self._settings, device="cpu", threads=1)
        template.judge(construct_with(replace(template.problem), settings).routes)
        return template.answer


def _checked(
    points: Any, demands: Any, capacity: Any, windows: Any, service: Any
) -> Given:
    """Copies nothing that is an array already, so a file on disk can be mapped."""
    points = _numbers("points", points)
    if points.ndim != 3 or points.shape[2] != 2 or not points.shape[1]:
        raise ValueError(
            f"points must have shape (problems, nodes, 2), not {points.shape}."
        )
    shape, capacity = points.shape[:2], _numbers("capacity", capacity)
    if capacity.shape not in ((), shape[:1]):
        raise ValueError(
            f"capacity must be one number or {shape[0]}, not shape {capacity.shape}."
        )
    given = Given(
        points,
        _numbers("demands", demands, shape),
        np.broadcast_to(capacity, shape[:1])[:, None],
        np.zeros((shape[0], 0, 2))
        if windows is None
        else _numbers("windows", windows, (*shape, 2)),
        np.broadcast_to(0.0, shape)
        if service is None
        else _numbers("service", service, shape),
    )
    for first in range(0, shape[0], step := 1 + _CHECKED // shape[1]):
        faults = _faults(
            Given._make(np.asarray(one[first : first + step], float) for one in given)
        )
        if found := [
            (np.argwhere(~is_fine)[0], text)
            for is_fine, text in faults
            if not is_fine.all()
        ]:
            (row, node, *_), text = min(found, key=lambda one: one[0][0])
            raise ValueError(f"Problem {first + row}: {text.format(node)}.")
    return given._replace(service=given.service[:, : given.windows.shape[1]])


def _numbers(
    name: str, values: Any, shape: tuple[int, ...] | None = None
) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(
            f"{name} has rows of different lengths. Use construct_many."
        ) from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be numbers, not of type {array.dtype}.")
    if shape is not None and array.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape}, depots included, not {array.shape}."
        )
    return array


def _faults(given: Given) -> Iterator[tuple[np.ndarray, str]]:
    """Yields where each requirement holds, by problem and node."""
    yield (
        np.abs(given.points) <= _LARGEST,
        "node {} has a coordinate that is vast or missing",
    )
    for name, values in ("demand", given.demands), ("service time", given.service):
        yield (
            (values >= 0) & (values <= _LARGEST),
            f"node {{}} has a {name} below 0, vast or missing",
        )
    yield given.capacity > 0, "the capacity must be above 0"
    opens, closes = given.windows[..., 0], given.windows[..., 1]
    yield np.abs(opens) <= _LARGEST, "the window of node {} opens at no finite time"
    yield opens <= closes, "the window of node {} closes before it opens, or at no time"
