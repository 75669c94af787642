"""Several different good solutions to one problem."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings

_FULL_EFFORT_STOPS = 1000  # beyond this, further members get less effort each
_GOLDEN = 0.6180339887  # its multiples fill the range of shapes evenly


def build_population(
    space: SearchSpace,
    settings: Settings,
    size: int,
    run: Run,
    plan: Routes | None = None,
    share: float | None = None,
) -> list[tuple[Routes, Assessment]]:
    """Returns the members, best first. They repeat only if too few different ones turn
    up.

    Each further member gets ``share`` of the effort or the time of the first.
    """
    if share is None:
        share = min(1.0, max(_FULL_EFFORT_STOPS / len(space.problem.stops), 1 / size))
    first, clock = run.share(1, 1 / (1 + share * (size - 1))), run.clock
    routes, assessment, _ = build(space, settings, plan, first)
    members = {_fingerprint(routes): (routes, assessment)}

    rng = np.random.default_rng([settings.seed, 1])
    effort, spread = run.effort * share, 1.0
    for attempt in range(1, 4 * size):
        out_of_time = clock.expired and (attempt >= size or run.is_budget)
        has_ended = run.observer and run.observer.has_ended
        if len(members) == size or out_of_time or has_ended:
            break
        shape = settings.savings.shape + spread * ((0.3 + attempt * _GOLDEN) % 1 - 0.3)
        savings = replace(settings.savings, shape=min(abs(round(shape, 2)), 10))
        seed = int(rng.integers(1 << 62))
        varied = replace(settings, seed=seed, savings=savings, persists=False)
        own = run.share(1, 1 / (size - len(members))).seeded(seed)
        own = own if run.is_budget else replace(own, effort=effort)
        routes, assessment, _ = build(space, varied, plan, own, vary_shape=False)
        if (key := _fingerprint(routes)) in members:
            effort, spread = effort / 4, min(1.3 * spread, 4)  # they are converging
            if members[key][1].rank <= assessment.rank:  # direction can change the cost
                continue
        members[key] = routes, assessment

    ranked = sorted(members.values(), key=lambda member: member[1].rank)
    return [ranked[index % len(ranked)] for index in range(size)]


def _fingerprint(routes: Routes) -> frozenset[tuple[int, ...]]:
    """Equal for solutions that differ only in the order or direction of routes."""
    return frozenset(
        (kind, *min(stops, stops[::-1]))
        for kind, stops in zip(routes.vehicle_types.tolist(), routes.as_lists())
    )
