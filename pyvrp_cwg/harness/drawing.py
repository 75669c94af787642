"""Routes as small drawings, which results keep and reports show."""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes

_SIDE = 1000
_MOST_STOPS = 50_000  # beyond which a picture is a blot, and a report very large
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c564b"


def drawing_of(
    problem: Problem, coords: np.ndarray | None, routes: Routes
) -> list[list[int]]:
    """Returns each route with its depots, or nothing if there is no map to draw."""
    if coords is None or len(routes.stops) > _MOST_STOPS:
        return []
    points = coords[problem.sites]
    if not 0 < (extent := np.ptp(points, axis=0).max()) < np.inf:
        return []
    points = np.rint((points - points.min(axis=0)) / extent * _SIDE).astype(int)
    vehicles = problem.fleet.vehicles[routes.vehicle_types]
    return [
        points[[vehicle["start"], *stops, vehicle["end"]]].ravel().tolist()
        for vehicle, stops in zip(vehicles, routes.as_lists())
    ]


def as_svg(drawing: list[list[int]]) -> str:
    """Legs to and from a depot are faint, because they would hide the rest."""
    paths = [np.array(route, int).reshape(-1, 2) * (1, -1) for route in drawing]
    points = np.concatenate(paths)
    corner, size = points.min(axis=0) - 20, np.ptp(points, axis=0) + 40
    width = np.clip(120 / np.sqrt(len(points)), 0.7, 6)
    legs = "".join(_line(path[:2]) + _line(path[-2:]) for path in paths)
    shapes = [f'<path d="{legs}" stroke="#888" stroke-width="1" opacity=".3"/>']
    for place, colour in enumerate(_COLOURS[: len(paths)]):
        # Each line begins with a step of no length, so that a lone stop is a dot.
        own = paths[place :: len(_COLOURS)]
        lines = (path[[1, *range(1, len(path) - 1)]] for path in own)
        shapes.append(f'<path d="{"".join(map(_line, lines))}" stroke="{colour}"/>')
    depots = sorted({tuple(path[end]) for path in paths for end in (0, -1)})
    shapes += [f'<circle cx="{x}" cy="{y}" r="11" fill="black"/>' for x, y in depots]
    return (
        f'<svg role="img" aria-label="Routes" viewBox="{corner[0]} {corner[1]} '
        f'{size[0]} {size[1]}" fill="none" stroke-width="{width:.1f}" '
        f'stroke-linecap="round" stroke-linejoin="round">{"".join(shapes)}</svg>'
    )


def _line(points: np.ndarray) -> str:
    return "M" + " ".join(map(str, points.ravel().tolist()))
