"""The fewest vehicles that feasible routes can be found for."""

from collections.abc import Callable

from pyvrp_cwg.diagnosis.shortfall import shortfall
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine import (
    SearchSpace,
    fewest_vehicles,
)
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings


def smallest_fleet(
    space: SearchSpace, stop: Callable[[], bool], run: Run
) -> int | None:
    """``stop`` is asked every few milliseconds. None if nothing feasible is found."""
    stopped = False

    def give_up() -> bool:
        nonlocal stopped
        stopped = stopped or stop()
        return stopped

    while True:
        seed = int(run.rng.integers(1 << 62))
        plain = run.scaled(0).seeded(seed)
        routes, assessment, _ = build(space, Settings(0, seed), None, plain)
        if assessment.feasible_to_pyvrp:
            break
        if give_up() or shortfall(space.problem):
            return None

    return fewest_vehicles(space, routes, run, give_up)
