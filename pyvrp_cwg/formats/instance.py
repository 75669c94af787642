"""The one way in for instance files."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.formats.columns import Columns
from pyvrp_cwg.formats.dialects.detection import parse
from pyvrp_cwg.formats.distances import (
    file_scale,
    in_degrees,
    read_distances,
    read_matrix,
    restrict,
    weight_type,
)
from pyvrp_cwg.formats.document import Document
from pyvrp_cwg.formats.files import read_text
from pyvrp_cwg.formats.nodes import Nodes, read_nodes
from pyvrp_cwg.formats.rounding import RoundFunc, Rounding
from pyvrp_cwg.formats.vehicles import Roster, read_fleet
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.coarseness import (
    NOTABLE,
    finer_scale,
    near_on_plane,
    plane_error,
)
from pyvrp_cwg.problem.metric import BACKHAUL, BARRED, FIRST_DEPOT, LINEHAUL, Plane
from pyvrp_cwg.problem.names import Names
from pyvrp_cwg.problem.units import Units
from pyvrp_cwg.writing import Where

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
    coords: np.ndarray | None  # by node, as PyVRP shows them
    groups: list[list[int]]
    roster: Roster
    units: Units
    points: np.ndarray | None  # the file's own, with any longitude first
    geographic: bool


def read_instance(
    path: Where,
    round_func: RoundFunc,
    for_pyvrp: bool = False,
    label: str | None = None,
    most_vehicles: int = 1 << 53,
    negative_costs: bool = True,
) -> Instance:
    """Messages name the file by its label, if it has one."""
    rounding = Rounding(round_func)
    document = parse(read_text(path), label or str(path))

    def read(scale: int) -> tuple[Instance, Rounding]:
        own = Rounding(document.own_rounding if round_func is None else round_func)
        own.scale, columns = scale, Columns(document, own)
        return _read(columns, for_pyvrp, most_vehicles, negative_costs), own

    may_choose = rounding.is_own and "SCALE" not in document.headers
    instance, rounding = read(1)
    if may_choose and rounding.wanted > 1:
        instance, rounding = read(rounding.wanted)
    for doubt in _doubts(rounding, instance.units):
        warnings.warn(f"{document.path}: {doubt}", SeedWarning, stacklevel=3)
    return instance


def _read(
    columns: Columns, for_pyvrp: bool, most_vehicles: int, negative_costs: bool
) -> Instance:
    document, rounding = columns.document, columns.rounding
    if document.word("TYPE") in _FOREIGN_TYPES:
        raise document.unread(
            document.headers["TYPE"].line, f"TYPE {document.word('TYPE')}"
        )
    if weight_type(columns) == "EXACT_2D" and (
        rounding.is_own or columns.has("DISTANCE")
    ):
        rounding.unit = 1000
    rounding.unit = file_scale(columns) or rounding.unit

    # Distances come first, so that DIMENSION is borne out before it sizes anything.
    coords = _coordinates(columns)
    distances = read_distances(columns, coords, for_pyvrp)
    durations = read_matrix(columns, "DURATION") if columns.has("DURATION") else None
    rounding.load_scale = _load_scale(columns) if rounding.is_own else 1
    nodes = read_nodes(columns)
    _check_complete(document, columns)
    if columns.has("VEHICLES"):
        document.count("VEHICLES", most_vehicles)
    dims = nodes.delivery.shape[1]
    roster = read_fleet(columns, nodes.depots, nodes.stops, nodes.depot_windows, dims)
    if columns.has(name := "VEHICLES_FIXED_COST") and not negative_costs:
        costs = columns.raw(name, roster.fleet.size)
        columns.require(name, costs >= 0, "a negative fixed cost needs PyVRP 0.14.")
    names = columns.names()
    by_stop = [names[site] for site in nodes.stops["site"].tolist()] if names else ()
    try:
        problem = Problem(
            restrict(distances, durations, _roles(document, nodes, roster)),
            nodes.stops,
            len(nodes.depots),
            nodes.delivery,
            nodes.pickup,
            roster.fleet,
            np.ones(len(nodes.groups), bool),
            nodes.num_shipments,
            Names.of((by_stop, ())),
        )
    except ValueError as error:
        raise document.error(document.last_line, str(error)) from None

    if isinstance(distances, Plane):
        _note_coarseness(columns, problem, distances)
    shown = points = coords
    geographic = document.lists_latitude_first or weight_type(columns) == "GEO"
    if coords is not None:
        shown = rounding.coordinates(coords)
        if geographic:
            is_decimal = document.lists_latitude_first
            points = (coords if is_decimal else in_degrees(coords))[:, ::-1]
    length = file_scale(columns) or (1000 if weight_type(columns) == "EXACT_2D" else 1)
    units = Units(
        *(rounding.factor * one for one in (length, rounding.unit, rounding.load_scale))
    )
    path = Path(document.path)
    return Instance(
        path, problem, shown, nodes.groups, roster, units, points, geographic
    )


def _load_scale(columns: Columns) -> int:
    """The least power of ten that makes all loads whole, up to a million."""
    names = ["DEMAND", "LINEHAUL", "BACKHAUL", "AMOUNT"]
    loads = [columns.raw(name).ravel() for name in filter(columns.has, names)]
    values, scale = np.concatenate([[0.0], *loads]), 1
    while (
        scale < 10**6 and np.abs(np.rint(scale * values) - scale * values).max() > 1e-6
    ):
        scale *= 10
    return scale


def _note_coarseness(columns: Columns, problem: Problem, plane: Plane) -> None:
    rounding, trips = columns.rounding, np.zeros(len(problem.stops))
    is_fractional = (plane.coords % 1).any()
    if not (rounding.is_own or (is_fractional and columns.document.own_rounding)):
        return
    shares = problem.delivery / np.maximum(problem.fleet.capacity.max(axis=0), 1)
    trips[problem.sites] = shares.max(axis=1, initial=0)
    if (error := plane_error(plane, trips, problem.sites[0])) < NOTABLE:
        return
    if is_fractional:
        rounding.wanted = finer_scale(near_on_plane(plane))
    moved = f"about {error:.0%} of the cost, between points this close together"
    if rounding.is_own and weight_type(columns) == "EUC_2D":
        rounding.damaged.append(moved)
    elif rounding.is_own:  # a round_func would only multiply the rounded distances
        rounding.doubts.append(
            f"the file's rounding changes {moved}. A header 'SCALE : 1000' keeps three "
            "more decimals."
        )


def _doubts(rounding: Rounding, units: Units) -> list[str]:
    doubts, lost = list(rounding.doubts), list(dict.fromkeys(rounding.damaged))
    chosen = [f"distances and times by {units.length:,}"] * (rounding.scale > 1)
    chosen += [f"loads by {units.load:,}"] * (rounding.load_scale > 1)
    if chosen:
        doubts.append(
            f"whole numbers would lose too much, so we scale {' and '.join(chosen)}. "
            "To choose for yourself, pass a rounding such as round_func='exact' "
            "(--round exact)."
        )
    if lost:
        doubts.append(
            "rounding to whole numbers, as the file's rule asks, loses "
            f"{' and '.join(lost)}. Pass round_func='exact' (--round exact) to keep "
            "three decimals."
        )
    return doubts


def _coordinates(columns: Columns) -> np.ndarray | None:
    if not columns.has("NODE_COORD"):
        return None
    coords = np.ascontiguousarray(columns.raw("NODE_COORD"))
    columns.require(
        "NODE_COORD", np.abs(coords) < 1e15, "this coordinate is too large."
    )
    return coords


def _check_complete(document: Document, columns: Columns) -> None:
    is_in_one_table = columns.has("PARTNERS") or "SIMULTANEOUS" in document.sections
    if document.closed or is_in_one_table:
        return
    kind = document.word("TYPE")
    needed = [name for mark, name in _IMPLIED.items() if mark in kind]
    if columns.has("CAPACITY") and "TSP" not in kind and not columns.has("LINEHAUL"):
        needed.insert(0, "DEMAND")
    for name in needed:
        if not columns.has(name) and not columns.has(f"{name}_LIST"):
            cause = f"the file ends without a {name}_SECTION. Is it cut short?"
            raise document.error(document.last_line, cause)


def _roles(document: Document, nodes: Nodes, roster: Roster) -> np.ndarray:
    sites = nodes.stops["site"]
    roles = np.zeros((len(roster.allowed), len(sites)), np.uint8)
    if document.word("TYPE") in ("VRPB", "VRPBTW"):
        roles[:, sites[nodes.delivery.any(axis=1)]] |= LINEHAUL
        roles[:, sites[nodes.pickup.any(axis=1)]] |= BACKHAUL
    if document.word("TYPE") == "VRPB":  # in VRPBTW, a route may hold backhauls alone
        roles[:, nodes.depots[0]] |= FIRST_DEPOT
    for flags, allowed in zip(roles, roster.allowed):
        if allowed is not None:
            flags[np.setdiff1d(sites, [*nodes.depots, *allowed])] |= BARRED
    return roles
