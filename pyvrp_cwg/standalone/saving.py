"""A plan as a JSON file. It holds no distances but those of its own legs.

The lists of fields here define the format. A change to them needs a new version, and a
migration from each earlier one.
"""

import json
import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.catalogue import RULES
from pyvrp_cwg.constraints.keep import Keep
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.left_out import LeftOut
from pyvrp_cwg.day.reading import as_it_stands, read_plan
from pyvrp_cwg.day.record import Record, Vehicle
from pyvrp_cwg.day.rulebook import Rulebook
from pyvrp_cwg.day.source import NO_MAP, Source
from pyvrp_cwg.problem.arrays import Fleet, Problem, new_stops, new_vehicles
from pyvrp_cwg.problem.names import Names
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.problem.tours import Call, Tour
from pyvrp_cwg.seeding.matching import StoredPlan
from pyvrp_cwg.writing import Where, whole_file

FORMAT_VERSION = 1
_STOP = [
    "site",
    "required",
    "group",
    "partner",
    "service",
    "early",
    "late",
    "release",
    "prize",
]
_VEHICLE_TYPE = [
    "count",
    "start",
    "end",
    "profile",
    "max_reloads",
    "fixed_cost",
    "distance_cost",
    "duration_cost",
    "overtime_cost",
    "early",
    "start_late",
    "late",
    "shift",
    "max_duration",
    "max_distance",
]
_CALL = [
    "kind",
    "stop",
    "site",
    "arrival",
    "start",
    "end",
    "length",
    "travel",
    "has_window",
]
_VEHICLE = ["vehicle_type", "done", "reported", "free", "in_service"]


def save(built: Any, path: Where) -> None:
    source, record = built._source, built._record
    durations = iter(tour.duration for tour in built._plan.tours)
    content = {
        "format": "pyvrp_cwg plan",
        "format_version": FORMAT_VERSION,
        "cost": built.cost,
        "rule_cost": built.rule_cost,
        "feasible": built.feasible,
        "violations": built.violations,
        "left_out": [row._asdict() for row in built.left_out],
        "routes": _routes_out(built._routes),
        "rules": [_rule_out(one, source.problem) for one in built.rules],
        "cancelled": sorted(built._book.cancelled),
        "now": record.now,
        "vehicles": [
            {name: getattr(one, name) for name in _VEHICLE}
            | {
                "duration": next(durations) if one.calls else 0,
                "calls": {
                    at: [getattr(call, at) for call in one.calls] for at in _CALL
                },
                "loaded": [[trip, [*own.items()]] for trip, own in one.loaded.items()],
            }
            for one in record.vehicles
        ],
        "model": _model_out(source),
    }
    with whole_file(path) as file:
        file.write(json.dumps(content, allow_nan=False, default=lambda one: one.item()))


def load(path: Where) -> dict[str, Any]:
    """Returns the attributes of a ``Construction``."""
    try:
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is cut short, or is no JSON file: {error}") from None
    if not isinstance(content, dict) or content.get("format") != "pyvrp_cwg plan":
        raise ValueError(f"{path} is not a plan that Construction.save has written.")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {version!r:.20}, but this version of pyvrp_cwg reads "
            f"only format {FORMAT_VERSION}. Upgrade it."
        )
    try:
        return _attributes(content)
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The plan in {path} is damaged: {error!r:.200}") from None


def _attributes(content: dict[str, Any]) -> dict[str, Any]:
    source, vehicles, tours = _model_in(content["model"]), [], []
    for one in content["vehicles"]:
        columns = zip(*(one["calls"][name] for name in _CALL), strict=True)
        calls = [Call(**dict(zip(_CALL, values))) for values in columns]
        loaded = {trip: dict(cargo) for trip, cargo in one["loaded"]}
        own = {name: one[name] for name in _VEHICLE}
        vehicles.append(Vehicle(calls=calls, loaded=loaded, **own))
        tours += [Tour(one["vehicle_type"], calls, one["duration"])] * bool(calls)
    plan = Plan.as_driven(problem := source.problem, tours)
    routes = _routes_in(content["routes"], problem)
    _check_indices(plan.routes, problem)
    rules = [_rule_in(one, problem) for one in content["rules"]]
    return {
        name: content[name] for name in ("cost", "rule_cost", "feasible", "violations")
    } | {
        "left_out": [LeftOut(**row) for row in content["left_out"]],
        "_book": Rulebook(rules, frozenset(content["cancelled"])),
        "_record": Record(content["now"], vehicles),
        "_source": source,
        "_routes": routes,
        "_plan": plan,
    }


def _routes_out(routes: Routes) -> dict[str, Any]:
    return {"stops": routes.as_lists(), "vehicle_types": routes.vehicle_types.tolist()}


def _routes_in(content: dict[str, Any], problem: Problem) -> Routes:
    routes = routes_of(content["stops"], content["vehicle_types"])
    _check_indices(routes, problem)
    return routes


def _check_indices(routes: Routes, problem: Problem) -> None:
    sizes = len(problem.stops), len(problem.fleet.vehicles)
    for indices, size in zip((routes.stops, routes.vehicle_types), sizes):
        if ((indices < 0) | (indices >= size)).any():
            raise ValueError("A route has a stop or a vehicle that the model lacks.")


def _rule_out(rule: Any, problem: Problem) -> dict[str, Any]:
    values = {one.name: getattr(rule, one.name) for one in fields(rule)}
    if isinstance(rule, Keep):
        values["plan"] = _routes_out(
            as_it_stands(problem, read_plan(problem, rule.plan))
        )
        values["price"] = None if rule.price == math.inf else rule.price
    return {"rule": type(rule).__name__} | values


def _rule_in(content: dict[str, Any], problem: Problem) -> Any:
    kind = {one.__name__: one for one in RULES}[content.pop("rule")]
    if kind is Keep:
        content["plan"] = StoredPlan(problem, _routes_in(content["plan"], problem))
        content["price"] = math.inf if content["price"] is None else content["price"]
    return kind(**content)


def _model_out(source: Source) -> dict[str, Any]:
    problem, fleet, points = source.problem, source.problem.fleet, source.points
    return {
        "num_depots": problem.num_depots,
        "num_shipments": problem.num_shipments,
        "stops": {name: problem.stops[name].tolist() for name in _STOP},
        "stop_names": [*problem.names.lists[0]],
        "delivery": problem.delivery.tolist(),
        "pickup": problem.pickup.tolist(),
        "group_required": problem.group_required.tolist(),
        "vehicle_types": {
            name: fleet.vehicles[name].tolist() for name in _VEHICLE_TYPE
        },
        "vehicle_names": [*problem.names.lists[1]],
        "capacity": fleet.capacity.tolist(),
        "initial_load": fleet.initial_load.tolist(),
        "reloads_at": fleet.reloads_at.tolist(),
        "points": None
        if points is None
        else np.where(np.isfinite(points), points, None).tolist(),  # type: ignore[call-overload]
        "on_globe": source.on_globe,
    }


def _model_in(content: dict[str, Any]) -> Source:
    stops, vehicles = (
        new_stops(len(content["delivery"])),
        new_vehicles(len(content["capacity"])),
    )
    for name in _STOP:
        stops[name] = content["stops"][name]
    for name in _VEHICLE_TYPE:
        vehicles[name] = content["vehicle_types"][name]
    delivery, pickup, capacity, initial = (
        np.array(content[name], np.int64)
        for name in ("delivery", "pickup", "capacity", "initial_load")
    )
    fleet = Fleet(vehicles, capacity, initial, np.array(content["reloads_at"], bool))
    names = Names.of((content["stop_names"], content["vehicle_names"]))
    groups, shipments = (
        np.array(content["group_required"], bool),
        content["num_shipments"],
    )
    source = Source(
        Problem(
            NO_MAP,
            stops,
            content["num_depots"],
            delivery,
            pickup,
            fleet,
            groups,
            shipments,
            names,
        )
    )
    source.points = (
        None if content["points"] is None else np.array(content["points"], float)
    )
    source.on_globe = content["on_globe"]
    return source
