"""One search over one problem: its state, and calls to the compiled loop."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import UnitPrices
from pyvrp_cwg.jit.arguments import Flattened, arrays_in
from pyvrp_cwg.jit.programs import Call, Program
from pyvrp_cwg.problem.routes import Routes, first_of
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.balancing import Balancing
from pyvrp_cwg.refine.annealing.job import anneal
from pyvrp_cwg.refine.annealing.settings import HEAVY, PENALTIES, SUBSIDIES, TRIALS
from pyvrp_cwg.refine.annealing.steps import moves_for, step_for
from pyvrp_cwg.refine.insertion.settings import EJECTION, INSERTION
from pyvrp_cwg.refine.moves.settings import ANCHORS, STRINGS
from pyvrp_cwg.refine.set_up.setting_up import set_up
from pyvrp_cwg.refine.set_up.survey import Awaited, survey_of
from pyvrp_cwg.refine.space.settings import NEIGHBOURS, SCALES
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.allocation import new_state
from pyvrp_cwg.refine.state.loading import check_room, load, routes_in
from pyvrp_cwg.refine.state.state import Moves
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, FORCE, HARD, IDLE, LINKS, PRICES
from pyvrp_cwg.refine.state.tables import Detailed, Ruled, Totals, pricing_for
from pyvrp_cwg.refine.tuning import as_record

_FEW_STOPS = 2000  # up to here, every stop could have a route
_SPARE_SLOTS = 16  # for routes, beyond twice those at the start
_BATCH = 256  # stops inserted in one call, so that Ctrl-C gets through
_LONGEST_CALL, _FIRST_STRIDE = 0.03, 1000  # seconds, and iterations
_SETTINGS = (
    ANCHORS,
    STRINGS,
    INSERTION,
    EJECTION,
    NEIGHBOURS,
    SCALES,
    HEAVY,
    PENALTIES,
    SUBSIDIES,
    TRIALS,
)


class Snapshot(NamedTuple):
    arrays: list[np.ndarray]
    progress: tuple[Any, ...]


class Search:
    """Work is counted in string removals, each with its share of the other moves."""

    def __init__(
        self,
        space: SearchSpace,
        routes: Routes | Awaited,
        seed: int,
        num_waiting: int = 0,
        even_prices: bool = False,
        poll: Callable[[], bool] = lambda: False,
        deferred: bool = False,
    ) -> None:
        """With ``even_prices``, a unit of each kind of violation counts alike. ``poll``
        is that of the ``Run``. A ``deferred`` search is set up by the first turn of its
        job.
        """
        self.space, self.poll, self.work, self._seed = space, poll, 0, seed
        slots = _num_slots(space, routes, num_waiting)
        moves, self.iterations_per_removal = moves_for(space)
        self.state = state = new_state(
            space, step_for(space), as_record(*_SETTINGS), moves, slots
        )
        self.trial_moves, self.exhaustive_moves = moves[1].table, moves[2].table
        if isinstance(routes, Routes):
            check_room(state, routes)
            routes = Awaited(_contiguous(routes), np.array([routes.num_routes]))
        self.progress, self.survey = (
            state.progress[0],
            survey_of(space, routes, num_waiting),
        )
        job = state.job
        job["phase"], job["seed"], job["per_removal"] = (
            IDLE,
            seed,
            self.iterations_per_removal,
        )
        self._pricing, self.balancing = pricing_for(space, len(state.nodes)), None
        if isinstance(self._pricing, Ruled):
            self.balancing = Balancing(
                space, self._pricing.constraints, len(state.routes)
            )
            self._pricing = self._pricing._replace(ledger=self.balancing.ledger)
        narrow, self._even_prices, self._stride = (
            space.narrow,
            even_prices,
            _FIRST_STRIDE,
        )
        self._metric: Any = Flattened(narrow)
        self.flattened: Any = Flattened(state)
        self._calls: dict[int, Call] = {}  # by table of moves
        is_two_way = (
            narrow.lengths is narrow.lengths_into and not space.problem.has_windows
        )
        is_two_way &= narrow.times is narrow.times_into
        own_times = narrow.times is not narrow.lengths or not narrow.row
        self._set_up = Call(
            set_up,
            self._metric,
            self.survey,
            self.flattened,
            int(is_two_way),
            int(own_times),
        )
        if not deferred:
            self.advance(0)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @property
    def typical(self) -> float:
        """The cost of a move."""
        return float(self.state.step["typical"])

    def advance(self, num_pieces: int) -> None:
        """Takes a turn at its job, after any set-up that this needs."""
        if (needs := self.state.job["needs"].item()) < PRICES:
            self._set_up()
        if needs == LINKS:
            self._weigh()
        self._call_with(self.state.moves.table)(num_pieces)

    def program(self) -> Program | None:
        """The turns of its job, unless Python must step in, or tables lack entries."""
        state = self.state
        if isinstance(self._pricing, Detailed) or not self.space.has_all_entries:
            return None
        turn = self._call_with(state.moves.table)
        outputs = [
            (one, one[None]) for one in (state.progress, *state.best, *state.last)
        ]
        given = state.step, state.job, state.tuned, state.vehicle_types, state.prizes
        moves = state.moves, state.trial_moves, state.exhaustive_moves
        known = {
            *map(
                id, arrays_in((*given, *moves, state.progress, state.best, state.last))
            )
        }
        scratch = [one for one in arrays_in(state) if id(one) not in known]
        scratch += self.survey.scratch
        if isinstance(self._pricing, Totals):
            scratch += self._pricing.summaries, self._pricing.fresh
        return Program([], [self._set_up, turn], [], state.job, scratch, outputs)

    @property
    def num_slots(self) -> int:
        """The most routes that it can hold."""
        return self.state.best.num_routes

    @property
    def num_violating(self) -> int:
        return int(self.progress["violating"])

    @property
    def violation(self) -> float:
        """The total violation, in which a forbidden edge outweighs all else."""
        return float(self.state.routes["violation"].sum()) + self.forbidden_penalty

    @property
    def forbidden_penalty(self) -> float:
        routes = self.state.routes
        return FORBIDDEN_COST * int(routes["forbidden"][routes["size"] > 0].sum())

    @property
    def cost(self) -> float:
        """The cost of the routes, less a constant. For a plain problem it is in units
        of distance.
        """
        charge = self.balancing.charge if self.balancing else 0.0
        return float(self.progress["cost"]) + charge

    @property
    def plan_excess(self) -> float:
        """By how much the routes, taken together, break a limit."""
        return self.balancing.excess if self.balancing else 0.0

    def routes(self) -> Routes:
        return routes_in(self.state, self.flattened)

    def best_routes(self) -> Routes | None:
        """The cheapest feasible routes seen, if there were any."""
        cost = self.cost + HARD * self.plan_excess
        if not self.num_violating and cost <= self.progress["best_cost"]:
            return self.routes()
        return self.kept_routes() if self.progress["best_cost"] < np.inf else None

    def kept_routes(self) -> Routes:
        """The last that were the best, or the start of a feasible job."""
        return first_of(self.state.best, int(self.progress["best_routes"]))

    def load(self, routes: Routes) -> None:
        check_room(self.state, routes)
        load(self._metric, self.flattened, _contiguous(routes))
        self.advance(0)

    def snapshot(self) -> Snapshot:
        books = self.progress["free_slots"], self.num_violating, self.progress["cost"]
        return Snapshot([one.view(np.uint8).copy() for one in self._edited], books)

    def restore(self, snapshot: Snapshot) -> None:
        for array, copy in zip(self._edited, snapshot.arrays):
            array.view(np.uint8)[:] = copy
        self.state.routes["ranked"] = 0
        self._forget_summaries()
        for name, value in zip(("free_slots", "violating", "cost"), snapshot.progress):
            self.progress[name] = value
        if has(self.space.problem, Trait.WORKLOADS):
            self.state.job["needs"] = PRICES  # which fills the ledger anew
            self.advance(0)

    def open_only_below(self, fixed_cost: float) -> None:
        """Sets dearer spare vehicles aside, until the next ``load``."""
        dear = self.space.problem.fleet.vehicles["fixed_cost"] >= fixed_cost
        if dear.all():  # a route may still change its vehicle
            self.progress["free_slots"] = 0
        else:
            self.state.vehicle_types["spare"][dear] = 0

    def weigh_violations(self, weight: float) -> None:
        self.state.routes["weight"][1:] = weight
        self.state.routes["slack"][1:] = self.state.step["tolerance"] / weight

    def anneal(
        self,
        work: float,
        temperature: float,
        moves: np.ndarray | None = None,
        **step: Any,
    ) -> None:
        """Anneals. Other keywords change fields of the step, for this call."""
        self.progress["temperature"] = temperature
        iterations = int(work * self.iterations_per_removal) + 1
        step["cooling"] = step.get("cooling", 1.0) ** (1 / iterations)
        done = 0
        while done < iterations:  # in short calls, so that Ctrl-C gets through
            began, wanted = perf_counter(), min(iterations - done, self._stride)
            done += (made := self._call(wanted, moves, **step))
            if self.poll() or made < wanted:
                break
            pace = wanted / max(perf_counter() - began, 1e-6)
            self._stride = 1 + int(_LONGEST_CALL * pace)
        # Never 0, as callers loop until some work is done.
        self.work += max(round(done / self.iterations_per_removal), 1)

    def force(self, moves: np.ndarray, **step: Any) -> None:
        """Makes one of these moves at any cost, and focuses on what it touched."""
        self._call(1, moves, task=FORCE, may_violate=1, **step)
        self.work += 1 + int(self.progress["focused"]) // STRINGS.removed

    def focus_on(self, stops: np.ndarray) -> None:
        self.state.focus[: len(stops)], self.progress["focused"] = stops, len(stops)

    def unfocus(self) -> None:
        self.progress["focused"] = self.progress["pinned"] = 0

    def insert(self, stops: np.ndarray, **step: Any) -> None:
        """Serves the required ones at any price, and the others where they pay."""
        for start in range(0, len(stops), _BATCH):
            batch = stops[start : start + _BATCH]
            self.state.pooled[: len(batch)] = batch
            self.state.pool["size"] = len(batch)
            self.force(self.state.moves.table, **step)
            self.unfocus()
            self.poll()

    @property
    def _edited(self) -> tuple[np.ndarray, ...]:
        return self.state.nodes, self.state.routes, self.state.vehicle_types

    def _forget_summaries(self) -> None:
        if isinstance(self._pricing, Detailed | Totals):
            self._pricing.fresh[:] = False

    def _call(self, iterations: int, moves: np.ndarray | None, **changes: Any) -> int:
        step, usual = self.state.step, self.state.step.item()
        for name, value in changes.items():
            step[name] = value
        done = self._call_with(self.state.moves.table if moves is None else moves)(
            iterations
        )
        step[()] = usual
        return done

    def _call_with(self, moves: np.ndarray) -> Call:
        if id(moves) not in self._calls:
            tables = self._pricing, self._metric, self.flattened
            self._calls[id(moves)] = Call(anneal, *tables, Moves(moves), 0)
        return self._calls[id(moves)]

    def _weigh(self) -> None:
        """Gives the constraints the prices that the set-up has found."""
        step, load_prices, typical = (
            self.state.step,
            self.state.load_prices,
            self.typical,
        )
        if self.balancing:
            self.balancing.scale(step)
        if self._even_prices:
            step["distance_price"] = step["time_price"] = load_prices[:] = typical = 1.0
        if isinstance(self._pricing, Detailed):
            rates = float(step["distance_price"]), float(step["time_price"])
            constraints = self._pricing.constraints.weighted(
                UnitPrices(typical, *rates, load_prices)
            )
            self._pricing = self._pricing._replace(constraints=constraints)


def _num_slots(space: SearchSpace, routes: Routes | Awaited, num_waiting: int) -> int:
    problem, fixed_costs = space.problem, space.problem.fleet.columns["fixed_cost"]
    slots = (
        space.size
        if isinstance(routes, Awaited)
        else 2 * routes.num_routes + num_waiting + _SPARE_SLOTS
    )
    may_split = len(fixed_costs) > 1 or has(problem, Trait.WORKLOADS)
    if min(fixed_costs) < 0 or (may_split and space.size <= _FEW_STOPS):
        slots = space.size
    return min(slots, problem.fleet.size, space.size)


def _contiguous(routes: Routes) -> Routes:
    return Routes._make([np.ascontiguousarray(one, np.int64) for one in routes])
