"""A population of feasible plans, each of which tries out routes of the others."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import settings as S
from pyvrp_cwg.refine.crossover import crossed, visit_keys
from pyvrp_cwg.refine.mending import mend
from pyvrp_cwg.refine.search import Search
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.refine.trials import value_of


def links_of(routes, keys):
    visits = keys[routes.stops]
    links = np.full((2, keys.max() + 1), -1)
    before, after = np.roll(visits, 1), np.roll(visits, -1)
    before[routes.offsets[:-1]] = after[routes.offsets[1:] - 1] = 0
    links[:, visits] = np.minimum(before, after), np.maximum(before, after)
    return links[:, 1:]


def apart(one, other):
    return np.count_nonzero((one != other).any(axis=0))


class Member:
    def __init__(self, space: SearchSpace, routes: Routes, seed: int) -> None:
        self.search = Search(space, routes, seed)
        self.routes, self.cost = routes, self.search.cost
        self._keys = visit_keys(space.problem)
        self.links = links_of(routes, self._keys)
        self.log = np.zeros(4)

    def learn_from(self, donor: Routes, rivals, spacing, clock: Clock) -> None:
        search, own = self.search, self.routes
        space, rng = search.space, search.rng
        most = 1 + int(rng.random() * min(own.num_routes * 0.6, S.B_MOST))
        counts = space.problem.fleet.vehicles["count"]
        child = crossed(self._keys, counts, (own, donor), most, rng)
        search.work += 20 + space.size // 20
        hot, work = S.B_HOT, S.B_WORK
        same = child is None or child.routes.num_routes > search.num_slots
        self.log[2*same] += 1
        if same:
            search.load(own)
            seed = rng.integers(space.problem.num_depots, len(self._keys))
            seam = space.neighbours[seed, :S.B_REWIDE].astype(np.int64)
            hot *= S.B_REHOT
            work *= S.B_REWORK
            search.weigh_violations(S.B_WEIGHT)
        else:
            search.load(child.routes)
            search.weigh_violations(S.B_WEIGHT)
            loads = search.state.nodes["demand"][child.missing]
            search.insert(child.missing[np.argsort(-loads * rng.uniform(1, 2, len(loads)))])
            seam = child.seam
        if len(seam):
            focus = np.unique(np.append(seam, space.neighbours[seam, : S.B_NEAR]))
            search.focus_on(focus[focus >= space.problem.num_depots])
            value = value_of(search)
            for _ in range(S.B_STAGES):
                search.run(work * len(focus), hot, cooling=S.B_COLD / hot, weight_rise=S.B_RISE)
                earlier, value = value, value_of(search)
                if value - self.cost > S.B_PACE * (earlier - value) or value == self.cost or clock.expired:
                    break
            search.unfocus()
            if search.num_violating and search.cost < self.cost:
                mend(search, 100, lambda: clock.expired)
        if not search.num_violating and search.cost < self.cost:
            routes = search.routes()
            links = links_of(routes, self._keys)
            for cost, theirs in rivals:
                if cost <= search.cost and apart(links, theirs) <= min(spacing, apart(self.links, theirs) - 1):
                    return
            self.routes, self.cost, self.links = routes, search.cost, links
            self.log[2*same+1] += 1


def breed(
    space: SearchSpace,
    founders: list[Routes],
    work: float,
    rng: np.random.Generator,
    clock: Clock,
    on_best: Callable[[Routes], None],
) -> int:
    """Returns the work done."""
    members = [Member(space, one, int(rng.integers(1 << 63))) for one in founders]
    members.sort(key=lambda one: one.cost)
    everyone, done, best = members, 0, np.inf
    first = sorted(one.cost for one in members)
    spread = S.B_SPACE * np.mean([apart(one.links, other.links) for one, other in zip(members, members[1:])])
    fewest = max(2, num_threads() * clock.to_be_used)
    while (progress := max(clock.fraction_used, done / work * (not clock.to_be_used))) < 1:
        left = min((1 - progress) / (1 - S.B_FROM), 1)
        members = members[: max(fewest, int(len(founders) * left + 1.5))]
        plans, rivals = [one.routes for one in members], [(one.cost, one.links) for one in members]
        spacing = spread * max(1 - progress / S.B_UNTIL, 0) ** S.B_POW

        def take_turn(index: int) -> None:
            member = members[index]
            for step in member.search.rng.integers(1, len(plans), S.B_TRIES):
                if not clock.expired:
                    member.learn_from(plans[(index + step) % len(plans)], rivals[:index], spacing, clock)

        in_threads(take_turn, range(len(members)), clock.cancel)
        members = sorted(members, key=lambda one: one.cost)
        earlier, done = done, sum(one.search.work for one in everyone)
        clock.advance(done - earlier)
        if members[0].cost < best:
            best, at = members[0].cost, progress
            on_best(members[0].routes)
    if S.B_LOG:
        log = sum(one.log for one in everyone)
        print(space.size, log, f"work/try {done/(log[0]+log[2]):.0f} first {100*(first[0]/best-1):.2f} mean {100*(np.mean(first)/best-1):.2f} at {at:.2f}", flush=True)
    return done
