"""Turns the rules of a call into constraints of its problem."""

from collections.abc import Iterable, Sequence
from typing import Any

from pyvrp_cwg.constraints.catalogue import RULES
from pyvrp_cwg.constraints.model import constrained
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.constraints.rule import Rule
from pyvrp_cwg.day.reading import as_it_stands, read_plan
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import at_most
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes

_MOST_RULES = 50_000


def as_rules(rules: Any) -> list[Rule]:
    is_several = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    listed = at_most("rules", rules, _MOST_RULES) if is_several else [rules]
    for rule in listed:
        if not isinstance(rule, RULES):
            raise TypeError(
                f"rules must come from pyvrp_cwg.rules, unlike {rule!r:.60}."
            )
    return listed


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
