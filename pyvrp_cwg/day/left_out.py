"""Why a plan leaves a client or a shipment out."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess_on_legs
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.constraints.ties import UNTIED, Ties
from pyvrp_cwg.constraints.under_way import UnderWay
from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.day.hosts import Hosts
from pyvrp_cwg.day.insertions import insertions_of
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.diagnosis.obstacles import Obstacle, obstacle
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import numbering_of
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices
from pyvrp_cwg.problem.naming import listed, type_name
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.problem.units import as_excess, as_length

_NO_ROAD = Obstacle("road", "an edge there or back is missing or forbidden")
_REASONS = {"excess load": "load", "excess distance": "distance", "time warp": "time"}
_NO_GOODS = Obstacle("load", "its goods are at a depot, where the vehicle cannot call")


class LeftOut(NamedTuple):
    kind: str
    index: int  # type: ignore[assignment]
    name: str
    reason: str
    message: str


class _Offers(NamedTuple):
    """The best way to add some jobs to each host."""

    routes: Routes
    assessment: Assessment

    @property
    def flaws(self) -> np.ndarray:
        forbidden = (self.assessment.totals["distance"] + FORBIDDEN // 2) // FORBIDDEN
        return self.assessment.violations + 2.0**62 * forbidden


# What offers to these hosts add to the charge on the whole plan, and to its excess.
_PlanChange = Callable[[_Offers, np.ndarray], tuple[Any, Any]]


class _Pricer:
    def __init__(self, source: Source, problem: Problem) -> None:
        # A set of tied stops is added one by one, so it may be split meanwhile.
        added = (one for one in problem.added_constraints if not isinstance(one, Ties))
        self.problem = replace(problem, added_constraints=tuple(added))
        self._source, self.constraints = source, general_constraints(self.problem)

    def priced(self, routes: Routes) -> _Offers:
        legs = self._source.legs(self.problem, routes)
        return _Offers(
            routes, assess_on_legs(self.problem, self.constraints, routes, *legs)
        )

    def offers(
        self,
        hosts: Routes,
        jobs: list[int],
        pairs: Sequence[Sequence[int]] = (),
        on_plan: _PlanChange = lambda *_: (0, 0),
    ) -> tuple[_Offers, np.ndarray]:
        """Returns them with the host of each. The first of a pair must come first."""
        owners = np.arange(hosts.num_routes)
        for job in jobs:
            earlier = [first for first, second in pairs if second == job]
            routes, chosen = insertions_of(self.problem, hosts, job, earlier)
            found, owners = self.priced(routes), owners[chosen]
            charge, excess = on_plan(found, owners)
            costs = found.assessment.route_costs + charge
            order = np.lexsort((costs, excess + 0 * costs > 0, found.flaws, owners))
            best = order[np.unique(owners[order], return_index=True)[1]]
            hosts, owners = routes.select(best), owners[best]
        return _Offers(hosts, found.assessment.select(best)), owners

    def limits(self, offers: Assessment) -> list[str]:
        """Those that the offers break, the most frequent first."""
        excesses, counts = offers.excesses, Counter[str]()
        for term in self.constraints.terms:
            if term.excess:
                counts[term.limit or f"the limit on {term.excess}"] += int(
                    np.count_nonzero(excesses[term.excess])
                )
        lengths = offers.totals["distance"]
        counts["a missing edge"] = int(np.count_nonzero(lengths >= FORBIDDEN))
        return [limit for limit, _ in (+counts).most_common()]


class Reasons:
    def __init__(self, source: Source, rest: Remainder, routes: Routes) -> None:
        """The routes are those of the remainder."""
        self._source, self._rest, problem = source, rest, rest.problem
        self._pricer, self._empty = _Pricer(source, problem), rest.empty_routes()
        used = np.bincount(routes.vehicle_types, minlength=self._empty.num_routes)
        spare = np.flatnonzero(used < problem.fleet.vehicles["count"])
        self._hosts = concatenate([routes, self._empty.select(spare)])
        self._routes, self._workloads = routes, problem.added(Workloads)
        self._ties = problem.added(Ties)
        self._tie = f"rule {self._ties.rule}" if self._ties else ""
        self._places = {stop: at for at, stop in enumerate(rest.originals.tolist())}

    @cached_property
    def _before(self) -> _Offers:
        return self._pricer.priced(self._routes)

    @cached_property
    def _by_host(self) -> np.ndarray:
        """The flaws and the cost of each. A spare vehicle has neither."""
        before, spare = self._before, self._hosts.num_routes - self._routes.num_routes
        return np.pad(
            [before.flaws, before.assessment.route_costs], [(0, 0), (0, spare)]
        )

    def rows(self, jobs: Sequence[int]) -> list[LeftOut]:
        problem, rows = self._source.problem, []
        for job in jobs:
            role, index = numbering_of(problem).visit(job)
            kind = "client" if role == "client" else "shipment"
            own, why = self._places[job], ("no room", "No vehicle is left today.")
            if self._empty.num_routes:
                why = self._why_not_alone(own) or self._why_not_added(own)
            rows.append(LeftOut(kind, index, problem.names.of_stop(job), *why))
        return rows

    @cached_property
    def _screens(self) -> list[Hosts]:
        """For the vehicles alone, and for the plan."""
        problem, constraints = self._pricer.problem, self._pricer.constraints
        return [Hosts(problem, constraints, one) for one in (self._empty, self._hosts)]

    def _telling_hosts(self, job: int) -> np.ndarray:
        """A screen knows neither roads, nor sets of stops, nor the plan as a whole."""
        is_tied = self._ties and self._ties.sets[job] != UNTIED
        if self._source.on_roads or self._workloads or is_tied:
            return np.arange(self._hosts.num_routes)
        return self._screens[1].telling(job)

    def _why_not_alone(self, job: int) -> tuple[str, str] | None:
        if not self._source.on_roads and self._screens[0].cheapest(job) >= 0:
            return None
        offers = self._pricer.offers(self._empty, [job])[0]
        if not offers.flaws.all():
            return None
        by_obstacle: dict[Obstacle, list[int]] = {}
        for place, kind in enumerate(offers.routes.vehicle_types.tolist()):
            found = self._obstacle(
                job, kind, offers.assessment.select(np.array([place]))
            )
            by_obstacle.setdefault(found, []).append(self._rest.vehicle_types[kind])
        sentences = [
            f"With vehicle type {self._type_names(kinds)}, {found.reason}."
            for found, kinds in by_obstacle.items()
        ]
        counts = Counter[str]()
        for found, kinds in by_obstacle.items():
            counts[found.limit] += len(kinds)
        message = f"No vehicle can serve it alone. {listed(sentences, ' ')}"
        return "rule" if "rule" in counts else counts.most_common()[0][0], message

    def _type_names(self, kinds: list[int]) -> str:
        return listed(
            [type_name(self._source.problem, one) for one in sorted({*kinds})]
        )

    def _obstacle(self, job: int, kind: int, alone: Assessment) -> Obstacle:
        problem = self._rest.problem
        if self._source.on_roads:
            problem = self._with_tables(job)
        if alone.totals["distance"][0] >= FORBIDDEN:
            return _NO_ROAD
        broken = [name for name in _REASONS if alone.excesses[name][0]]
        if not broken:
            limits = self._pricer.limits(alone)
            if UnderWay.TERMS[0].limit in limits:
                return _NO_GOODS
            return Obstacle("rule", f"it would break {' and '.join(limits)}")
        found = obstacle(problem, job, kind)
        if found and found.limit in map(_REASONS.get, broken):
            return found
        amount = as_excess(broken[0], alone.excesses[broken[0]][0])
        return Obstacle(
            _REASONS[broken[0]], f"its route would have {broken[0]} {amount}"
        )

    def _with_tables(self, job: int) -> Problem:
        """The problem, on the roads between the depots and this job alone."""
        problem = self._rest.problem
        own = [*range(problem.num_depots), job, max(problem.stops["partner"][job], job)]
        sites, stops = problem.sites[own], problem.stops.copy()
        stops["site"] = 0
        stops["site"][own] = np.arange(len(own))
        legs = self._source.along(0, sites.repeat(len(own)), np.tile(sites, len(own)))
        lengths, times = (one.reshape(len(own), -1) for one in legs)
        return replace(problem, geometry=Matrices((lengths,), (times,)), stops=stops)

    def _why_not_added(self, job: int) -> tuple[str, str]:
        jobs, pairs = self._ties.set_of(job) if self._ties else ([job], [])
        jobs = [one for one in jobs if self._rest.originals[one]]  # so no marker
        if not jobs:
            return "rule", (
                f"The {self._tie} rules it out: with it, two clients of one group "
                "would be served."
            )
        if len(jobs) > 1 and (why := self._why_not_together(jobs, pairs)):
            return why
        chosen = self._telling_hosts(job)
        offers, hosts = self._pricer.offers(
            self._hosts.select(chosen), jobs, pairs, self._plan_change
        )
        hosts = chosen[hosts]
        it, its = "it", "its prize is"
        if len(jobs) > 1:
            it, its = f"its set under the {self._tie}", "the prizes are"
        flaws, old_costs = self._by_host[:, hosts]
        fits = offers.flaws <= flaws
        if not fits.any():
            limits = " or ".join(self._pricer.limits(offers.assessment))
            return "no room", (f"Wherever {it} is added, it would break {limits}.")
        charge, excess = self._plan_change(offers, hosts)
        costs = offers.assessment.route_costs + charge
        costs -= old_costs
        if self._workloads and not (fits := fits & (excess <= 0)).any():
            bands = (one.name for one in self._workloads.kinds if one.within < np.inf)
            names = " or ".join(dict.fromkeys(bands))
            return "rule", f"Wherever {it} fits, it would break {names}."
        least = as_length(costs[fits].min())
        prize = as_length(self._rest.problem.stops["prize"][jobs].sum())
        if least >= prize:
            return "does not pay", (
                f"Serving {it} would cost at least {least}, and {its} {prize}."
            )
        return "does not pay", (
            f"The plan leaves it out, although serving {it} would cost only {least}, "
            f"and {its} {prize}."
        )

    def _plan_change(self, offers: _Offers, hosts: np.ndarray) -> tuple[Any, Any]:
        if not self._workloads:
            return 0, 0
        old, new = (
            self._workloads.amounts(one.assessment.totals, one.routes.vehicle_types)
            for one in (self._before, offers)
        )
        return self._workloads.changes(old, new, hosts)

    def _why_not_together(
        self, jobs: list[int], pairs: list[list[int]]
    ) -> tuple[str, str] | None:
        groups = self._rest.problem.stops["group"]
        own = groups[jobs][groups[jobs] >= 0]
        if np.isin(own, groups[self._routes.stops]).any():
            return "rule", (
                f"The {self._tie} ties it to a client whose group is served already."
            )
        offers = self._pricer.offers(self._empty, jobs, pairs)[0]
        if not offers.flaws.all():
            return None
        limits = " or ".join(self._pricer.limits(offers.assessment))
        return "rule", (
            f"The {self._tie} ties it to {len(jobs) - 1} other client(s), and a "
            f"route with just these would break {limits}."
        )
