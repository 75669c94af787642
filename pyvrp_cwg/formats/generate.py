"""Random instances, after the recipe of the X set (Uchoa et al., 2017)."""

import math
from typing import IO, NamedTuple

import numpy as np

from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.checks import check_amount, check_count
from pyvrp_cwg.writing import Where, whole_file

DEPOTS = ("central", "corner", "random")
LAYOUTS = ("random", "clustered", "mixed")
DEMANDS = ("unit", "1-10", "5-10", "1-100", "50-100", "quadrant", "few-large")
_ROWS_AT_ONCE = 1 << 16


class Generated(NamedTuple):
    """The arguments of ``Problem.from_coordinates``."""

    coords: np.ndarray
    demands: np.ndarray
    capacity: int


def generate(
    num_clients: int,
    seed: int = 0,
    depot: str = "central",
    layout: str = "mixed",
    demands: str = "1-10",
    route_size: float = 12,
) -> Generated:
    """The grid is 1,000 wide, and grows beyond 1,000 clients to keep its density."""
    check_count("The number of clients", num_clients, 1)
    check_count("seed", seed, 0)
    check_amount("route_size", route_size, 1e9)
    for choice, choices in (depot, DEPOTS), (layout, LAYOUTS), (demands, DEMANDS):
        if choice not in choices:
            raise ValueError(f"{choice!r} is not one of {', '.join(choices)}.")
    require_memory(160 * num_clients, f"{num_clients:,} clients", "Ask for fewer.")

    rng = np.random.default_rng(seed)
    side = round(1000 * math.sqrt(max(num_clients / 1000, 1)))
    coords = rng.integers(0, side + 1, (num_clients + 1, 2))
    num_clustered = {"random": 0, "mixed": num_clients // 2}.get(layout, num_clients)
    coords[1 : 1 + num_clustered] = _clusters(rng, num_clustered, side)
    coords[1:] = rng.permutation(coords[1:])
    if depot != "random":
        coords[0] = side // 2 if depot == "central" else 0

    loads = _demands(rng, demands, coords > side / 2)
    loads[0] = 0
    capacity = math.ceil(route_size * int(loads.sum()) / num_clients)
    return Generated(coords, loads, max(capacity, int(loads.max())))


def write_instance(path: Where, name: str, instance: Generated) -> None:
    with whole_file(path) as file:
        file.write(
            f"NAME : {name}\nCOMMENT : Made by pyvrp-cwg generate\nTYPE : CVRP\n"
            f"DIMENSION : {len(instance.coords)}\nEDGE_WEIGHT_TYPE : EUC_2D\n"
            f"CAPACITY : {instance.capacity}\nNODE_COORD_SECTION\n"
        )
        _write_rows(file, instance.coords)
        file.write("DEMAND_SECTION\n")
        _write_rows(file, instance.demands[:, None])
        file.write("DEPOT_SECTION\n1\n-1\nEOF\n")


def _write_rows(file: IO, table: np.ndarray) -> None:
    """Writes in pieces, as Python's numbers take several times the room of an
    array's.
    """
    layout = " ".join(["%d"] * (1 + table.shape[1])) + "\n"
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[start : start + _ROWS_AT_ONCE]
        numbered = np.column_stack([np.arange(len(rows)) + start + 1, rows])
        file.write(layout * len(rows) % tuple(numbered.ravel().tolist()))


def _clusters(rng: np.random.Generator, count: int, side: int) -> np.ndarray:
    """Density falls by a factor of e for every 40 units from a cluster's centre."""
    centres = rng.uniform(0, side, (round(rng.integers(3, 9) * (side / 1000) ** 2), 2))
    radius, angle = rng.gamma(2, 40, count), rng.uniform(0, 2 * np.pi, count)
    points = centres[rng.integers(len(centres), size=count)]
    points += radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.rint(side - np.abs(side - np.abs(points))).clip(0, side)  # mirrors strays


def _demands(rng: np.random.Generator, kind: str, upper: np.ndarray) -> np.ndarray:
    def between(low: int, high: int) -> np.ndarray:
        return rng.integers(low, high + 1, len(upper))

    if kind == "quadrant":
        return np.where(upper[:, 0] == upper[:, 1], between(51, 100), between(1, 50))
    if kind == "few-large":
        large = rng.random(len(upper)) < rng.uniform(0.05, 0.3)
        return np.where(large, between(50, 100), between(1, 10))
    return between(1, 1) if kind == "unit" else between(*map(int, kind.split("-")))
