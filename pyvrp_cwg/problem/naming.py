"""What messages call stops and vehicle types."""

import re
from collections.abc import Sequence

from pyvrp_cwg.problem.arrays import Problem

_MOST_LISTED = 20


def job_name(problem: Problem, stop: int) -> str:
    shipment = (stop - problem.num_depots - problem.num_clients) // 2
    own = quoted(problem.names.of_stop(stop))
    if shipment >= 0:
        return f"shipment {shipment}{own}"
    return f"client {stop - problem.num_depots}{own} (location {problem.sites[stop]})"


def type_name(problem: Problem, kind: int) -> str:
    return f"{kind}{_quoted_type(problem, kind)}"


def driver_name(problem: Problem, kind: int, route: int) -> str:
    """The route's number is given only where the name does not say which it is."""
    if not (name := _quoted_type(problem, kind)):
        return f"route {route}"
    is_alone = problem.fleet.vehicles["count"][kind] == 1
    is_alone &= problem.names.lists[1].count(problem.names.of_vehicle_type(kind)) == 1
    return f"vehicle{name}" + f" on route {route}" * (not is_alone)


def _quoted_type(problem: Problem, kind: int) -> str:
    name = problem.names.of_vehicle_type(kind)
    is_numbered = re.fullmatch(r"\d+(,\d+)+", name)  # as a file's vehicles are
    return "" if is_numbered else quoted(name)


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def quoted(name: str) -> str:
    return f" {name[:80]!r}" if name else ""


def listed(items: Sequence[str], separator: str = ", ") -> str:
    more = len(items) - _MOST_LISTED
    return separator.join(items[:_MOST_LISTED]) + f" (and {more} more)" * (more > 0)
