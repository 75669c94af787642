"""The arrays in which one small problem after another is solved.

Stop 0 is the depot: routes start from its row, and end at its column. A job finds
whatever the last one left in its scratch arrays, so it must write before it reads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.lateness import WINDOW, Lateness
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.constraints.timing import TIMING
from pyvrp_cwg.jit.arguments import Flattened
from pyvrp_cwg.problem.metric import Narrow
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import COMPILED_SETTINGS
from pyvrp_cwg.refine.moves import remove_strings
from pyvrp_cwg.refine.moves.catalogue import move_table, table_of
from pyvrp_cwg.refine.moves.move import ProblemKind
from pyvrp_cwg.refine.space.proximity import NeighbourEdges
from pyvrp_cwg.refine.space.settings import NEIGHBOURS, SCALES
from pyvrp_cwg.refine.stages.settings import HEAVY
from pyvrp_cwg.refine.state.loading import empty_state
from pyvrp_cwg.refine.state.state import VEHICLE_TYPE, Layout, State, record_of
from pyvrp_cwg.refine.state.step import Step
from pyvrp_cwg.refine.state.tables import OnlyLateness, Windows
from pyvrp_cwg.refine.tuning import Tuned, as_record

STOP_BITS = 8
MOST_STOPS = (
    1 << STOP_BITS
)  # with the depot. Beyond, the general set-up matters little.
_ROOM_STEP = 16  # stops; problems of nearly equal size share a workspace
DIGIT_BITS = 12  # at most, in one pass of the sort
NUM_PIECES = 64  # of the cooling, each with a temperature of its own
_MOST_SHAPES = 11
_MOST_IDLE = 64  # workspaces that are kept for later calls

NEW, COOLING, DONE, DECLINED = range(4)  # the stages of a job


def _record(kinds: dict[str, Any]) -> np.dtype:
    return np.dtype([(name, kind) for name, kind in kinds.items()], align=True)


class Order(NamedTuple):
    """What Python asks of a job. ``size`` counts the depot too."""

    size: int
    capacity: int
    num_vehicles: int
    route_cost: float  # the fixed cost of a vehicle, as a distance
    timed: int  # whether any time is limited
    has_windows: int  # at clients
    num_shapes: int
    seed: int = 0
    iterations: int = 0
    hot: float = 0.0
    cooling: float = 1.0  # the temperature's factor after each piece of the iterations


# The first fields are for Python. `piece` is the next to anneal, in a phase that runs
# from `first_piece` to just before `last_piece`.
_JOB = record_of(
    i8="stage num_routes length pairs iterations piece first_piece last_piece two_way"
)
# A route while savings merge it. All but `next` are kept up to date at its two ends.
_END = np.dtype(
    [("timing", TIMING), ("load", "i8"), ("mate", "i4"), ("next", "i4")], align=True
)


class Tables(NamedTuple):
    """A problem, and what savings need."""

    order: Any  # one record, with the fields of `Order`
    job: Any  # one _JOB
    metric: Narrow
    demands: np.ndarray
    lateness: Lateness
    shapes: np.ndarray  # the weights of the depot's legs and the link, for each to try
    found: Routes
    # The rest is scratch.
    tried: Routes
    points: np.ndarray
    pairs: np.ndarray
    digits: np.ndarray
    ends: np.ndarray
    roles: np.ndarray


class Searching(NamedTuple):
    """What the search needs beyond the tables."""

    state: State
    tuned: np.ndarray  # one record of the settings that only the set-up reads
    keys: np.ndarray  # scratch, by stop
    samples: np.ndarray  # scratch, by stop and sample, twice


class Workspace:
    def __init__(self, room: int, timed: int, has_windows: int) -> None:
        self.room, self.timed, self._has_windows = room, timed, has_windows
        lengths = np.zeros((room, room), np.int32)
        self.tables = Tables(
            np.zeros((), _record(Order.__annotations__)),
            np.zeros((), _JOB),
            Narrow(lengths, np.zeros_like(lengths) if timed else lengths),
            np.zeros(room, np.int64),
            Lateness(np.zeros(room, WINDOW)),
            np.zeros((_MOST_SHAPES, 2), np.int64),
            _room_for_routes(room),
            _room_for_routes(room),
            np.empty((2, room)),
            np.empty((2, room * room), np.int64),
            np.empty(1 << DIGIT_BITS, np.int32),
            np.empty(room, _END),
            np.empty(room, np.uint8),
        )
        self.flat_tables: Any = Flattened(self.tables)

    @cached_property
    def searching(self) -> Searching:
        room = self.room
        count = NEIGHBOURS.choosy_count if self._has_windows else NEIGHBOURS.count
        shape = room, min(count, room)
        state = empty_state(
            np.zeros((), _record(Step.__annotations__)),
            as_record(*COMPILED_SETTINGS),
            np.zeros((), _record(Layout.__annotations__)),
            np.zeros(1, VEHICLE_TYPE),
            (room, room, room),
        )._replace(
            move_table=move_table(ProblemKind(), plain=True),
            neighbours=np.empty(shape, np.uint32),
            edges=NeighbourEdges(
                np.empty(shape, np.float32), np.empty(shape, np.uint32)
            ),
            scales=np.empty(room),
            sort_keys=np.empty((room, 8 if self._has_windows else 6), np.float32),
            load_prices=np.empty(2),
            best=self.tables.found,
        )
        return Searching(
            state,
            as_record(NEIGHBOURS, SCALES, HEAVY),
            np.empty(room, np.int32),
            np.empty((2, room * SCALES.samples)),
        )

    @cached_property
    def flat_searching(self) -> Any:
        return Flattened(self.searching)

    @cached_property
    def iterations_per_removal(self) -> float:
        moves = self.searching.state.move_table
        return float(1 / (moves == table_of(remove_strings.MOVE)).mean())

    def pricing(self, order: Order) -> Capacity | Windows:
        if not self.timed:
            return Capacity(self.tables.demands, order.capacity, order.route_cost)
        constraints = OnlyLateness(self.tables.lateness)
        return Windows(order.capacity, order.route_cost, constraints, *self._summaries)

    def inputs(self, order: Order) -> list[np.ndarray]:
        """What Python writes for a job. All else may begin as zeros."""
        tables = self.tables
        arrays = [tables.order, *tables.metric, tables.demands, *tables.lateness]
        if order.iterations:
            state = self.searching.state
            arrays += state.tuned, state.move_table, self.searching.tuned
        return [*arrays, tables.shapes]

    @property
    def outputs(self) -> list[np.ndarray]:
        return [self.tables.job, *self.tables.found]

    @cached_property
    def _summaries(self) -> tuple[np.ndarray, np.ndarray]:
        count = 2 * len(self.searching.state.nodes)
        return np.empty(count, np.dtype([*Lateness.SUMMARY])), np.empty(count, bool)


def _room_for_routes(room: int) -> Routes:
    return Routes(*(np.zeros(size, np.int64) for size in (room, room + 1, room)))


def shape_of(order: Order) -> tuple[int, int, int]:
    return order.size + -order.size % _ROOM_STEP, order.timed, order.has_windows


_idle: dict[tuple[Any, ...], list[Workspace]] = {}


@contextmanager
def workspace_for(order: Order) -> Iterator[Workspace]:
    """Lends one out. Making it anew would take as long as a job without any effort."""
    key = *shape_of(order), Tuned.num_changes
    try:
        workspace = _idle[key].pop()
    except (KeyError, IndexError):
        workspace = Workspace(*shape_of(order))
    yield workspace
    if len(_idle) > _MOST_IDLE:
        _idle.clear()
    _idle.setdefault(key, []).append(workspace)
