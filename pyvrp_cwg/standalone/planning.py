"""Plans a day under rules, or the rest of one: reduces, searches, and judges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import is_
from typing import Any

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.constraints.keep import OldPlan
from pyvrp_cwg.constraints.model import without_idle
from pyvrp_cwg.day.rulebook import for_search
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.diagnose import proven_cause
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import listed
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.roads.building import build_on_roads
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction

OnBest = Callable[[Construction], object] | None


@dataclass(frozen=True)
class Planner:
    source: Source
    problem: Problem  # the user's, with its rules
    rest: Remainder  # without them
    # Each is given the remainder as it is searched.
    start: Callable[[Remainder], Routes | None]
    whole_day: Callable[[Remainder, Routes, Stats], Construction]
    preference: OldPlan | None = None  # which steers the search, and is no rule

    def planned(self, settings: Settings, on_best: OnBest) -> Construction:
        """Among equal vehicles, a route belongs to whoever had most of its stops. A
        search may take it for another's, and so break a rule without knowing. Then the
        routes are mended under their true drivers, the start is mended alone, and last
        the search is made again under stricter rules.
        """
        best = first = self._searched(settings, on_best)
        added = self.problem.added_constraints
        stricter = tuple(one.stricter() for one in added)
        if all(map(is_, added, stricter)) or not best._plan.breaches:
            return best
        quick, routes = replace(settings, effort=0, budget=None), first._searched[1]
        mending = replace(self, start=lambda rest: rest.retyped(routes))
        best = min(best, mending._searched(quick), self._searched(quick), key=_rank)
        if not best.feasible:
            is_timed = settings.budget is not None or settings.time_limit is not None
            strict = replace(
                self, problem=replace(self.problem, added_constraints=stricter)
            )
            best = min(
                best, strict._searched(quick if is_timed else settings), key=_rank
            )
        vars(best)["stats"] = first.stats
        return best

    def _reduced(self, preference: OldPlan | None) -> Remainder:
        added = *filter(None, [preference]), *self.problem.added_constraints
        return for_search(replace(self.problem, added_constraints=added), self.rest)

    def _searched(self, settings: Settings, on_best: OnBest = None) -> Construction:
        source, rest = self.source, self._reduced(self.preference)

        def judged(routes: Routes, stats: Stats) -> Construction:
            built = self.whole_day(rest, routes, stats)
            free = self.preference and replace(self.preference, price=0)
            vars(built)["_reduce"] = lambda: (
                self._reduced(free) if free else rest,
                routes,
            )
            return built

        def show(better: Assessed) -> object:
            built = judged(better.routes, Stats())
            return on_best(built) if on_best and built.feasible else None

        if not len(rest.vehicle_types):
            return judged(routes_of([], []), Stats())
        if on_best is not None:
            settings = replace(settings, observer=Observer(show))
        start, run = self.start(rest), settings.start_run()
        if source.roads:
            found = build_on_roads(rest.problem, source.roads, settings, start, run)
            return judged(found[0], found[2])
        space = SearchSpace(without_idle(rest.problem), threads=run.threads)
        routes, _, stats = build(space, settings, start, run)
        return judged(routes, stats)


def _rank(built: Construction) -> tuple[int, bool, float]:
    return len(built._plan.breaches), not built.feasible, built.cost + built.rule_cost


def cause_of(built: Construction, failure: str, rules: Sequence[Any]) -> str:
    """Why a plan is infeasible. Rules are blamed only if the model is not at fault."""
    if built.feasible:
        return ""
    source, plan = built._source, built._plan
    cause = proven_cause(source.problem, plan.routes, plan.assessment, source.on_roads)
    if not cause and rules:
        names = dict.fromkeys(type(one).__name__ for one in rules)
        failure += f" under the rule(s) {' and '.join(names)}"
    return " ".join(filter(None, [f"{failure}.", cause, listed(built.violations, " ")]))
