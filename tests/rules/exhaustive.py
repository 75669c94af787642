"""The optimum of a tiny model under rules, by trying every plan.

Routes are priced by the features, which other tests compare with naive twins. Together
and Balance are judged here.
"""

from functools import cache
from itertools import combinations, islice

import numpy as np

from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.day.rulebook import for_search, with_rules
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.rules import Balance, Together
from tests.exhaustive import walks_of
from tests.support import MAX_VALUE

_MOST_WALKS, _MOST_PLANS = 50_000, 2_000_000


class TooMany(Exception):
    pass


def optimum(data, rules):
    """The least sum of cost and rule cost. It is infinite if no plan is feasible."""
    own = to_problem(data, in_full=True)
    others = [rule for rule in rules if not isinstance(rule, Together)]
    problem = for_search(with_rules(own, others), Remainder.of(own)).problem
    constraints, stops, first = (
        general_constraints(problem),
        problem.stops,
        own.num_depots,
    )
    balances = [rule for rule in rules if isinstance(rule, Balance)]
    ties = [
        ([first + one for one in rule.clients], rule.in_order)
        for rule in rules
        if isinstance(rule, Together)
    ]
    partners, groups = stops["partner"].tolist(), stops["group"].tolist()

    def is_allowed(chosen):
        own = [groups[one] for one in chosen if groups[one] >= 0]
        is_split = any(0 < len({*tied} & {*chosen}) < len(tied) for tied, _ in ties)
        is_whole = all(partners[one] in (-1, *chosen) for one in chosen)
        return is_whole and not is_split and len(own) == len(set(own))

    def is_in_order(walk):
        found = (
            ([one for one in walk if one in tied], tied)
            for tied, order in ties
            if order
        )
        return all(own in ([], tied) for own, tied in found)

    @cache
    def routes(chosen, kind):
        """A row for each: its cost, 1, and three times each workload."""
        walks = [*islice(walks_of(problem, chosen, kind), _MOST_WALKS)]
        if len(walks) == _MOST_WALKS:
            raise TooMany
        if not (walks := [*filter(is_in_order, walks)]):
            return np.zeros((0, 2 + 3 * len(balances)))
        found = assess(problem, constraints, routes_of(walks, [kind] * len(walks)))
        amounts = [
            _workloads(problem, found.totals, chosen, one.of) for one in balances
        ]
        rows = np.column_stack([found.route_costs, np.ones(len(walks)), *amounts * 3])
        is_usable = (found.violations == 0) & (
            found.totals["distance"] < MAX_VALUE // 2
        )
        return _cheapest(rows[is_usable])

    @cache
    def plans(left, spare):
        """The same: cost, routes, and the total, least and largest of each workload."""
        size = len(balances)
        if not left:
            return np.array([[0, 0, *[0] * size, *[np.inf] * size, *[0] * size]], float)
        found = [np.zeros((0, 2 + 3 * size))]
        for count in range(len(left)):
            for others in combinations(left[1:], count):
                if not is_allowed(chosen := (left[0], *others)):
                    continue
                rest = tuple(one for one in left if one not in chosen)
                for kind in np.flatnonzero(spare).tolist():
                    fewer = tuple(n - (at == kind) for at, n in enumerate(spare))
                    found.append(
                        _joined(routes(chosen, kind), plans(rest, fewer), size)
                    )
        return _cheapest(np.concatenate(found))

    everything, best = range(first, len(stops)), np.inf
    required = {one for one in everything if stops["required"][one]}
    required_groups = set(np.flatnonzero(problem.group_required).tolist())
    for size in range(len(everything) + 1):
        for served in combinations(everything, size):
            is_complete = required_groups <= {groups[one] for one in served}
            if is_complete and required <= set(served) and is_allowed(served):
                rows = plans(served, tuple(problem.fleet.vehicles["count"].tolist()))
                lost = stops["prize"].sum() - stops["prize"][[*served]].sum()
                best = min(best, lost + _least(rows, balances))
    return best


def _workloads(problem, totals, chosen, measure):
    if measure == "duration":
        return totals["duration"] + (
            totals["rest"] if "rest" in totals.dtype.names else 0
        )
    if measure == "distance":
        return totals["distance"]
    if measure == "stops":
        return np.full(len(totals), len(chosen))
    clients = [one for one in chosen if problem.stops["partner"][one] < 0]
    load = problem.delivery[[*chosen], 0].sum() + problem.pickup[clients, 0].sum()
    return np.full(len(totals), load)


def _joined(some, others, size):
    if len(some) * len(others) > _MOST_PLANS:
        raise TooMany
    one, other = some.repeat(len(others), axis=0), np.tile(others, (len(some), 1))
    sums, least = slice(2 + size), slice(2 + size, 2 + 2 * size)
    rows = np.maximum(one, other)
    rows[:, sums], rows[:, least] = (
        (one + other)[:, sums],
        np.minimum(one, other)[:, least],
    )
    return rows


def _cheapest(rows):
    """Of rows that differ only in their cost, it keeps the cheapest."""
    rows = rows[np.lexsort(rows.T)]
    is_new = np.append(True, (rows[1:, 1:] != rows[:-1, 1:]).any(axis=1))
    return rows[is_new[: len(rows)]]


def _least(rows, balances):
    costs, counts = rows[:, 0].copy(), rows[:, 1]
    for at, rule in enumerate(balances):
        total, least, most = rows[:, 2 + at :: len(balances)].T
        costs += rule.price * most
        if rule.within is not None:
            least = np.minimum(least, most)
            spread = np.maximum(most * counts - total, total - least * counts)
            costs[spread > rule.within * total + 1e-9] = np.inf
    return costs.min(initial=np.inf)
