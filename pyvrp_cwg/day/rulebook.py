"""Turns the rules of a call into constraints of its problem."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.catalogue import RULES
from pyvrp_cwg.constraints.keep import Keep
from pyvrp_cwg.constraints.model import constrained
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.constraints.rule import Key, Rule
from pyvrp_cwg.day.reading import as_it_stands, read_plan
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import at_most
from pyvrp_cwg.problem.directory import numbering_of
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.matching import Matching, matching

_MOST_RULES = 50_000


def as_rules(rules: Any) -> list[Rule]:
    is_several = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    listed = at_most("rules", rules, _MOST_RULES) if is_several else [rules]
    for rule in listed:
        if not isinstance(rule, RULES):
            raise TypeError(
                f"rules must come from pyvrp_cwg.rules, unlike {rule!r:.60}."
            )
    return [*dict.fromkeys(listed)]


class Rulebook(NamedTuple):
    rules: Sequence[Rule] = ()  # those in force
    cancelled: frozenset[str] = frozenset()  # the names that the model used to have

    def carried(
        self,
        old: Problem,
        new: Problem,
        more: Any,
        keeps: bool,
        are_one_day: bool = False,
    ) -> "Rulebook":
        """The rules of an old plan in the numbers of a new problem, and ``more``."""
        if keeps not in (True, False):
            raise ValueError(f"keep_rules must be True or False, not {keeps!r}.")
        own = [one for one in self.rules if keeps and not isinstance(one, Keep)]
        before = set(own)
        added = [one for one in as_rules(more) if one not in before]
        if old.names is new.names:
            return Rulebook(own + added, self.cancelled)
        was, now = ({*chain(*one.names.lists)} for one in (old, new))
        if own:
            change = partial(_carried_key, matching(old, new, are_one_day), new)
            own = [*filter(None, (one._rekeyed(change) for one in own))]
        return Rulebook(
            [*dict.fromkeys(own + added)],
            frozenset((self.cancelled | was) - now - {""}),
        )

    def bound_to(self, problem: Problem) -> Problem:
        """A rule ignores an order that was cancelled."""

        def change(field: str, key: Key) -> Key | None:
            return None if key in self.cancelled else key

        return with_rules(problem, [one._rekeyed(change) for one in self.rules])


def _carried_key(match: Matching, new: Problem, field: str, key: Key) -> Key | None:
    if isinstance(key, str):
        return key
    if field == "vehicle_types":
        match.check(np.zeros(0, int), [key])
        return None if (kind := match.vehicle_types[key]) < 0 else int(kind)
    stop = numbering_of(match.old).stop(
        ("client" if field == "clients" else "pickup", key)
    )
    match.check(np.array([stop]), [])
    found = int(match.stops[stop])
    return None if found < 0 else numbering_of(new).visit(found)[1]


def with_rules(problem: Problem, rules: Sequence[Any]) -> Problem:
    def read(plan: Any) -> Routes:
        return as_it_stands(problem, read_plan(problem, plan))

    bound = [
        kind._bind(own, problem, read)
        for kind in RULES
        if (own := [rule for rule in rules if isinstance(rule, kind)])
    ]
    return constrained(problem, [one for one in bound if one is not None])


def for_search(problem: Problem, rest: Remainder) -> Remainder:
    """Gives what remains of a day the constraints of the whole."""
    past = Plan.as_driven(problem, [*rest.pasts, *rest.finished])
    for one in problem.added_constraints:
        rest = one.applied(rest, past)
    return rest
