"""Real roads: the engines that ``roads=`` takes, and routing with few requests."""

from pyvrp_cwg.roads.osrm import OSRM
from pyvrp_cwg.roads.valhalla import Valhalla

__all__ = ["OSRM", "Valhalla"]
