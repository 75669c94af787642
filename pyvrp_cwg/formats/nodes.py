"""The depots, clients, groups and shipments of an instance file."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.formats.columns import Columns
from pyvrp_cwg.problem.arrays import new_stops
from pyvrp_cwg.problem.checks import UNLIMITED


class Nodes(NamedTuple):
    """Arrays go by stop, and a stop's site is its node, counted from 0."""

    depots: list[int]
    stops: np.ndarray
    delivery: np.ndarray
    pickup: np.ndarray
    depot_windows: np.ndarray  # which become the shifts of their vehicles
    groups: list[list[int]]  # of stops
    num_shipments: int


def read_nodes(columns: Columns) -> Nodes:
    size = columns.size
    demand_name = "DEMAND" if columns.has("DEMAND") else "LINEHAUL"
    if "SIMULTANEOUS" in columns.document.sections:
        demand_name = "LINEHAUL"
    _check_no_windows_among_demands(columns)
    loads = [columns.whole(name, 0) for name in (demand_name, "BACKHAUL", "AMOUNT")]
    dims = max(load.shape[1] for load in loads)
    delivery, pickup, amount = (
        np.broadcast_to(np.pad(load, ((0, 0), (0, dims - load.shape[1]))), (size, dims))
        for load in loads
    )
    if columns.has("BACKHAUL_LIST"):
        listed = _backhauls(columns)[:, None]
        delivery, pickup = delivery * ~listed, delivery * listed
    depots = _depots(columns, delivery)
    num_depots, others = len(depots), np.delete(np.arange(size), depots)
    if columns.has("PARTNERS"):
        others = _shipment_steps(columns, others)
    sites = np.concatenate([depots, others])

    def by_stop(name: str, default: int) -> np.ndarray:
        values = columns.whole(name, default)
        return values[sites] if len(values) == size else np.repeat(values, size, axis=0)

    stops, windows = new_stops(size), np.tile([0, UNLIMITED], (num_depots, 1))
    stops["site"], served = sites, stops[num_depots:]
    for field, name in (
        ("service", "SERVICE_TIME"),
        ("release", "RELEASE_TIME"),
        ("prize", "PRIZE"),
    ):
        served[field] = by_stop(name, 0)[num_depots:, 0]
    if columns.has("TIME_WINDOW"):
        windows = by_stop("TIME_WINDOW", 0)
        served["early"], served["late"] = windows[num_depots:].T
        by_node = np.argsort(sites)
        in_order = (windows[:, 0] <= windows[:, 1]) & (windows[:, 0] < UNLIMITED)
        columns.require(
            "TIME_WINDOW", in_order[by_node], "this window closes before it opens."
        )
        in_time = (stops["release"] <= stops["late"])[by_node]
        columns.require(
            "RELEASE_TIME", in_time, "this release comes after the window closes."
        )

    groups = _groups(columns, sites, num_depots)
    for group, members in enumerate(groups):
        stops["group"][members] = group
    stops["required"] = (stops["prize"] == 0) & (stops["group"] < 0)

    delivery, pickup, num_shipments = delivery[sites], pickup[sites], 0
    if columns.has("PARTNERS"):
        num_shipments = len(others) // 2
        served["partner"] = num_depots + (np.arange(len(others)) ^ 1)
        in_time = np.ones(size, bool)
        in_time[others[1::2]] = served["late"][1::2] >= served["early"][::2]
        columns.require(
            "TIME_WINDOW", in_time, "this window closes before its pickup's opens."
        )
        delivery[:] = pickup[:] = 0
        pickup[num_depots::2] = delivery[num_depots + 1 :: 2] = amount[others[::2]]
    delivery[:num_depots] = pickup[:num_depots] = 0
    return Nodes(
        depots, stops, delivery, pickup, windows[:num_depots], groups, num_shipments
    )


def _check_no_windows_among_demands(columns: Columns) -> None:
    if (
        columns.has("DEMAND")
        and columns.has("CAPACITY")
        and not columns.has("TIME_WINDOW")
    ):
        has_one_limit = (
            "CAPACITY" in columns.document.headers and columns.raw("CAPACITY").size == 1
        )
        if has_one_limit and columns.raw("DEMAND").shape[1] == 4:
            raise columns.error(
                "DEMAND",
                0,
                "DEMAND_SECTION seems to hold time windows and service times, as "
                "OptaPlanner's files do. Move them to a TIME_WINDOW_SECTION and a "
                "SERVICE_TIME_SECTION.",
            )


def _backhauls(columns: Columns) -> np.ndarray:
    """Marks the nodes whose demand is collected, and not delivered."""
    document, listed = columns.document, np.zeros(columns.size, bool)
    for row, numbers in enumerate(document.lists(document.sections["BACKHAUL_LIST"])):
        listed[
            columns.nodes("BACKHAUL_LIST", row, [at for at in numbers if at != -1])
        ] = True
    return listed


def _depots(columns: Columns, delivery: np.ndarray) -> list[int]:
    document = columns.document
    if not columns.has("DEPOT"):
        return [0]
    depots: list[int] = []
    for row, numbers in enumerate(document.lists(document.sections["DEPOT"])):
        for node in columns.nodes("DEPOT", row, [at for at in numbers if at != -1]):
            number = columns.number_of(node)
            if node in depots:
                raise columns.error("DEPOT", row, f"depot {number} is listed twice.")
            # Some old files give the depot's coordinates here instead of its node.
            if (
                node > len(depots)
                and len(numbers) == 2
                and -1 not in numbers
                and delivery[node].any()
            ):
                raise columns.error(
                    "DEPOT", row, f"node {number} is no depot: it has a demand."
                )
            depots.append(node)
    if not depots:
        raise columns.error("DEPOT", 0, "DEPOT_SECTION names no depot.")
    return depots


def _groups(columns: Columns, sites: np.ndarray, num_depots: int) -> list[list[int]]:
    name = "MUTUALLY_EXCLUSIVE_GROUP"
    if not columns.has(name):
        return []
    stop_at, groups, taken = np.argsort(sites), [], set(sites[:num_depots].tolist())
    for row, nodes in enumerate(columns.node_lists(name)):
        if len(nodes) < 2:
            continue  # a group of one is just a client
        for node in nodes:
            if node in taken:
                number = columns.number_of(node)
                cause = f"node {number} is a depot, or in a group already."
                raise columns.error(name, row, cause)
            taken.add(node)
        groups.append(stop_at[list(nodes)].tolist())
    return groups


def _shipment_steps(columns: Columns, others: np.ndarray) -> np.ndarray:
    """The pickup node and then the delivery node of each shipment."""
    for name in (
        "DEMAND",
        "LINEHAUL",
        "BACKHAUL",
        "PRIZE",
        "RELEASE_TIME",
        "MUTUALLY_EXCLUSIVE_GROUP",
    ):
        if columns.has(name):
            raise columns.error(
                name, 0, f"{name} cannot go with PICKUP_AND_DELIVERY_SECTION."
            )
    partners, first, steps = columns.raw("PARTNERS").tolist(), columns.first_node, []
    for node in others.tolist():
        source, target = partners[node]
        (partner,) = columns.nodes("PARTNERS", node, [source or target])
        answer = [0, node + first] if source else [node + first, 0]
        if (source and target) or partners[partner] != answer or partner not in others:
            raise columns.error(
                "PARTNERS", node, "this node and its partner do not name each other."
            )
        steps += [] if source else [node, partner]
    return np.array(steps, np.int64)
