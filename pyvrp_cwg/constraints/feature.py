"""What a feature of the model is: one kind of price or limit on a route.

A *front* is a route from its start depot through some stop, and a *back* is one from
some stop to its end depot. Each has a *summary*: a record that says enough about it to
price any front joined to any back in constant time. That is how an insertion is priced.

A feature is a named tuple of its data that also derives from ``Feature``.
"""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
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
    violation: float  # the excess over the limit, times the feature's weight


class UnitPrices(NamedTuple):
    """The cost that the search equates with a unit of each. They make weights."""

    move: float  # a typical move
    distance: float
    time: float
    loads: np.ndarray  # by dimension


class Feature:
    """A feature has those of the following ``@inline`` methods that it needs.

    ``start_front(summaries, new, vehicle_type)``
        Summarises the start depot alone. ``start_back`` does so for the end depot.
    ``extend_front(summaries, new, old, stop, leg, vehicle_type)``
        Summarises front ``old``, then a leg, then a stop. ``extend_back`` summarises a
        stop, then a leg, then back ``old``. A stop that is a depot is a reload.
    ``price(summaries, front, leg, back, vehicle_type)``
        Returns a ``Charge`` for each of the ``TERMS``, for the route that these make.
    ``least_charge(stop, detour, vehicle_type)``
        Returns a tuple of one float: the least that a stop adds to any route. It rules
        most positions out before they are priced.

    ``new``, ``old``, ``front`` and ``back`` are places in the array ``summaries``, and
    ``new`` may be the same as ``old``.
    """

    TRAIT: ClassVar[Trait] = Trait.UNLISTED  # of a problem to which it is added
    SUMMARY: ClassVar[tuple[tuple[str, Any], ...]] = ()  # its fields in the record
    TERMS: ClassVar[tuple[Term, ...]] = ()

    def bound_to(self, problem: Problem) -> Self:
        """Returns a copy with what it needs of the problem to which it was added."""
        return self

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

    def broken_by(self, routes: Routes) -> np.ndarray:
        """Counts each route's breaches of a rule that no summary can see."""
        return np.zeros(routes.num_routes, np.int64)

    def plan_charge(
        self, totals: np.ndarray, vehicle_types: np.ndarray
    ) -> tuple[float, float]:
        """The cost and the excess of a whole plan, from the amounts of its routes."""
        return 0.0, 0.0

    def leaders(self, stops: np.ndarray) -> np.ndarray:
        """Returns one of these stops for each, with which it must share a part."""
        return stops

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        """Returns the feature of a problem that has only these stops and types, in this
        order.

        PyVRP's features need none, as they are made from the sliced problem's arrays.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot be sliced.")


@inline
def added_up(charges: tuple[Charge, ...]) -> tuple[float, float]:
    """The cost and the violation."""
    cost = violation = 0.0
    for charge in charges:
        cost += float(charge.rate) * charge.amount
        violation += charge.violation
    return cost, violation
