"""The table service of OSRM."""

from contextlib import suppress
from functools import partial
from threading import Event
from urllib.parse import quote

import numpy as np

from pyvrp_cwg.roads.engine import Engine, Points, in_halves

# The way of travel that a profile's name stands for.
_MODES = dict.fromkeys(("bike", "bicycle", "cycling"), "cycling")
_MODES |= dict.fromkeys(("foot", "walk", "walking"), "walking")
# OSRM drops a request of more bytes: so many for each point of its limit, and a few.
_PER_POINT, _SPARE, _USUAL_LIMIT = 48, 500, 100


class OSRM(Engine):
    """An OSRM server, as ``roads`` for a problem with ``geographic=True``.

    Distances are in metres and durations in seconds.

    Parameters
    ----------
    url
        The server's, such as ``"http://localhost:5000"``.
    profile
        The name in each request, by which some hosted services choose a server. OSRM
        itself has only the profile that its map was built with. Asking for a bicycle
        or for walking where that is another one gets a ``ValueError``.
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
        profile: str = "driving",
        *,
        max_points: int = 100,
        max_snap: float = 2500,
        concurrency: int = 4,
        timeout: float = 60,
        retries: int = 5,
    ) -> None:
        super().__init__(url, max_points, max_snap, concurrency, timeout, retries)
        if not (isinstance(profile, str) and profile):
            raise ValueError(
                f"profile must be a name such as 'driving', not {profile!r}."
            )
        self._profile, self._mode = quote(profile, safe=""), _MODES.get(profile.lower())

    def _table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        degrees = np.vstack([origins.degrees, targets.degrees])
        places, count = [*map(str, range(len(degrees)))], len(origins.degrees)
        path = (
            f"/table/v1/{self._profile}/{_listed(degrees)}"
            f"?sources={';'.join(places[:count])}"
            f"&destinations={';'.join(places[count:])}"
            "&annotations=distance,duration&generate_hints=false"
        )
        longest = _PER_POINT * max(self.max_points, _USUAL_LIMIT) + _SPARE
        if len(path) + self._server.num_bytes > longest and len(degrees) > _USUAL_LIMIT:
            return in_halves(partial(self._table, stop=stop), origins, targets)

        answer = self._server.send(path, stop)
        try:
            reply = answer.json()
            if not answer.ok:
                advice = " Lower max_points to its limit." * (reply["code"] == "TooBig")
                said = self._server.quoted(f"{reply['code']}, {reply.get('message')}")
                raise RuntimeError(
                    f"OSRM refused a request with status {answer.status_code}: "
                    f"{said}.{advice}"
                )
            snaps = [
                [one["distance"] for one in reply[side]]
                for side in ("sources", "destinations")
            ]
            tables = np.array([reply["distances"], reply["durations"]], float)
            tables = tables.reshape(2, count, len(targets.degrees))
        except (KeyError, TypeError, ValueError):
            raise self._server.misfit(answer) from None
        for points, metres in zip((origins, targets), snaps):
            self._check_snaps(points, np.array(metres))
        if self._mode and (tables[0] > 0).any():
            row, column = np.unravel_index(np.nanargmax(tables[0]), tables[0].shape)
            self._check_mode(degrees[[row, count + column]], stop)
        return tables

    def _check_mode(self, ends: np.ndarray, stop: Event) -> None:
        """Only the steps of a route tell what the map was built for."""
        path = f"/route/v1/{self._profile}/{_listed(ends)}?steps=true&overview=false"
        answer, modes = self._server.send(path, stop), set()
        with suppress(LookupError, TypeError, ValueError):  # it may offer tables alone
            steps = answer.json()["routes"][0]["legs"][0]["steps"]
            modes = {step["mode"] for step in steps} & {"driving", *_MODES.values()}
        if modes and self._mode not in modes:
            raise ValueError(
                f"The profile is {self._profile!r}, but this server's map was built "
                f"for {min(modes)}. OSRM has one profile for each server, so use a "
                f"server for {self._mode}."
            )
        self._mode = None


def _listed(degrees: np.ndarray) -> str:
    return ";".join(f"{x:.6f},{y:.6f}" for x, y in degrees.tolist())
