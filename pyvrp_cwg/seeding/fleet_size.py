"""The fewest vehicles that feasible routes can be found for."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.route_elimination import eliminate, fewest_routes
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings

_FIRST_PATIENCE = 1000  # string removals; it grows with each failure


def smallest_fleet(
    space: SearchSpace, seed: int, stop: Callable[[], bool], clock: Clock
) -> int | None:
    """``stop`` is asked every few milliseconds. None if nothing feasible is found."""
    rng, failures, stopped = np.random.default_rng(seed), 0, False

    def give_up() -> bool:
        nonlocal stopped
        stopped = stopped or stop()
        return stopped

    while True:
        settings = Settings(0, int(rng.integers(1 << 62)))
        routes, verdict, _ = build(space, settings, clock)
        if verdict.feasible:
            break
        if give_up():
            return None

    fewest, count = max(fewest_routes(space.problem), 1), routes.num_routes
    if count <= fewest:
        return max(count, 1)
    part = extract_all(space, routes)
    search = Search(part.space, part.routes, int(rng.integers(1 << 63)))
    while count > fewest and not give_up():
        # Pricing overload suits packing, and leaving stops out suits time windows.
        by_mending = failures % 2 == 0 if space.plain else failures % 4 == 3
        if eliminate(search, _FIRST_PATIENCE * 1.5**failures, give_up, by_mending):
            count, failures = search.routes().num_routes, failures // 2
        else:
            failures += 1
    return count
