"""The fewest vehicles that feasible routes can be found for."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.diagnosis.shortfall import shortfall
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.refine import (
    SearchSpace,
    fewest_vehicles,
)
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings


def smallest_fleet(
    space: SearchSpace, seed: int, stop: Callable[[], bool], clock: Clock
) -> int | None:
    """``stop`` is asked every few milliseconds. None if nothing feasible is found."""
    rng, stopped = np.random.default_rng(seed), False

    def give_up() -> bool:
        nonlocal stopped
        stopped = stopped or stop()
        return stopped

    while True:
        settings = Settings(0, int(rng.integers(1 << 62)))
        routes, assessment, _ = build(space, settings, clock)
        if assessment.feasible_to_pyvrp:
            break
        if give_up() or shortfall(space.problem):
            return None

    return fewest_vehicles(space, routes, rng, give_up)
