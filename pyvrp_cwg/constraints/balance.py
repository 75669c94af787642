"""The rule ``Balance``: fair workloads."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import Charge, Constraint, Leg, Term, Workload
from pyvrp_cwg.constraints.rule import Reader, Rule
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import at_most, check_amount, check_magnitude
from pyvrp_cwg.problem.traits import Trait

MEASURES = "duration", "distance", "stops", "load"
_COUNTS = np.dtype([("stops", "i8"), ("load", "i8")])
_RULE = np.dtype([("measure", "i8"), ("price", "f8"), ("within", "f8")])
_MOST_PRICE = 1 << 40
_MOST_RULES = 100


@dataclass(frozen=True)
class Balance(Rule):
    """Shares the work out fairly among the routes in use.

    Parameters
    ----------
    of
        ``"duration"``, ``"distance"``, ``"stops"`` or ``"load"``. A route's load is all
        that it delivers and collects, in the first dimension.
    within
        Each route must be within this share of the mean. With 0.1, that is a tenth.
    price
        For each unit of the largest route, in units of cost.
    """

    of: str
    _: KW_ONLY
    within: float | None = None
    price: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.of, str) or self.of not in MEASURES:
            choices = ", ".join(map(repr, MEASURES))
            raise ValueError(f"of must be one of {choices}, not {self.of!r:.60}.")
        if self.within is not None:
            check_amount("within", self.within)
        check_amount("price", self.price)
        check_magnitude("Prices", self.price, _MOST_PRICE)

    @classmethod
    def _bind(
        cls, rules: Sequence[Self], problem: Problem, read: Reader
    ) -> "Counts | None":
        at_most("The list of Balance rules", rules, _MOST_RULES)
        counts = np.zeros(len(problem.stops), _COUNTS)
        counts["stops"][problem.num_depots :] = 1
        if problem.delivery.shape[1]:  # a shipment counts once, where it is delivered
            collected = problem.pickup[:, 0] * (problem.stops["partner"] < 0)
            counts["load"] = problem.delivery[:, 0] + collected
        elif any(rule.of == "load" for rule in rules):
            raise ValueError("Balance is of 'load', but the problem has no loads.")
        rows = [
            (MEASURES.index(one.of), one.price, math.inf if band is None else band)
            for one in rules
            if (band := one.within) is not None or one.price
        ]
        return Counts(counts, np.array(rows, _RULE)) if rows else None


class _Data(NamedTuple):
    counts: np.ndarray = np.zeros(0, _COUNTS)  # by stop
    rules: np.ndarray = np.zeros(0, _RULE)


class Counts(_Data, Constraint):
    """It adds up the two measures that no other constraint has."""

    TRAIT, IS_TALLY = Trait.RULES, True
    SUMMARY = (("num_stops", "i4"), ("handled", "i8"))
    TERMS = (Term("stops"), Term("load"))

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].num_stops = summaries[new].handled = 0

    @inline
    def extend_front(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        if len(self.counts):
            summary, source, own = summaries[new], summaries[old], self.counts[stop]
            summary.num_stops = source.num_stops + own.stops
            summary.handled = source.handled + own.load

    start_back, extend_back = start_front, extend_front

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        first, second = summaries[front], summaries[back]
        stops, load = first.num_stops + second.num_stops, first.handled + second.handled
        return Charge(0, stops, 0.0), Charge(0, load, 0.0)

    def workloads(self) -> list[Workload]:
        return [
            Workload("the rule Balance", MEASURES[measure], *limits)
            for measure, *limits in self.rules.tolist()
        ]

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return self._replace(counts=self.counts[stops])
