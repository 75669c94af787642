"""One search over one problem: its state, and calls to the compiled loop."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import UnitPrices
from pyvrp_cwg.constraints.fixed_cost import FixedCost
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.jit.arguments import Flattened
from pyvrp_cwg.problem.routes import Routes, mean_route_size
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.anneal import anneal
from pyvrp_cwg.refine.annealing.balancing import Balancing
from pyvrp_cwg.refine.annealing.steps import step_for
from pyvrp_cwg.refine.insertion.settings import EJECTION, INSERTION
from pyvrp_cwg.refine.moves import remove_strings
from pyvrp_cwg.refine.moves.catalogue import move_table, table_of
from pyvrp_cwg.refine.moves.move import kind_of
from pyvrp_cwg.refine.moves.settings import ANCHORS, STRINGS
from pyvrp_cwg.refine.space.scales import scales_of
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.loading import (
    best_in,
    check_room,
    load,
    new_state,
    routes_in,
)
from pyvrp_cwg.refine.state.state import State
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, FORCE, HARD, PRICE
from pyvrp_cwg.refine.state.tables import Detailed, Ruled, pricing_for
from pyvrp_cwg.refine.tuning import as_record

_FEW_STOPS = 2000  # up to here, every stop could have a route
_SPARE_SLOTS = 16  # for routes, beyond twice those at the start
_BATCH = 256  # stops inserted in one call, so that Ctrl-C gets through
_LONGEST_CALL, _FIRST_STRIDE = 0.03, 1000  # seconds, and iterations
COMPILED_SETTINGS = ANCHORS, STRINGS, INSERTION, EJECTION


class Snapshot(NamedTuple):
    arrays: list[np.ndarray]
    progress: tuple[Any, ...]


class Search:
    """Work is counted in string removals, each with its share of the other moves."""

    def __init__(
        self,
        space: SearchSpace,
        routes: Routes,
        seed: int,
        num_waiting: int = 0,
        even_prices: bool = False,
        poll: Callable[[], bool] = lambda: False,
    ) -> None:
        """With ``even_prices``, a unit of each kind of violation counts alike.

        ``poll`` is that of the ``Run``.
        """
        self.poll = poll
        self.space, self.rng, self.work = space, np.random.default_rng(seed), 0
        problem, constraints = space.problem, space.constraints
        self.scales = scales = scales_of(space, routes)
        self.mean_size = mean_route_size(problem, routes, num_waiting) or space.size
        step = step_for(space, scales, self.mean_size)
        prices = scales.unit_prices
        if even_prices:
            scales = scales._replace(load_prices=np.ones_like(scales.load_prices))
            prices = UnitPrices(1.0, 1.0, 1.0, scales.load_prices)
        if isinstance(constraints, Constraints):
            own = constraints.vehicles.copy()  # as subsidies change the fixed costs
            constraints = constraints._replace(vehicles=own, fixed_cost=FixedCost(own))
            constraints = constraints.weighted(prices)

        slots = 2 * routes.num_routes + num_waiting + _SPARE_SLOTS
        fixed_costs = problem.fleet.vehicles["fixed_cost"]
        may_split = len(fixed_costs) > 1 or has(problem, Trait.WORKLOADS)
        if fixed_costs.min() < 0 or (may_split and space.size <= _FEW_STOPS):
            slots = max(slots, space.size)
        slots = min(slots, problem.fleet.size, space.size)
        self.state = new_state(
            space, scales, step, as_record(*COMPILED_SETTINGS), slots, seed
        )
        self.progress = self.state.progress[0]
        self._pricing = pricing_for(space, constraints, len(self.state.nodes))
        self._balancing: Balancing | None = None
        if isinstance(self._pricing, Ruled):
            self._balancing = Balancing(
                space, self._pricing.constraints, self.scales, len(self.state.routes)
            )
            self._pricing = self._pricing._replace(ledger=self._balancing.ledger)
        self._counts = problem.fleet.vehicles["count"].copy()
        self._tables: tuple[Any, Any] = (
            Flattened(self._pricing),
            Flattened(problem.metric),
        )
        self._state = State._make(map(Flattened, self.state))

        kind = kind_of(problem, step)
        self._moves = move_table(kind, space.plain)
        self.trial_moves = move_table(kind, space.plain, for_trials=True)
        self.exhaustive_moves = move_table(kind._replace(tiny=True), space.plain)
        removals = self._moves == table_of(remove_strings.MOVE)
        self.iterations_per_removal = 1 / removals.mean()
        self._stride = _FIRST_STRIDE
        # Children are loaded by the thousand, and flattening is most of that.
        self._loading: Any = Flattened(
            self._state._replace(step=step._replace(task=PRICE))
        )
        self.load(routes)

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
        charge = self._balancing.charge if self._balancing else 0.0
        return float(self.progress["cost"]) + charge

    @property
    def plan_excess(self) -> float:
        """By how much the routes, taken together, break a limit."""
        return self._balancing.excess if self._balancing else 0.0

    @property
    def plan_penalty(self) -> float:
        return self._balancing.penalty if self._balancing else 0.0

    def temper(self, progress: float, work: float) -> None:
        """Says how far a schedule has got, and its work for each stop."""
        if self._balancing:
            self._balancing.temper(progress, work)

    def routes(self) -> Routes:
        return routes_in(self.state, self._loading)

    def best_routes(self) -> Routes | None:
        """The cheapest feasible routes seen, if there were any."""
        cost = self.cost + HARD * self.plan_excess
        if not self.num_violating and cost <= self.progress["best_cost"]:
            return self.routes()
        return best_in(self.state) if self.progress["best_cost"] < np.inf else None

    def load(self, routes: Routes) -> None:
        check_room(self.state, routes)
        routes = Routes._make(np.ascontiguousarray(one, np.int64) for one in routes)
        load(self._tables[1], self._loading, routes, self._counts)
        self._forget_summaries()
        anneal(*self._tables, self._loading, 0)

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
            anneal(*self._tables, self._loading, 0)  # which fills the ledger anew

    def subsidise(self, by_stop: np.ndarray, per_route: float) -> None:
        """Adds to the prizes, and takes so many scales off each fixed cost. It forgets
        the best routes.
        """
        real, slots = self.space.prizes, self.state.routes[1:]
        self.state.nodes["prize"][: len(real)] = real + np.round(by_stop)
        if isinstance(self._pricing, Detailed):
            amount = int(per_route * self.scales.typical)
            fixed_costs = self.space.problem.fleet.vehicles["fixed_cost"]
            self._pricing.constraints.vehicles["fixed_cost"] = fixed_costs - amount
        self.progress["best_cost"] = np.inf
        weights = np.full(len(slots), slots["weight"][0])
        in_use = slots["weight"][slots["size"] > 0]
        self.load(self.routes())  # which gives the routes other slots
        weights[slots["size"] > 0] = in_use
        self.weigh_violations(weights)

    def open_only_below(self, fixed_cost: float) -> None:
        """Sets dearer spare vehicles aside, until the next ``load``."""
        dear = self.space.problem.fleet.vehicles["fixed_cost"] >= fixed_cost
        if dear.all():  # a route may still change its vehicle
            self.progress["free_slots"] = 0
        else:
            self.state.vehicle_types["spare"][dear] = 0

    def weigh_violations(self, weight: float | np.ndarray, reach: float = 1) -> None:
        """``reach`` is a factor on the overload that is worth trying."""
        self.state.routes["weight"][1:] = weight
        self.state.routes["slack"][1:] = reach * self.state.step.tolerance / weight

    def anneal(
        self,
        work: float,
        temperature: float,
        moves: np.ndarray | None = None,
        **step: Any,
    ) -> None:
        """Anneals. Other keywords change fields of ``Step``, for this call."""
        moves = self._moves if moves is None else moves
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
        self.work += 1 + int(self.progress["focused"]) // self.state.step.mean_removed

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
            self.force(self._moves, **step)
            self.unfocus()
            self.poll()

    @property
    def _edited(self) -> tuple[np.ndarray, ...]:
        return self.state.nodes, self.state.routes, self.state.vehicle_types

    def _forget_summaries(self) -> None:
        if isinstance(self._pricing, Detailed):
            self._pricing.fresh[:] = False

    def _call(self, iterations: int, moves: np.ndarray, **changes: Any) -> int:
        step = self.state.step._replace(**changes)
        state = self._state._replace(step=step, move_table=moves)
        return anneal(*self._tables, state, iterations)
