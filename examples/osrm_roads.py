"""Routes on real roads, from an OSRM server of your own.

    python osrm_roads.py http://localhost:5000 addresses.csv

The file has the columns lon and lat, and its first address is the depot. This needs
PyVRP 0.14, and pyvrp_cwg's extra "roads".
"""

import csv
import sys

from pyvrp import Client, Depot, Location, VehicleType

import pyvrp_cwg as cwg


def main(server, path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    locations = [Location(float(row["lon"]), float(row["lat"])) for row in rows]
    clients = [Client(at, [1], service_duration=180) for at in range(1, len(rows))]
    vans = VehicleType(len(clients), [40], shift_duration=4 * 3600)
    problem = cwg.Problem.from_locations(
        locations,
        clients,
        [Depot(0)],
        [vans],
        geographic=True,
        roads=cwg.roads.OSRM(server),
    )
    built = cwg.construct(problem)
    print(f"{len(built.routes)} routes cost {built.cost:,} metres.")


if __name__ == "__main__":
    main(*sys.argv[1:])
