"""Routes on real roads, from the table service of an OSRM server of your own.

    python osrm_roads.py http://localhost:5000

Needs PyVRP 0.14. This has been checked only against a local mock of the replies that
OSRM documents, and not against OSRM itself.
"""

import json
import sys
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np
from pyvrp import Client, Depot, Location, VehicleType

import pyvrp_cwg as cwg


def osrm_roads(server, locations):
    """Metres and seconds. OSRM gives null for no route, which becomes NaN."""

    def roads(origins, targets):
        places = [locations[at] for at in (*origins, *targets)]
        points = ";".join(f"{one.x:.6f},{one.y:.6f}" for one in places)
        sources = ";".join(map(str, range(len(origins))))
        destinations = ";".join(map(str, range(len(origins), len(places))))
        query = f"sources={sources}&destinations={destinations}"
        url = (
            f"{server}/table/v1/driving/{points}?{query}&annotations=distance,duration"
        )
        try:
            with urlopen(url, timeout=60) as reply:
                tables = json.load(reply)
        except HTTPError as error:
            raise RuntimeError(f"OSRM refused: {error.read().decode()}") from error
        return [
            np.rint(np.array(tables[name], float))
            for name in ("distances", "durations")
        ]

    return roads


def main(server, size=1000):
    rng = np.random.default_rng(0)
    berlin = rng.uniform((13.30, 52.47), (13.48, 52.56), (size + 1, 2))
    locations = [Location(*point) for point in berlin]
    clients = [Client(at, [1], service_duration=180) for at in range(1, size + 1)]
    vans = VehicleType(size // 10, [40], shift_duration=4 * 3600)
    problem = cwg.Problem.from_locations(
        locations,
        clients,
        [Depot(0)],
        [vans],
        geographic=True,
        roads=osrm_roads(server, locations),
    )
    built = cwg.construct(problem)
    print(f"{len(built.routes)} routes cost {built.cost:,} metres.")


if __name__ == "__main__":
    main(sys.argv[1])
