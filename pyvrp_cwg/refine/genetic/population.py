"""A population of feasible plans, each of which tries out routes of the others.

A member is replaced only by a cheaper child of its own, and must keep its distance
from better members. That distance and the population both shrink as the work is used
up, so that the search converges at the end and no sooner.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import attrgetter

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.annealing.settings import TRIALS
from pyvrp_cwg.refine.genetic.settings import CHILDREN, POPULATION
from pyvrp_cwg.refine.genetic.srex import Child, Parent, crossed, difference, parent_of
from pyvrp_cwg.refine.repair.feasibility import STRIDE, mend
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.space.settings import NEIGHBOURS
from pyvrp_cwg.refine.space.space import SearchSpace

_MOST_BREEDERS = 4  # threads; more would only wait for the GIL
_TRIES = 6  # of a member, before it sees the others' progress


class Member:
    def __init__(
        self, space: SearchSpace, routes: Routes, seed: int, work_factor: int = 1
    ) -> None:
        """``work_factor`` is a factor on the work that each child gets."""
        self.search, self._work_factor = Search(space, routes, seed), work_factor
        self.plan, self.cost = parent_of(space.problem, routes), self.search.cost

    def try_out(self, donor: Parent, clock: Clock) -> Parent | None:
        """A feasible child, if it is cheaper. The search is left with it."""
        search, space, rng = self.search, self.search.space, self.search.rng
        search.work += CHILDREN.cost + space.size // 100
        most = min(1 + self.plan.routes.num_routes // 2, CHILDREN.most_taken)
        counts = space.problem.fleet.vehicles["count"]
        child = crossed(self.plan, donor, counts, 1 + int(rng.random() * most), rng)
        if child is None or child.routes.num_routes > search.num_slots:
            self._mutate(clock)
        else:
            self._adopt(child, clock)
        if search.num_violating and search.cost < self.cost:
            mend(search, STRIDE, lambda: clock.expired)
        if search.num_violating or search.cost >= self.cost:
            return None
        routes = search.routes()
        # An insertion that finds only forbidden edges leaves its stops out, and
        # a route's own price does not show every broken rule.
        if not space.assess(routes).feasible:
            return None
        return parent_of(space.problem, routes)

    def _adopt(self, child: Child, clock: Clock) -> None:
        search = self.search
        search.load(child.routes)
        if not len(child.seam):
            return
        search.weigh_violations(CHILDREN.weight)
        loads = search.state.nodes["demand"][child.missing]
        order = np.argsort(-loads * search.rng.uniform(1, 2, len(loads)))
        search.insert(child.missing[order])
        self._smooth(child.seam, CHILDREN.heat, clock)

    def _mutate(self, clock: Clock) -> None:
        """Changes the member's own plan, for when the donor has nothing new."""
        search, space = self.search, self.search.space
        search.load(self.plan.routes)
        search.weigh_violations(CHILDREN.weight)
        if len(search.trial_moves):
            search.force(search.trial_moves)
            touched = search.state.focus[: search.progress["focused"]]
            return self._smooth(touched, CHILDREN.heat, clock)
        centre = space.problem.num_depots + search.rng.integers(space.size)
        self._smooth(
            search.state.neighbours[centre, : NEIGHBOURS.count], TRIALS.heat, clock
        )

    def _smooth(self, seam: np.ndarray, hot: float, clock: Clock) -> None:
        """Anneals near these stops, for as long as it may yet beat this member."""
        search, space = self.search, self.search.space
        focus = np.union1d(seam, search.state.neighbours[seam, : CHILDREN.neighbours])
        focus = focus[focus >= space.problem.num_depots]
        search.focus_on(focus)
        work, value = self._work_factor * CHILDREN.work * len(focus), _value_of(search)
        for _ in range(TRIALS.extensions if len(focus) else 0):
            cooling = CHILDREN.cold / hot
            search.anneal(
                work, hot, cooling=cooling, weight_rise=MENDING.rise, extra_draws=0
            )
            earlier, value = value, _value_of(search)
            if (
                value - self.cost > earlier - value
                or value == self.cost
                or clock.expired
            ):
                break
        search.unfocus()


def _value_of(search: Search) -> float:
    """The cost, and what mending may add to it."""
    if not search.num_violating:
        return search.cost
    routes = search.state.routes
    return (
        search.cost + routes["weight"] @ routes["violation"] + search.forbidden_penalty
    )


def _take_turn(
    members: list[Member], plans: list[Parent], spacing: float, clock: Clock, rank: int
) -> None:
    """``plans`` are the members' own as the round began, best first."""
    member = members[rank]
    for step in member.search.rng.integers(1, len(plans), _TRIES):
        if clock.expired:
            return
        child = member.try_out(plans[(rank + step) % len(plans)], clock)
        if child and not any(
            difference(child, better)
            <= min(spacing, difference(member.plan, better) - 1)
            for better in plans[:rank]
        ):
            member.plan, member.cost = child, member.search.cost


def breed(
    space: SearchSpace,
    founders: list[Routes],
    work: float,
    run: Run,
    on_best: Callable[[Routes], object],
) -> int:
    """Returns the work done.

    The calls around a child's kernels hold the GIL. So threads help most if children
    get more work, which an effort must not depend on.
    """
    threads = min(run.parallelism, run.threads, _MOST_BREEDERS)
    everyone = [Member(space, one, run.new_seed(), threads) for one in founders]
    members = sorted(everyone, key=attrgetter("cost"))
    spread = np.mean([difference(a.plan, b.plan) for a, b in pairwise(members)])
    fewest, clock = max(2, threads), run.clock
    done, progress, best = 0, 0.0, members[0].cost
    while progress < 1:
        members = members[: max(fewest, int(len(founders) * (1 - progress) + 1.5))]
        spacing = POPULATION.spacing * spread * (1 - progress)
        turn = partial(
            _take_turn, members, [one.plan for one in members], spacing, clock
        )
        replace(run, threads=threads).map(turn, range(len(members)))
        run.poll()
        members.sort(key=attrgetter("cost"))
        if members[0].cost < best:
            best = members[0].cost
            on_best(members[0].plan.routes)
        earlier, done = done, sum(one.search.work for one in everyone)
        clock.advance(done - earlier)
        progress = run.progress(done, work)
    return done
