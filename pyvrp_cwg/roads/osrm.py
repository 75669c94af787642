"""The table service of OSRM."""

from threading import Event
from urllib.parse import quote

import numpy as np

from pyvrp_cwg.roads.engine import Engine, Points


class OSRM(Engine):
    """An OSRM server, as ``roads`` for a problem with ``geographic=True``.

    Distances are in metres and durations in seconds.

    Parameters
    ----------
    url
        The server's, such as ``"http://localhost:5000"``.
    profile
        The name of its profile.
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
        self._profile = profile

    def _table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        degrees = np.vstack([origins.degrees, targets.degrees])
        places, count = [*map(str, range(len(degrees)))], len(origins.degrees)
        is_accepted, reply = self._send(
            f"/table/v1/{quote(self._profile, safe='')}/"
            + ";".join(f"{x:.6f},{y:.6f}" for x, y in degrees.tolist())
            + f"?sources={';'.join(places[:count])}"
            + f"&destinations={';'.join(places[count:])}"
            + "&annotations=distance,duration&generate_hints=false",
            stop,
        )
        try:
            if not is_accepted:
                advice = " Lower max_points to its limit." * (reply["code"] == "TooBig")
                raise RuntimeError(
                    f"OSRM refused a request: {reply['code']}, "
                    f"{reply.get('message')}.{advice}"
                )
            snaps = [
                [one["distance"] for one in reply[side]]
                for side in ("sources", "destinations")
            ]
            tables = np.array([reply["distances"], reply["durations"]], float)
            tables = tables.reshape(2, count, len(targets.degrees))
        except (KeyError, TypeError, ValueError) as error:
            raise self._misfit(repr(error)) from None
        for points, metres in zip((origins, targets), snaps):
            self._check_snaps(points, np.array(metres))
        return tables
