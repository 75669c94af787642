"""What a constraint is: one kind of price or limit, for the search and for the judge.

A *front* is a route from its start depot through some stop, and a *back* is one from
some stop to its end depot. Each has a *summary*: a record that says enough about it to
price any front joined to any back in constant time. That is how an insertion is priced.
"""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import sentence
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Legs, Routes
from pyvrp_cwg.problem.tours import Tour
from pyvrp_cwg.problem.traits import Trait

Leg = tuple[int, int]  # the length of an edge, and the time that it takes
# So a plan is late or overloaded before it breaks a rule that says who serves what.
FIRM_EXCESS = 1 << 40


class Term(NamedTuple):
    """The names under which an assessment lists one charge of each route."""

    amount: str = ""  # of what is paid for, such as "distance"
    excess: str = ""  # of what breaks the limit, such as "time warp"; users see it
    limit: str = ""  # what a message calls that limit, such as "a time limit"
    is_firm: bool = False  # whether a unit of excess counts as `FIRM_EXCESS`


class Charge(NamedTuple):
    """A route costs ``rate * amount``, and breaks a limit if it has a violation."""

    rate: int
    amount: int
    violation: float  # the excess over the limit, times the constraint's weight


class UnitPrices(NamedTuple):
    """The cost that the search equates with a unit of each. They make weights."""

    move: float  # a typical move
    distance: float
    time: float
    loads: np.ndarray  # by dimension


class Workload(NamedTuple):
    """A price or a limit on the whole plan, by an amount that each route has."""

    name: str  # what a message calls it
    amount: str  # that of some `Term`
    price: float = 0  # for each unit of the largest
    within: float = np.inf  # each route must be within this share of the mean


class Itineraries(NamedTuple):
    """The calls of some routes, with their starts and ends."""

    stops: np.ndarray
    lengths: np.ndarray  # of the leg into each
    travel: np.ndarray  # and its time
    releases: np.ndarray  # at a depot: of the goods for the trip that begins there
    offsets: np.ndarray  # by route
    vehicle_types: np.ndarray


class Judged(Protocol):
    """What a constraint may ask of the ``Plan`` that it is judging."""

    problem: Problem
    routes: Routes
    legs: Legs

    @property
    def tours(self) -> list[Tour]: ...
    @property
    def totals(self) -> np.ndarray: ...
    @property
    def excesses(self) -> np.ndarray: ...
    def driver(self, route: int) -> str: ...


class Constraint:
    """One on single routes is a named tuple of its data that also derives from this
    class. It has those of the following ``@inline`` methods that it needs.

    ``start_front(summaries, new, vehicle_type)``
        Summarises the start depot alone. ``start_back`` does so for the end depot.
    ``extend_front(summaries, new, old, stop, leg, vehicle_type)``
        Summarises front ``old``, then a leg, then a stop. ``extend_back`` summarises a
        stop, then a leg, then back ``old``. A stop that is a depot is a reload.
    ``price(summaries, front, leg, back, vehicle_type)``
        Returns a ``Charge`` for each of the ``TERMS``, for the route that these make.
    ``least_charge(stop, detour, vehicle_type)``
        Returns a tuple of one float: the least that a stop adds to any route. It rules
        most positions out before they are priced, and shows which stops would be
        cheaper on another vehicle.
    ``may_join(places, stop, travel, vehicle_type)``
        Returns a tuple of one bool: whether a stop, or nothing if it is 0, can go
        between a front and a back in time. It screens moves. The ``places`` are the
        front, a spare one and the back, and ``travel`` has the times of both legs.

    ``new``, ``old``, ``front`` and ``back`` are places in the array ``summaries``, and
    ``new`` may be the same as ``old``.
    """

    TRAIT: ClassVar[Trait] = Trait.UNLISTED  # of a problem to which it is added
    SUMMARY: ClassVar[tuple[tuple[str, Any], ...]] = ()  # its fields in the record
    TERMS: ClassVar[tuple[Term, ...]] = ()
    PAUSES: ClassVar[bool] = False  # whether it has a `schedule`
    IS_TALLY: ClassVar[bool] = False  # whether it only counts, for its `workloads`
    WORK: ClassVar[float] = 1  # that an effort buys, as it may slow each move down

    # For the search.

    def bound_to(self, problem: Problem) -> Self:
        """Returns a copy with what it needs of the problem to which it was added."""
        return self

    def is_idle(self, problem: Problem) -> bool:
        """Whether it can neither forbid nor price anything, so the search drops it."""
        return False

    def weighted(self, prices: UnitPrices) -> Self:
        """Returns a copy with the weight that a search gives its excess. Until then the
        weight is 1.
        """
        return self

    def with_room(self, num_summaries: int) -> Self:
        """Returns a copy with arrays of its own, for what does not fit into the
        record.
        """
        return self

    def vehicle_key(self, vehicle_type: int) -> tuple[Any, ...]:
        """What its summaries depend on. Types with equal keys share summaries."""
        return ()

    def misplaced(self, routes: Routes) -> np.ndarray:
        """Marks the visits that can only be mended by taking them off their route."""
        return np.zeros(len(routes.stops), bool)

    def leaders(self, stops: np.ndarray) -> np.ndarray:
        """Returns one of these stops for each, with which it must share a part."""
        return stops

    def stricter(self) -> Self:
        """Returns a copy for another search, after one whose plan broke it."""
        return self

    # For the whole plan.

    def workloads(self) -> Sequence[Workload]:
        return ()

    def broken_by(self, routes: Routes) -> np.ndarray:
        """Counts each route's breaches that no summary can see."""
        return np.zeros(routes.num_routes, np.int64)

    def plan_charge(self, routes: Routes, totals: np.ndarray) -> tuple[float, float]:
        """The cost and the excess of a whole plan, given the amounts of its routes."""
        return 0, 0

    def check(self, problem: Problem) -> None:
        """Raises an error if it plainly contradicts another of the problem's."""

    # For a reduction.

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        """Returns the constraint of a problem that has only these stops and types, in
        this order.

        PyVRP's own need none, as they are made from the sliced problem's arrays.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot be sliced.")

    def resumed(self, done: np.ndarray) -> Self:
        """Returns it for vehicles that have these totals behind them, by type."""
        return self

    def applied(self, rest: Remainder, past: Judged) -> Remainder:
        """Adds it to what remains of a day. The ``past`` has the tours of the vehicles
        that are under way, and then of those that have finished.
        """
        own = self.sliced(rest.originals, rest.vehicle_types)
        if count := len(rest.pasts):
            done = np.zeros(len(rest.vehicle_types), past.totals.dtype)
            done[:count] = past.totals[:count]
            own = own.resumed(done)
        return rest.with_constraint(own)

    # For the judge.

    def schedule(
        self, problem: Problem, ways: Itineraries, timings: np.ndarray
    ) -> list[tuple[int, int, int, int]]:
        """Changes the timings of the routes that must pause. For each pause it returns
        the next call, a number, its earliest start and its duration.
        """
        return []

    def by_timetable(self, plan: Judged, charges: np.ndarray) -> None:
        """Corrects its charges, by route and term, for a plan whose times are given or
        have pauses. A summary knows only the best times.
        """

    def explain(self, plan: Judged, route: int) -> list[str]:
        """What a route that has an excess does wrong, as in "is 40 long"."""
        return []

    def violations(self, plan: Judged) -> Iterator[str]:
        for term in (one for one in self.TERMS if one.excess):
            excess = plan.excesses[term.excess]
            for route in np.flatnonzero(excess).tolist():
                faults = self.explain(plan, route)
                for fault in faults or [f"has {term.excess} {excess[route]}"]:
                    yield sentence(f"{plan.driver(route)} {fault}")


@inline
def added_up(charges: tuple[Charge, ...]) -> tuple[float, float]:
    """The cost and the violation."""
    cost = violation = 0.0
    for charge in charges:
        cost += float(charge.rate) * charge.amount
        violation += charge.violation
    return cost, violation
