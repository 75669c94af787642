"""The exact cost and the violations of finished routes, as PyVRP counts them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.choices import price_unserved
from pyvrp_cwg.constraints.constraint import FIRM_EXCESS, Term
from pyvrp_cwg.constraints.distance import Distance
from pyvrp_cwg.constraints.fixed_cost import FixedCost
from pyvrp_cwg.constraints.load import Loads
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.constraints.time import Time
from pyvrp_cwg.constraints.walk import CHARGE, charges_by_route
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, Times, leg_lengths, times_of
from pyvrp_cwg.problem.routes import Routes

_PLAIN_TERMS = [*FixedCost.TERMS, *Loads.TERMS, *Time.TERMS, *Distance.TERMS]


class Assessment(NamedTuple):
    cost: int
    complete: bool  # whether everything that is required is served
    num_forbidden: int  # edges of MAX_VALUE in use
    plan_cost: float  # the charges on the plan as a whole, which `cost` has rounded
    plan_excess: float  # over a limit on the plan as a whole
    # The rest is by route. The tables have a field for each name in a `Term`.
    route_costs: np.ndarray  # as floats
    violations: np.ndarray  # the sum of the excesses
    totals: np.ndarray
    excesses: np.ndarray

    def select(self, order: np.ndarray) -> "Assessment":
        """Returns the assessment of the same routes in another order."""
        return self._replace(
            **{name: getattr(self, name)[order] for name in self._fields[5:]}
        )

    @property
    def flawed(self) -> np.ndarray:
        """Whether each route breaks a limit or has a forbidden edge."""
        return (self.violations > 0) | (self.totals["distance"] >= FORBIDDEN)

    @property
    def feasible_to_pyvrp(self) -> bool:
        """PyVRP takes a forbidden edge for a long one."""
        return self.complete and not (self.plan_excess or self.violations.any())

    @property
    def feasible(self) -> bool:
        """Whether the routes are complete, keep every limit, and have no forbidden
        edge.
        """
        return self.feasible_to_pyvrp and not self.num_forbidden

    @property
    def rank(self) -> tuple[bool, int, float, float, int]:
        """A key by which better routes sort first. Each forbidden edge is worse than
        any other violation.
        """
        violation = self.violations.sum(dtype=float)
        return (
            not self.complete,
            self.num_forbidden,
            violation,
            self.plan_excess,
            self.cost,
        )


class Assessed(NamedTuple):
    routes: Routes
    assessment: Assessment


def assess(
    problem: Problem, constraints: Capacity | Constraints, routes: Routes
) -> Assessment:
    legs, metric = legs_of(problem, routes), problem.metric
    lengths = times = leg_lengths(metric, *legs)
    if isinstance(constraints, Constraints):
        times = leg_lengths(times_of(metric), *legs)
    return assess_on_legs(problem, constraints, routes, lengths, times)


def assess_on_legs(
    problem: Problem,
    constraints: Capacity | Constraints,
    routes: Routes,
    lengths: np.ndarray,
    times: np.ndarray,
) -> Assessment:
    """Assesses routes, given the lengths and times of the legs that ``legs_of``
    lists.
    """
    if isinstance(constraints, Capacity):
        terms = _PLAIN_TERMS
        charges = _plain_charges(problem, constraints, routes, lengths)
    else:
        terms = constraints.terms
        charges = charges_by_route(constraints, routes, lengths, times)
    return assessment_of(problem, routes, lengths, terms, charges)


def assessment_of(
    problem: Problem,
    routes: Routes,
    lengths: np.ndarray,
    terms: list[Term],
    charges: np.ndarray,
) -> Assessment:
    rates, amounts = charges["rate"], charges["amount"]
    excesses = charges["violation"].astype(np.int64)
    lost_prizes, is_complete = price_unserved(problem, routes)
    violations = excesses @ [FIRM_EXCESS if term.is_firm else 1 for term in terms]
    cost = _exact_dot(rates.ravel(), amounts.ravel()) + lost_prizes
    totals = _table(amounts, tuple(term.amount for term in terms))
    plan_cost = plan_excess = 0
    for one in problem.added_constraints:
        violations += FIRM_EXCESS * one.broken_by(routes)
        charge, excess = one.plan_charge(routes, totals)
        plan_cost, plan_excess = plan_cost + charge, plan_excess + excess
    return Assessment(
        cost + round(plan_cost),
        is_complete,
        int(np.count_nonzero(lengths >= FORBIDDEN)),
        plan_cost,
        plan_excess,
        (rates.astype(float) * amounts).sum(axis=1),
        violations,
        totals,
        _table(excesses, tuple(term.excess for term in terms)),
    )


def legs_of(problem: Problem, routes: Routes) -> tuple[np.ndarray, ...]:
    """The profile, origin and target of the leg into each stop, and then of each
    route's last leg.
    """
    vehicles = problem.fleet.vehicles[routes.vehicle_types]
    sites = problem.sites[routes.stops]
    origins = np.concatenate([sites[-1:], sites[:-1], sites[routes.offsets[1:] - 1]])
    origins[routes.offsets[:-1]] = problem.sites[vehicles["start"]]
    profiles = vehicles["profile"]
    return (
        np.concatenate([profiles.repeat(routes.sizes), profiles]),
        origins,
        np.concatenate([sites, problem.sites[vehicles["end"]]]),
    )


def route_legs(
    problem: Problem, routes: Routes, metric: Metric | Times | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The length of the leg into each stop, and of each route's last leg."""
    lengths = leg_lengths(metric or problem.metric, *legs_of(problem, routes))
    return lengths[: len(routes.stops)], lengths[len(routes.stops) :]


def _plain_charges(
    problem: Problem, limit: Capacity, routes: Routes, lengths: np.ndarray
) -> np.ndarray:
    """Prices a plain problem's routes without setting up its constraints."""
    vehicle, starts = problem.fleet.vehicles[0], routes.offsets[:-1]
    charges = np.zeros((routes.num_routes, len(_PLAIN_TERMS)), CHARGE)
    fixed, load, *_, distance = charges.T
    fixed["rate"], fixed["amount"] = vehicle["fixed_cost"], 1
    loads = np.add.reduceat(limit.demand[routes.stops], starts)
    load["violation"] = np.maximum(loads - limit.capacity, 0)
    arriving, returning = lengths[: len(routes.stops)], lengths[len(routes.stops) :]
    distance["rate"] = vehicle["distance_cost"]
    distance["amount"] = np.add.reduceat(arriving, starts) + returning
    return charges


def _table(columns: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """The columns that have a name, as fields. Those with the same are added up."""
    columns, (record, repeats) = columns.copy(), _layout(names)
    for first, other in repeats:
        columns[:, first] += columns[:, other]
    return columns.view(record)[:, 0]


@cache
def _layout(names: tuple[str, ...]) -> tuple[np.dtype, list[tuple[int, int]]]:
    firsts = {name: names.index(name) for name in names if name}
    offsets = [8 * place for place in firsts.values()]
    layout = {"names": [*firsts], "formats": ["i8"] * len(firsts), "offsets": offsets}
    record = np.dtype(layout | {"itemsize": 8 * len(names)})  # type: ignore[call-overload]
    pairs = ((firsts[name], place) for place, name in enumerate(names) if name)
    return record, [(first, place) for first, place in pairs if first != place]


def _exact_dot(rates: np.ndarray, amounts: np.ndarray) -> int:
    if np.abs(rates.astype(float) * amounts).sum() < 2.0**62:
        return int((rates * amounts).sum())
    return sum(rate * amount for rate, amount in zip(rates.tolist(), amounts.tolist()))
