"""Sums that prove, without any search, that the fleet cannot do what is required."""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.units import as_load, as_time


def shortfall(problem: Problem) -> str:
    """A sentence that says what the fleet lacks. It is empty if no sum shows a lack."""
    return _lack_of_room(problem) or _lack_of_time(problem)


def least_excess_load(problem: Problem) -> np.ndarray:
    """Returns what any complete plan carries beyond its capacity, in each dimension."""
    largest = problem.fleet.capacity.max(axis=0)
    too_heavy = [
        np.maximum(loads[problem.stops["required"]] - largest, 0).sum(axis=0)
        for loads in _client_loads(problem)
    ]
    return np.max([*too_heavy, _demand(problem) - _room(problem)], axis=0)


def fullness(problem: Problem) -> float:
    """The share of the fleet's capacity that is needed, in the fullest dimension."""
    return float((_demand(problem) / np.maximum(_room(problem), 1)).max(initial=0))


def _client_loads(problem: Problem) -> list[np.ndarray]:
    """Shipments are left out, as one may be unloaded before the next is loaded."""
    is_client = (problem.stops["partner"] < 0)[:, None]
    return [problem.delivery * is_client, problem.pickup * is_client]


def _required_total(problem: Problem, amounts: np.ndarray) -> np.ndarray:
    """Adds up a table's rows for the required stops. A required group counts with its
    least member.
    """
    stops, amounts = problem.stops[problem.num_depots :], amounts[problem.num_depots :]
    total = amounts[stops["required"]].sum(axis=0)
    if len(problem.group_required) and len(stops):
        least = np.tile(amounts.max(axis=0), (len(problem.group_required) + 1, 1))
        np.minimum.at(least, stops["group"], amounts)
        needed = np.intersect1d(np.flatnonzero(problem.group_required), stops["group"])
        total += least[needed].sum(axis=0)
    return total


def _demand(problem: Problem) -> np.ndarray:
    return np.maximum(
        *(_required_total(problem, one) for one in _client_loads(problem))
    )


def _room(problem: Problem) -> np.ndarray:
    fleet = problem.fleet
    trips = 1.0 + fleet.vehicles["max_reloads"] * fleet.can_reload
    each = np.maximum(trips[:, None] * fleet.capacity - fleet.initial_load, 0)
    return fleet.vehicles["count"] @ each


def _lack_of_room(problem: Problem) -> str:
    demand, room = _demand(problem), _room(problem)
    for dim in np.flatnonzero(demand > room * (1 + 1e-12)):
        return (
            f"Total demand {as_load(demand[dim])} exceeds the fleet's capacity of "
            f"{as_load(room[dim])}"
            + (f" in dimension {dim}." if len(room) > 1 else ".")
        )
    return ""


def _lack_of_time(problem: Problem) -> str:
    stops, vehicles = problem.stops, problem.fleet.vehicles
    served = stops[problem.num_depots :]
    if not (len(served) and minds_time(problem.fleet, stops)):
        return ""
    opens = np.maximum(vehicles["early"], stops["early"][vehicles["start"]])
    closes = np.minimum(vehicles["late"], stops["late"][vehicles["end"]])
    opens = np.maximum(opens, served["early"].min())
    closes = np.minimum(closes, (served["late"] + served["service"]).max())
    hours = np.clip(closes - opens, 0, vehicles["max_duration"]).astype(float)
    (service,) = _required_total(problem, stops["service"][:, None])
    if service <= (available := vehicles["count"] @ hours) * (1 + 1e-12):
        return ""
    return (
        f"Total service time {as_time(service)} exceeds the {as_time(available)} for "
        "which the fleet can work, even without any driving."
    )
