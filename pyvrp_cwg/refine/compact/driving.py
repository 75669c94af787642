"""Which problems take the compact path, and Python's side of one job."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.compact.job import search_job
from pyvrp_cwg.refine.compact.reading import read
from pyvrp_cwg.refine.compact.savings import savings_job
from pyvrp_cwg.refine.compact.workspace import (
    COOLING,
    DECLINED,
    MOST_STOPS,
    NUM_PIECES,
    Order,
    Workspace,
    workspace_for,
)
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.insertion.settings import INSERTION
from pyvrp_cwg.refine.schedule.schedule import (
    REPEATED_FROM,
    REPEATED_UNTIL,
    temperatures,
    usual_work,
)
from pyvrp_cwg.refine.schedule.settings import PENALTIES
from pyvrp_cwg.savings.params import integer_weights, shapes_from

SUPPORTS = Supports(
    "compact path",
    Trait.MATRICES
    | Trait.PROFILES
    | Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.ASYMMETRIC
    | Trait.FORBIDDEN_EDGES  # which it declines on reading, as that is quicker
    | traits.DEPOTS
    | traits.ONE_LOAD
    | traits.WINDOWS
    | Trait.FIXED_COSTS,
)
_MIXER = 0x9E37_79B9_7F4A_7C15  # so that seeds in a row give unrelated draws
_STRIDES, _LONGEST_STRIDE = 16, 10_000  # at least; and work, between looks at the clock
_FIRST_PACE = 50_000  # work in a second, until it has been measured


class Found(NamedTuple):
    """Feasible routes of the problem, and the work that they took."""

    routes: Routes
    cost: int
    pairs: int
    work: int


class Request(NamedTuple):
    problem: Problem
    order: Order  # whose iterations are counted in removals as yet
    shapes: np.ndarray


def request_for(
    problem: Problem, effort: float, seed: int, shape: float, vary_shape: bool = True
) -> Request | None:
    """None if the problem or the effort is for the general path."""
    size, fleet = problem.num_clients, problem.fleet
    if not (0 < size < MOST_STOPS and SUPPORTS.covers(problem)):
        return None
    vehicles, shapes = fleet.columns, _weights(shape, vary_shape and effort > 0)
    has_windows = has(problem, Trait.WINDOWS)
    order = Order(
        size + 1,
        fleet.capacity.item(0) if fleet.capacity.size else 0,
        min(vehicles["count"][0], size),
        vehicles["fixed_cost"][0] / vehicles["distance_cost"][0],
        has_windows or has(problem, Trait.WORKING_HOURS),
        has_windows,
        len(shapes),
    )
    if not effort:
        return Request(problem, order, shapes)
    trips = int(problem.delivery[-size:].sum()) / max(order.capacity, 1)
    is_tight = has_windows and trips >= PENALTIES.fullness * order.num_vehicles
    if is_tight or size <= INSERTION.exhaustive_until:
        return None
    if effort >= REPEATED_FROM and (
        size <= REPEATED_UNTIL or effort >= size / POPULATION.stops_per_effort
    ):
        return None
    hot, cold = temperatures(effort, has_windows, has_windows)
    work = effort * size * usual_work(size, size / max(trips, 1), not order.timed)
    order = order._replace(
        seed=(int(seed) + 1) * _MIXER % (1 << 63),
        iterations=math.ceil(work),
        hot=hot,
        cooling=(cold / hot) ** (1 / (NUM_PIECES - 1)),
    )
    return Request(problem, order, shapes)


@lru_cache(64)
def _weights(shape: float, is_varied: bool) -> np.ndarray:
    shapes = [shape, *shapes_from(shape)] if is_varied else [shape]
    return np.array([integer_weights(one) for one in shapes])


class Job:
    """A request in a workspace. Making it reads the problem."""

    def __init__(self, request: Request, workspace: Workspace) -> None:
        problem, order, shapes = request
        self._problem, self._order, self._workspace = problem, order, workspace
        tables, vehicles = workspace.tables, problem.fleet.vehicles
        tables.order[()], tables.shapes[: len(shapes)] = order, shapes
        if order.iterations:
            self.plan_work(order.iterations)
        flat = workspace.flat_tables
        read(problem.metric, problem.stops, problem.delivery, vehicles, flat)

    def plan_work(self, work: float) -> None:
        """Sets the removals of all pieces together, for the pieces that are left."""
        iterations = work * self._workspace.iterations_per_removal
        self._workspace.tables.order["iterations"] = math.ceil(iterations)

    def call(self, num_pieces: int) -> tuple[Any, ...]:
        """The kernel that does so many more pieces of the job, and its arguments."""
        workspace = self._workspace
        if not self._order.iterations:
            return savings_job, workspace.flat_tables
        tables = workspace.flat_tables, workspace.flat_searching
        return search_job, workspace.pricing(self._order), *tables, num_pieces

    def advance(self, num_pieces: int) -> None:
        kernel, *arguments = self.call(num_pieces)
        kernel(*arguments)

    @property
    def is_cooling(self) -> bool:
        return bool(self._workspace.tables.job["stage"] == COOLING)

    def found(self) -> Found | None:
        """The best routes so far, or None if the job was declined."""
        problem, workspace = self._problem, self._workspace
        stage, count, length, pairs, iterations, *_ = workspace.tables.job.item()
        if stage == DECLINED or length < 0:
            return None
        (stops, offsets, _), vehicles = workspace.tables.found, problem.fleet.columns
        routes = Routes(
            stops[: self._order.size - 1] + (problem.num_depots - 1),
            offsets[: count + 1].copy(),
            np.zeros(count, np.int64),
        )
        cost = length * vehicles["distance_cost"][0] + count * vehicles["fixed_cost"][0]
        work = iterations and math.ceil(iterations / workspace.iterations_per_removal)
        return Found(routes, cost, pairs, work)


def do_at_once(request: Request) -> Found | None:
    with workspace_for(request.order) as workspace:
        (job := Job(request, workspace)).advance(NUM_PIECES)
        return job.found()


def do_in_strides(
    request: Request, run: Run, on_better: Callable[[Found], object]
) -> Found | None:
    """It finds the same routes, unless the run's clock changes the work."""
    planned, clock = request.order.iterations, run.clock
    stride = max(NUM_PIECES // (_STRIDES + planned // _LONGEST_STRIDE), 1)
    with workspace_for(request.order) as workspace:
        (job := Job(request, workspace)).advance(0)
        found, began = job.found(), clock.elapsed
        for done in range(0, NUM_PIECES, stride):
            if found is None or not job.is_cooling:
                break
            on_better(found)
            if run.poll() or clock.expired:
                break
            if clock.limited:
                pace = found.work / max(clock.elapsed - began, 1e-6) or _FIRST_PACE
                affordable = pace * clock.left * NUM_PIECES / (NUM_PIECES - done)
                job.plan_work(min(affordable, run.limit(planned)))
            job.advance(stride)
            found = job.found()
        return found
