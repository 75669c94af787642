"""``minimise_fleet``."""

from itertools import count

import pyvrp

from pyvrp_cwg.adapter.criteria import limits_of
from pyvrp_cwg.adapter.deadline import NO_COST, Stop, check_stop
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.series import as_data
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.problem.checks import check_count
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.fleet_size import smallest_fleet
from pyvrp_cwg.seeding.settings import Settings

# PyVRP's own starts a whole search for each vehicle that it saves, and counts none of
# that as an iteration. So ours looks at the routes this often for each stop, within
# these sizes, before it counts any.
_HEAD_START, _SIZES = 2, (100, 1000)


def minimise_fleet(
    data: "pyvrp.ProblemData | pyvrp.Model",
    stop: Stop,
    seed: int = 0,
    params: "pyvrp.SolveParams | None" = None,
) -> "pyvrp.VehicleType":
    """The vehicle type, with the fewest vehicles that feasible routes were found for.

    It stands in for ``pyvrp.minimise_fleet``. It ends when ``stop`` says so, or at a
    lower bound. Without any feasible routes, it returns the fleet as it is.

    Parameters
    ----------
    stop
        Asked every few milliseconds, each time as if nothing were feasible yet.
        Iterations are counted only after a first search, which takes about as long as
        PyVRP's first few.
    params
        Taken as PyVRP does, but not used: the search is ours.

    Raises
    ------
    ValueError
        If there are several vehicle types, or optional clients outside groups.
    """
    check_stop(stop)
    check_count("seed", seed, 0)
    if not isinstance(params, pyvrp.SolveParams | None):
        raise TypeError(f"params must be a pyvrp.SolveParams, not {params!r}.")
    data = as_data(data)
    space = SearchSpace(to_problem(data), threads=num_threads())
    if data.num_vehicle_types != 1:
        raise ValueError(
            f"minimise_fleet takes one vehicle type, not {data.num_vehicle_types}."
        )
    if not space.required[data.num_depots : data.num_depots + data.num_clients].all():
        raise ValueError(
            "minimise_fleet takes no optional clients: they need no fleet."
        )

    limits, vehicle_type, looks = limits_of(stop), data.vehicle_type(0), count()
    run, head_start = Settings(seed=seed, time_limit=limits.seconds).start_run(), 0
    if not limits.has_unknown:
        head_start = _HEAD_START * min(max(space.size, _SIZES[0]), _SIZES[1])

    def is_over() -> bool:
        if next(looks) < head_start:
            return run.clock.expired
        return stop(NO_COST) or limits.first_feasible

    fewest = smallest_fleet(space, is_over, run)
    return vehicle_type.replace(num_available=fewest or vehicle_type.num_available)
