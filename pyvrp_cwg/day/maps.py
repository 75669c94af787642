"""A plan as GeoJSON, and as a drawing."""

import math
from collections.abc import Sequence
from itertools import chain, groupby, pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.choices import jobs_left_out
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.left_out import LeftOut
from pyvrp_cwg.day.rows import Row, as_shown
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.tours import PAUSE
from pyvrp_cwg.problem.units import as_length, as_time


def geojson_of(
    plan: Plan,
    points: np.ndarray,
    rows: Sequence[Row],
    left_out: Sequence[LeftOut],
    on_globe: bool,
) -> dict[str, Any]:
    """It follows RFC 7946. A location without finite coordinates has no geometry."""
    if on_globe:
        points = points.copy()
        beyond = np.abs(points[:, 0]) > 180
        points[beyond, 0] = (points[beyond, 0] + 180) % 360 - 180
    places, features = points.tolist(), []
    stops = [as_shown(row) for row in rows if row.kind != PAUSE]
    for tour, (route, group) in zip(plan.tours, groupby(stops, attrgetter("route"))):
        calls = [*group]
        properties = {
            "kind": "route",
            "route": route,
            "vehicle_type": tour.vehicle_type,
            "vehicle": calls[0].vehicle,
            "distance": as_length(tour.distance),
            "duration": as_time(tour.duration),
        }
        line = [places[row.location][:] for row in calls]
        if on_globe and len(pieces := _cut_at_180(line)) > 1:
            features.append(_feature("MultiLineString", pieces, properties))
        else:
            features.append(_feature("LineString", line, properties))
    features += [
        _feature("Point", places[row.location][:], row._asdict()) for row in stops
    ]
    sites = plan.problem.sites[jobs_left_out(plan.problem, plan.routes)].tolist()
    for row, site in zip(left_out, sites):
        properties = {"route": None, "location": site} | row._asdict()
        features.append(_feature("Point", places[site][:], properties))
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, coordinates: list[Any], properties: Any) -> dict[str, Any]:
    positions = {"Point": [coordinates], "LineString": coordinates}.get(kind, ())
    is_known = all(map(math.isfinite, chain.from_iterable(positions)))
    geometry = {"type": kind, "coordinates": coordinates} if is_known else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_180(line: list[list[float]]) -> list[list[list[float]]]:
    """A map would draw a leg across that meridian the long way round."""
    pieces = [line[:1]]
    for (x, y), (next_x, next_y) in pairwise(line):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            share = (edge - x) / ((next_x + 2 * edge - x) or 1)
            pieces[-1].append([edge, crossing := y + share * (next_y - y)])
            pieces.append([[-edge, crossing]])
        pieces[-1].append([next_x, next_y])
    return pieces


def draw(
    axes: Any,
    problem: Problem,
    points: np.ndarray,
    walks: Sequence[np.ndarray],
    unserved: np.ndarray,
) -> None:
    """``walks`` are the locations of each route, with its depots. Legs to and from
    those are faint, because they would hide the rest.
    """
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    paths = [points[walk] for walk in walks]
    points, first = points[problem.sites], problem.num_depots
    legs = [leg for path in paths for leg in (path[:2], path[-2:])]
    width = float(np.clip(40 / np.sqrt(len(points)), 0.2, 1.5))
    colours = colormaps["tab10"](np.arange(len(paths)) % 10)
    faint = float(np.clip(15 / (len(paths) + 1), 0.03, 0.4))
    middles = [path[1:-1] for path in paths]
    axes.add_collection(
        LineCollection(legs, colors="grey", linewidths=0.5, alpha=faint)
    )
    axes.add_collection(LineCollection(middles, colors=colours, linewidths=width))
    served = np.delete(points, [*range(first), *unserved], axis=0)
    axes.plot(*served.T, ".", color="black", ms=2 * width, mew=0)
    axes.plot(*points[unserved].T, "x", color="grey", ms=4 * width)
    axes.plot(*points[:first].T, "*", color="red", ms=14)
    axes.set_aspect("equal")
