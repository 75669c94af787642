"""All the rules of one call, bound to its problem."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

from pyvrp_cwg.day.scheduling import Pause
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.diagnosis.naming import job_name, listed, type_name
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import at_most
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.rules.balance import Balance, BoundBalance
from pyvrp_cwg.rules.breaks import BoundBreak, Break
from pyvrp_cwg.rules.keep import BoundKeep, Keep
from pyvrp_cwg.rules.only import BoundOnly, Only
from pyvrp_cwg.rules.rule import Rule, Verdict
from pyvrp_cwg.rules.together import BoundTogether, Together

_MOST_RULES = 50_000
# In the order in which they are applied. `Keep` comes first, as it adds vehicle types.
_KINDS: dict[type, Any] = {
    Keep: BoundKeep,
    Only: BoundOnly,
    Break: BoundBreak,
    Together: BoundTogether,
    Balance: BoundBalance,
}


def as_rules(rules: Any) -> list[Rule]:
    is_several = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    listed = at_most("rules", rules, _MOST_RULES) if is_several else [rules]
    for rule in listed:
        if not isinstance(rule, Rule):
            raise TypeError(
                f"rules must come from pyvrp_cwg.rules, unlike {rule!r:.60}."
            )
    return listed


class Rulebook:
    def __init__(self, rules: Sequence[Rule], problem: Problem) -> None:
        self._bound = {
            kind: bind(own, problem)
            for kind, bind in _KINDS.items()
            if (own := [rule for rule in rules if isinstance(rule, kind)])
        }
        for kinds, check in _AGREEMENTS.items():
            if self._bound.keys() >= set(kinds):
                check(*map(self._bound.get, kinds), problem)

    @property
    def names(self) -> list[str]:
        return [kind.__name__ for kind in self._bound]

    @property
    def start(self) -> Routes | None:
        return self._bound[Keep].plan if Keep in self._bound else None

    def stricter(self) -> "Rulebook | None":
        """A copy under which no route can be taken for another vehicle's, if that could
        break the order of ``Keep``.
        """
        if Keep not in self._bound or not self._bound[Keep].is_ordered:
            return None
        book, keep = copy(self), copy(self._bound[Keep])
        keep.is_strict, book._bound = True, self._bound | {Keep: keep}
        return book

    def pauses(self, scope: Scope) -> list[list[Pause]]:
        """The breaks of each of the scope's types. It is empty if there are none."""
        return self._bound[Break].pauses(scope) if Break in self._bound else []

    def applied(self, scope: Scope) -> Scope:
        for bound in self._bound.values():
            scope = bound.applied(scope)
        return scope

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        verdicts = [bound.verdict(tours) for bound in self._bound.values()]
        sentences = [sentence for one in verdicts for sentence in one.violations]
        return Verdict(sum(one.cost for one in verdicts), sentences)


def _check_keep_and_only(keep: BoundKeep, only: BoundOnly, problem: Problem) -> None:
    for kind, stops in keep.drivers if keep.is_ban else ():
        for stop in stops:
            if kind not in only.allowed.get(stop, [kind]):
                raise ValueError(
                    f"Keep and Only contradict each other: {job_name(problem, stop)} "
                    f"must stay with vehicle type {type_name(problem, kind)}, which "
                    "may not serve it."
                )


def _check_only_and_together(
    only: BoundOnly, together: BoundTogether, problem: Problem
) -> None:
    for stops in together.sets:
        limited = [stop for stop in stops if stop in only.allowed]
        if limited and not frozenset.intersection(
            *(only.allowed[at] for at in limited)
        ):
            names = listed([job_name(problem, stop) for stop in limited])
            raise ValueError(
                "Only and Together contradict each other: no vehicle type may serve "
                f"all of {names}."
            )


_AGREEMENTS: dict[tuple[type, type], Any] = {
    (Keep, Only): _check_keep_and_only,
    (Only, Together): _check_only_and_together,
}
