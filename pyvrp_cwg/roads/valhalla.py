"""The matrix service of Valhalla."""

from threading import Event
from typing import Any

import numpy as np

from pyvrp_cwg.problem.geography import great_circle
from pyvrp_cwg.roads.engine import Engine, Points

# Its error codes. One such location or pair fails the whole request.
_TOO_FAR_APART, _UNCONNECTED, _NO_ROAD_NEARBY, _NO_PATH = 154, 170, 171, 442
_WIDEST_SEARCH = 200_000  # metres, for the road nearest to a point that is off the map


class Valhalla(Engine):
    """A Valhalla server, as ``roads`` for a problem with ``geographic=True``.

    Distances are in metres and durations in seconds.

    Parameters
    ----------
    url
        The server's, such as ``"http://localhost:8002"``.
    costing
        The name of its costing model.
    max_points
        The most origins in a request, and the most targets. The default is the
        server's own.
    max_snap
        The metres that a location may lie from its road. One beyond gets a
        ``ValueError``.
    concurrency
        The requests that are under way at once.
    timeout, retries
        The seconds to wait for an answer, and how often to ask again after a time-out,
        a lost connection, or the status 429 or 5xx.
    """

    def __init__(
        self,
        url: str,
        costing: str = "auto",
        *,
        max_points: int = 50,
        max_snap: float = 2500,
        concurrency: int = 4,
        timeout: float = 60,
        retries: int = 5,
    ) -> None:
        super().__init__(url, max_points, max_snap, concurrency, timeout, retries)
        if not (isinstance(costing, str) and costing):
            raise ValueError(f"costing must be a name such as 'auto', not {costing!r}.")
        self._costing = costing

    def _table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        request = {"sources": _listed(origins), "targets": _listed(targets)}
        request |= {"costing": self._costing, "units": "kilometers"}
        is_accepted, reply = self._send("/sources_to_targets", stop, request)
        try:
            if not is_accepted:
                code, message = reply["error_code"], reply["error"]
            else:
                entries = [
                    [(one["distance"], one["time"]) for one in row]
                    for row in reply["sources_to_targets"]
                ]
                shape = len(origins.degrees), len(targets.degrees), 2
                tables = np.array(entries, float).reshape(shape).transpose(2, 0, 1)
                roads = [_degrees(reply[side]) for side in ("sources", "targets")]
        except (KeyError, TypeError, ValueError) as error:
            raise self._misfit(repr(error)) from None
        if not is_accepted:
            return self._after_refusal(code, message, origins, targets, stop)
        for points, snapped in zip((origins, targets), roads):
            self._check_snaps(points, great_circle(points.degrees, snapped))
        tables[0] *= 1000
        return tables

    def _after_refusal(
        self, code: int, message: str, origins: Points, targets: Points, stop: Event
    ) -> np.ndarray:
        """Names a point that is off the map, or finds the pairs that have no route."""
        if code in (_TOO_FAR_APART, _UNCONNECTED, _NO_ROAD_NEARBY):
            for points in origins, targets:
                self._check_snaps(points, self._ways_to_roads(points, stop))
        if code not in (_UNCONNECTED, _NO_PATH):
            advice = " Lower max_points to fit its limit." * (
                "max locations" in message
            )
            raise RuntimeError(
                f"Valhalla refused a request: {message} (error {code}).{advice}"
            )
        sides = [origins, targets]
        longer = int(len(targets.degrees) > len(origins.degrees))
        if len(sides[longer].degrees) == 1:
            return np.full((2, 1, 1), np.nan)
        halves = []
        for half in zip(*(np.array_split(column, 2) for column in sides[longer])):
            sides[longer] = Points(*half)
            halves.append(self._table(sides[0], sides[1], stop))
        return np.concatenate(halves, axis=1 + longer)

    def _ways_to_roads(self, points: Points, stop: Event) -> np.ndarray:
        wide = [one | {"search_cutoff": _WIDEST_SEARCH} for one in _listed(points)]
        request = {"locations": wide, "costing": self._costing}
        is_accepted, reply = self._send("/locate", stop, request)
        metres = np.zeros(len(wide))
        for place, found in enumerate(reply if is_accepted else ()):
            edges = found["edges"] or ()
            roads = [(one["correlated_lon"], one["correlated_lat"]) for one in edges]
            ways = great_circle(points.degrees[place], np.reshape(roads, (-1, 2)))
            metres[place] = ways.min(initial=np.inf)
        return metres


def _listed(points: Points) -> Any:
    return [{"lon": x, "lat": y} for x, y in points.degrees.tolist()]


def _degrees(listed: list[Any]) -> np.ndarray:
    return np.array([(one["lon"], one["lat"]) for one in listed], float)
