"""Copies a problem into a workspace."""

import numpy as np

from pyvrp_cwg.jit import by_type, kernel
from pyvrp_cwg.problem.metric import Metric, Plane, distance, duration, rounded_root
from pyvrp_cwg.problem.metric import Tables as Addresses
from pyvrp_cwg.refine.compact.workspace import DECLINED, NEW, Tables

_LONGEST = 1 << 28  # so that the sum of a few fits in 32 bits


def _read_matrices(metric: Addresses, profile: int, end: int, tables: Tables) -> int:
    size, sites, narrow, bits = tables.order.size, tables.tried.stops, tables.metric, 0
    for row in range(size):
        for column in range(size):
            length = distance(
                metric, profile, sites[row], sites[column] if column else end
            )
            narrow.lengths[row, column], bits = length, bits | length
        for column in range(size * tables.order.timed):
            time = duration(
                metric, profile, sites[row], sites[column] if column else end
            )
            narrow.times[row, column], bits = time, bits | time
    return bits


def _read_plane(plane: Plane, profile: int, end: int, tables: Tables) -> int:
    """Its loops are laid out for vector instructions."""
    size, sites, narrow = tables.order.size, tables.tried.stops, tables.metric
    points, bits = tables.points, 0
    for stop in range(size):
        site = sites[stop] if stop else end
        points[0, stop], points[1, stop] = plane.coords[site, 0], plane.coords[site, 1]
    for row in range(size):
        x, y = plane.coords[sites[row], 0], plane.coords[sites[row], 1]
        for column in range(size):
            dx, dy = x - points[0, column], y - points[1, column]
            length = np.trunc(rounded_root(plane, dx * dx + dy * dy)) * plane.factor
            narrow.lengths[row, column] = np.int32(min(length, _LONGEST))
        for column in range(size * tables.order.timed):
            time = np.rint(narrow.lengths[row, column] / plane.speed)
            narrow.times[row, column] = np.int32(min(time, _LONGEST))
        for column in range(size):
            bits |= narrow.lengths[row, column] | narrow.times[row, column]
    return bits


# Returns all the bits that are set in any entry. A negative one has the highest.
_read_edges = by_type("read_edges", {Addresses: _read_matrices, Plane: _read_plane})


@kernel
def read(
    metric: Metric,
    stops: np.ndarray,
    loads: np.ndarray,
    vehicles: np.ndarray,
    tables: Tables,
) -> None:
    job, size, windows = tables.job, tables.order.size, tables.lateness.windows
    vehicle, sites = vehicles[0], tables.tried.stops
    start, end = stops[vehicle.start], stops[vehicle.end]
    for stop in range(1, size):
        own = len(stops) - size + stop
        sites[stop], window = stops[own].site, windows[stop]
        tables.demands[stop] = loads[own, 0] if loads.shape[1] else 0
        window.early, window.late = stops[own].early, stops[own].late
        window.service = stops[own].service
    leaves = max(vehicle.early, start.early)
    sites[0], tables.demands[0], windows[0].service = start.site, 0, 0
    windows[0].early, windows[0].late = (
        leaves + start.service,
        min(vehicle.late, end.late),
    )

    bits = _read_edges(metric, vehicle.profile, end.site, tables)
    is_shut = leaves > min(vehicle.start_late, start.late)
    is_shut |= max(vehicle.early, end.early) > windows[0].late
    job.stage = DECLINED if is_shut or not 0 <= bits < _LONGEST else NEW
    job.piece = job.last_piece = job.pairs = job.iterations = 0
