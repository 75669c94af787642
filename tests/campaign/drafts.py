"""A model as plain lists, which is easy to edit, to send to a process and to print."""

from dataclasses import dataclass, field, replace
from pprint import pformat

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.problem.metric import RestrictedPlane, travel_times


@dataclass
class Draft:
    """Members are dicts of PyVRP's arguments. Without matrices it lies on a plane."""

    points: np.ndarray
    depots: list
    vehicles: list
    clients: list = field(default_factory=list)
    shipments: list = field(default_factory=list)
    groups: dict = field(default_factory=dict)  # whether each is required, by label
    distances: np.ndarray | None = None  # by profile
    durations: np.ndarray | None = None
    speed: float = 1
    roles: np.ndarray | None = None  # of a restricted plane

    @property
    def size(self):
        return len(self.clients) + 2 * len(self.shipments)

    def members(self):
        labels = sorted({one["group"] for one in self.clients if "group" in one})
        clients = [
            one | {"group": labels.index(one["group"]), "required": False}
            if "group" in one
            else one
            for one in self.clients
        ]
        return {
            "locations": [pyvrp.Location(*point) for point in self.points.tolist()],
            "clients": [pyvrp.Client(**one) for one in clients],
            "depots": [pyvrp.Depot(**one) for one in self.depots],
            "vehicle_types": [pyvrp.VehicleType(**one) for one in self.vehicles],
            "groups": [
                pyvrp.ClientGroup(
                    [at for at, one in enumerate(clients) if one.get("group") == index],
                    self.groups[label],
                )
                for index, label in enumerate(labels)
            ],
            "shipments": [pyvrp.Shipment(**one) for one in self.shipments],
        }

    def build(self):
        """PyVRP's data, and our problem, which has no matrix if this has none."""
        members = self.members()
        if self.distances is not None:
            for matrix in *self.distances, *self.durations:
                np.fill_diagonal(matrix, 0)
            data = _data(members, self.distances, self.durations)
            return data, cwg.Problem.from_data(data)

        types = members["vehicle_types"]
        alike = {"vehicle_types": [one.replace(profile=0) for one in types]}
        problem = cwg.Problem.from_locations(**members | alike, speed=self.speed)
        plane = problem.geometry
        if self.roles is not None:
            problem.fleet.vehicles["profile"] = [one.profile for one in types]
            problem = replace(problem, geometry=RestrictedPlane(plane, self.roles))
        order = np.arange(len(self.points))
        lengths = [
            dense(problem.geometry, one, order) for one in range(problem.num_profiles)
        ]
        times = [travel_times(plane, one) for one in lengths]
        return _data(members, lengths, times), problem

    def __str__(self):
        """Python that makes it again."""
        values = {
            name: f"np.array({value.tolist()}, '{value.dtype}')"
            if isinstance(value, np.ndarray)
            else pformat(value, width=110, sort_dicts=False)
            for name, value in vars(self).items()
            if value is not None
        }
        return "Draft(\n{})".format("".join(f"{x}={y},\n" for x, y in values.items()))


def _data(members, distances, durations):
    return pyvrp.ProblemData(
        **members, distance_matrices=[*distances], duration_matrices=[*durations]
    )
