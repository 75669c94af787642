"""The rule ``Balance``."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from pyvrp_cwg.constraints.balance import (
    COUNTS,
    GAUGE,
    MEASURES,
    Workloads,
    outside_band,
)
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import at_most, check_amount, check_magnitude
from pyvrp_cwg.rules.rule import Bound, Rule, Verdict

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


class BoundBalance(Bound):
    def __init__(self, rules: Sequence[Balance], problem: Problem) -> None:
        at_most("The list of Balance rules", rules, _MOST_RULES)
        self._rules, first = rules, problem.num_depots
        self._counts = np.zeros(len(problem.stops), COUNTS)
        self._counts["stops"][first:] = 1
        if problem.delivery.shape[1]:  # a shipment counts once, where it is delivered
            collected = problem.pickup[:, 0] * (problem.stops["partner"] < 0)
            self._counts["load"] = problem.delivery[:, 0] + collected
        elif any(rule.of == "load" for rule in rules):
            raise ValueError("Balance is of 'load', but the problem has no loads.")

    def applied(self, scope: Scope) -> Scope:
        rules = [rule for rule in self._rules if rule.price or rule.within is not None]
        if not rules:
            return scope
        gauges = np.zeros(len(rules), GAUGE)
        offsets = np.zeros((len(scope.vehicle_types), len(rules)))
        for gauge, own, rule in zip(gauges, offsets.T, rules):
            gauge["measure"], gauge["price"] = [*MEASURES].index(rule.of), rule.price
            gauge["within"] = math.inf if rule.within is None else rule.within
            done = self._amounts(rule.of, scope.finished)
            gauge["others"], gauge["total"] = len(done), sum(done)
            gauge["lowest"], gauge["highest"] = (
                min(done, default=-1),
                max(done, default=-1),
            )
            gauge["floor"] = max(done, default=0)
            own[: len(scope.pasts)] = self._amounts(rule.of, scope.pasts)
            if rule.of == "duration":  # the search counts from the start of the trip
                starts = scope.problem.fleet.vehicles["early"]
                for kind, past in enumerate(scope.pasts):
                    own[kind] = starts[kind] - past.calls[0].start
        counts = self._counts[scope.originals]
        return scope.with_feature(Workloads(gauges, counts, offsets))

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        cost: float = 0
        sentences = []
        for rule in self._rules if tours else ():
            amounts = self._amounts(rule.of, tours)
            cost, mean = cost + rule.price * max(amounts), sum(amounts) / len(amounts)
            within = math.inf if rule.within is None else rule.within
            excesses = outside_band(np.array(amounts, float), within, mean)
            sentences += [
                f"Route {number} breaks the rule Balance of {rule.of}: it has "
                f"{amounts[number]}, which is not within {100 * within:g}% of the "
                f"mean, {mean:.1f}."
                for number in np.flatnonzero(excesses).tolist()
            ]
        return Verdict(cost, sentences)

    def _amounts(self, measure: str, tours: Sequence[Tour]) -> list[int]:
        if measure in ("duration", "distance"):
            return [getattr(tour, measure) for tour in tours]
        return [int(self._counts[measure][tour.served].sum()) for tour in tours]
