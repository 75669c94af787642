"""What all routing engines share: HTTP with retries, and checks of their answers."""

import random
from abc import ABC, abstractmethod
from threading import Event, local
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from pyvrp_cwg.problem.checks import check_amount, check_count

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0  # seconds before another try
_NOISE = 25  # metres or seconds below 0, which rounding gives between neighbours


class Points(NamedTuple):
    locations: np.ndarray  # their indices in the model
    degrees: np.ndarray  # longitudes and latitudes


class Engine(ABC):
    def __init__(
        self,
        url: str,
        max_points: int,
        max_snap: float,
        concurrency: int,
        timeout: float,
        retries: int,
    ) -> None:
        try:
            import requests  # noqa: F401
        except ImportError:
            raise ImportError(
                f"{self.name} needs the package requests. Run: pip install requests"
            ) from None
        parts = urlsplit(url) if isinstance(url, str) else None
        if not (parts and parts.scheme in ("http", "https") and parts.hostname):
            raise ValueError(
                "url must be that of your server, such as 'http://localhost:5000', "
                f"not {url!r}."
            )
        check_count("max_points", max_points, 1)
        check_count("concurrency", concurrency, 1, 256)
        check_count("retries", retries, 0)
        for name, value in ("max_snap", max_snap), ("timeout", timeout):
            if value != float("inf") or name == "timeout":
                check_amount(name, value)
        if not timeout:
            raise ValueError("timeout must be above 0.")
        self.max_points, self.concurrency = max_points, concurrency
        self._max_snap, self._timeout, self._retries = max_snap, timeout, retries
        self._url, self._query = (
            parts._replace(query="").geturl().rstrip("/"),
            parts.query,
        )
        # For messages, without any password or key.
        self._host = parts.netloc.rpartition("@")[2]
        self._threads = local()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_threads": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _threads=local())

    @property
    def name(self) -> str:
        return type(self).__name__

    def table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        """Returns whole metres and seconds, with NaN for no route. It tries no more
        once ``stop`` is set.
        """
        tables = self._table(origins, targets, stop)
        if (faulty := tables < -_NOISE).any():
            kind, row, column = np.argwhere(faulty)[0]
            raise ValueError(
                f"{self.name} gave {tables[kind, row, column]:,.1f} "
                f"{('metres', 'seconds')[kind]} from location "
                f"{origins.locations[row]} to {targets.locations[column]}. That is a "
                "fault in the engine or its map."
            )
        return np.rint(np.maximum(tables, 0))

    @abstractmethod
    def _table(self, origins: Points, targets: Points, stop: Event) -> np.ndarray:
        """Returns metres and seconds as the engine gave them."""

    def _send(self, path: str, stop: Event, body: Any = None) -> tuple[bool, Any]:
        """Returns whether the engine accepted the request, and its reply's JSON."""
        import requests

        if not hasattr(self._threads, "session"):  # one must not serve several threads
            self._threads.session = requests.Session()
        send, method = self._threads.session.request, "GET" if body is None else "POST"
        for tries in range(1, self._retries + 2):
            pause = _FIRST_PAUSE * 2 ** min(tries - 1, 16) * random.uniform(0.7, 1)
            try:
                reply = send(
                    method,
                    self._url + path,
                    params=self._query,
                    json=body,
                    timeout=self._timeout,
                )
            except requests.RequestException as error:
                fault = type(error).__name__  # its text has the whole URL
            else:
                if reply.status_code != 429 and reply.status_code < 500:
                    return reply.ok, self._json_of(reply)
                fault = f"status {reply.status_code}"
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            if tries > self._retries or stop.wait(min(pause, _LONGEST_PAUSE)):
                break
        raise ConnectionError(
            f"{self.name} at {self._host} failed {tries} time(s) in a row, last with "
            f"{fault}. The Problem keeps the answers so far, so a new call goes on "
            "from there."
        )

    def _json_of(self, reply: Any) -> Any:
        try:
            return reply.json()
        except ValueError:
            raise self._misfit(
                f"status {reply.status_code}, {reply.text[:80]!r}"
            ) from None

    def _misfit(self, what: object) -> ValueError:
        return ValueError(
            f"The server at {self._host} does not answer as {self.name} does "
            f"({what!s:.200})."
        )

    def _check_snaps(self, points: Points, metres: np.ndarray) -> None:
        """``metres`` is the way from each point to its road, or infinite if unknown."""
        if not (metres > self._max_snap).any():
            return
        far = int(metres.argmax())
        longitude, latitude = points.degrees[far]
        way = (
            f"{metres[far]:,.0f} m from the nearest"
            if metres[far] < np.inf
            else "far from any"
        )
        raise ValueError(
            f"Location {points.locations[far]} (x={longitude:.6f}, y={latitude:.6f}) "
            f"is {way} road that {self.name} knows, and max_snap is "
            f"{self._max_snap:,.0f} m. Check that it is on the server's map, and that "
            "x is its longitude and y its latitude."
        )
