"""The one way in for instance files."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.formats.columns import Columns
from pyvrp_cwg.formats.distances import read_distances, restrict, weight_type
from pyvrp_cwg.formats.document import Document
from pyvrp_cwg.formats.files import Where, read_text
from pyvrp_cwg.formats.nodes import Nodes, read_nodes
from pyvrp_cwg.formats.rounding import RoundFunc, Rounding
from pyvrp_cwg.formats.syntax import parse
from pyvrp_cwg.formats.vehicles import Roster, read_fleet
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import BACKHAUL, BARRED, FIRST_DEPOT, LINEHAUL

# Types whose rules or objective the sections alone do not express.
_FOREIGN_TYPES = {
    *("OVRP", "SOP", "HCP", "HPP", "TOUR", "CCVRP", "CTSP", "TRP", "MLP", "TSPDL"),
    *("PDTSP", "PDTSPF", "PDTSPL", "1-PDTSP", "M-PDTSP", "RCTVRP", "RCTVRPTW"),
    *("SDVRP", "EVRP", "CLUVRP", "STTSP"),
}
# What a type must have, and so what a file that stops early has lost.
_IMPLIED = {"TW": "TIME_WINDOW", "VRPB": "BACKHAUL", "PC": "PRIZE", "MD": "DEPOT"}


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem, and what its file says besides."""

    path: Path
    problem: Problem
    coords: np.ndarray | None  # by node
    groups: list[list[int]]
    roster: Roster


def read_instance(
    path: Where,
    round_func: RoundFunc,
    for_pyvrp: bool = False,
    label: str | None = None,
) -> Instance:
    """Messages name the file by its label, if it has one."""
    rounding = Rounding(round_func)
    document = parse(read_text(path), label or str(path))
    if rounding.is_own and "CUSTOMER" in document.sections:
        rounding = Rounding("dimacs")  # as the best-known Solomon results use
    columns = Columns(document, rounding)
    if document.word("TYPE") in _FOREIGN_TYPES:
        raise columns.error(
            "TYPE", 0, f"TYPE {document.word('TYPE')} is not understood."
        )
    if weight_type(columns) == "EXACT_2D" and (
        rounding.is_own or columns.has("DISTANCE")
    ):
        rounding.unit = 1000

    # Distances come first, so that DIMENSION is borne out before it sizes anything.
    coords = _coordinates(columns)
    distances = read_distances(columns, coords, for_pyvrp)
    nodes = read_nodes(columns)
    _check_complete(document, columns)
    dims = nodes.delivery.shape[1]
    roster = read_fleet(columns, nodes.depots, nodes.stops, nodes.depot_windows, dims)
    try:
        problem = Problem(
            restrict(distances, _roles(document, nodes, roster)),
            nodes.stops,
            len(nodes.depots),
            nodes.delivery,
            nodes.pickup,
            roster.fleet,
            np.ones(len(nodes.groups), bool),
            nodes.num_shipments,
        )
    except ValueError as error:
        raise document.error(document.last_line, str(error)) from None

    if rounding.damaged:
        warnings.warn(
            f"{document.path}: rounding to whole numbers, as the file's rule asks, "
            f"loses {' and '.join(dict.fromkeys(rounding.damaged))}. Pass "
            "round_func='exact' (--round exact) to keep three decimals.",
            SeedWarning,
            stacklevel=3,
        )
    shown = None if coords is None else rounding.coordinates(coords)
    return Instance(Path(document.path), problem, shown, nodes.groups, roster)


def _coordinates(columns: Columns) -> np.ndarray | None:
    if not columns.has("NODE_COORD"):
        return None
    coords = np.ascontiguousarray(columns.raw("NODE_COORD"))
    columns.require(
        "NODE_COORD", np.abs(coords) < 1e15, "this coordinate is too large."
    )
    return coords


def _check_complete(document: Document, columns: Columns) -> None:
    if document.closed or columns.has("PARTNERS"):
        return
    kind = document.word("TYPE")
    needed = [name for mark, name in _IMPLIED.items() if mark in kind]
    if columns.has("CAPACITY") and "TSP" not in kind and not columns.has("LINEHAUL"):
        needed.insert(0, "DEMAND")
    for name in needed:
        if not columns.has(name):
            cause = f"the file ends without a {name}_SECTION. Is it cut short?"
            raise document.error(document.last_line, cause)


def _roles(document: Document, nodes: Nodes, roster: Roster) -> np.ndarray:
    sites = nodes.stops["site"]
    roles = np.zeros((len(roster.allowed), len(sites)), np.uint8)
    if document.word("TYPE") == "VRPB":
        roles[:, sites[nodes.delivery.any(axis=1)]] |= LINEHAUL
        roles[:, sites[nodes.pickup.any(axis=1)]] |= BACKHAUL
        roles[:, nodes.depots[0]] |= FIRST_DEPOT
    for flags, allowed in zip(roles, roster.allowed):
        if allowed is not None:
            flags[np.setdiff1d(sites, [*nodes.depots, *allowed])] |= BARRED
    return roles
