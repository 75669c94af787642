"""The matrix service of Valhalla."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from pyvrp_cwg.problem.geography import great_circle
from pyvrp_cwg.roads.engine import Engine, Points, in_halves

# Its error codes. One such location or pair fails the whole request.
_TOO_FAR_APART, _UNCONNECTED, _NO_ROAD_NEARBY, _NO_PATH = 154, 170, 171, 442
_WIDEST_SEARCH = 200_000  # metres, for the road nearest to a point that is off the map


class _RefusedError(RuntimeError):
    def __init__(self, code: int, message: str) -> None:
        super().__init__(f"Valhalla refused a request: {message} (error {code}).")
        self.code = code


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

    def _table(
        self, origins: Points, targets: Points, stop: Event, is_part: bool = False
    ) -> np.ndarray:
        request = {"sources": _listed(origins), "targets": _listed(targets)}
        try:
            with self._reply("/sources_to_targets", request, stop) as reply:
                entries = [
                    [(one["distance"], one["time"]) for one in row]
                    for row in reply["sources_to_targets"]
                ]
                shape = len(origins.degrees), len(targets.degrees), 2
                tables = np.array(entries, float).reshape(shape).transpose(2, 0, 1)
                roads = [_degrees(reply[side]) for side in ("sources", "targets")]
        except _RefusedError as refusal:
            if not is_part and refusal.code in (
                _TOO_FAR_APART,
                _UNCONNECTED,
                _NO_ROAD_NEARBY,
            ):
                for points in origins, targets:
                    self._check_snaps(points, self._ways_to_roads(points, stop))
            return self._after_refusal(refusal, origins, targets, stop)
        for points, snapped in zip((origins, targets), roads):
            self._check_snaps(points, great_circle(points.degrees, snapped))
        tables[0] *= 1000
        return self._completed(tables, origins, targets, stop)

    def _after_refusal(
        self, refusal: _RefusedError, origins: Points, targets: Points, stop: Event
    ) -> np.ndarray:
        """Narrows the request down to the pairs that fail it."""
        if refusal.code not in (_TOO_FAR_APART, _UNCONNECTED, _NO_PATH):
            advice = " Lower max_points to fit its limit."
            raise RuntimeError(f"{refusal}{advice * ('max locations' in str(refusal))}")
        unknown = np.full((2, len(origins.degrees), len(targets.degrees)), np.nan)
        if refusal.code == _TOO_FAR_APART:
            limit = re.search(r"limit: (\d+)", str(refusal))
            nearest = min(
                great_circle(one, targets.degrees).min() for one in origins.degrees
            )
            if unknown[0].size == 1 or (limit and nearest > int(limit[1])):
                return self._completed(unknown, origins, targets, stop)
        if unknown[0].size == 1:
            return unknown
        return in_halves(
            partial(self._table, stop=stop, is_part=True), origins, targets
        )

    def _completed(
        self, tables: np.ndarray, origins: Points, targets: Points, stop: Event
    ) -> np.ndarray:
        """The matrix service gives up on long roads that the route service finds."""
        for row, column in np.argwhere(np.isnan(tables[0])).tolist():
            if stop.is_set():
                raise ConnectionAbortedError
            ends = _listed(origins.select([row])) + _listed(targets.select([column]))
            request = {"locations": ends, "directions_type": "none"}
            try:
                with self._reply("/route", request, stop) as reply:
                    trip = reply["trip"]["summary"]
                    tables[:, row, column] = 1000 * trip["length"], trip["time"]
            except _RefusedError as refusal:
                if refusal.code not in (_UNCONNECTED, _NO_PATH):
                    setting = f"service_limits.{self._costing}.max_distance"
                    advice = f" Raise {setting} on the server."
                    raise RuntimeError(
                        f"{refusal} It was for the way from location "
                        f"{origins.locations[row]} to {targets.locations[column]}."
                        + advice
                        * (refusal.code == _TOO_FAR_APART)
                    ) from None
        return tables

    @contextmanager
    def _reply(self, path: str, request: dict[str, Any], stop: Event) -> Iterator[Any]:
        """Gives the JSON. One that cannot be read in here is not Valhalla's."""
        request = request | {"costing": self._costing, "units": "kilometers"}
        answer = self._server.send(path, stop, request)
        try:
            reply = answer.json()
            if not answer.ok:
                said = self._server.quoted(reply["error"])
                said += f", with status {answer.status_code}"
                raise _RefusedError(int(reply["error_code"]), said)
            yield reply
        except (KeyError, TypeError, ValueError):
            raise self._server.misfit(answer) from None

    def _ways_to_roads(self, points: Points, stop: Event) -> np.ndarray:
        wide = [one | {"search_cutoff": _WIDEST_SEARCH} for one in _listed(points)]
        metres = np.zeros(len(wide))
        with (
            suppress(_RefusedError),
            self._reply("/locate", {"locations": wide}, stop) as reply,
        ):
            for place, found in enumerate(reply):
                edges = found["edges"] or ()
                roads = [
                    (one["correlated_lon"], one["correlated_lat"]) for one in edges
                ]
                ways = great_circle(points.degrees[place], np.reshape(roads, (-1, 2)))
                metres[place] = ways.min(initial=np.inf)
        return metres


def _listed(points: Points) -> Any:
    return [{"lon": x, "lat": y} for x, y in points.degrees.tolist()]


def _degrees(listed: list[Any]) -> np.ndarray:
    return np.array([(one["lon"], one["lat"]) for one in listed], float)
