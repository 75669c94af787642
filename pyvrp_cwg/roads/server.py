"""A server that answers in JSON. What is said of it never shows its key."""

import logging
import re
from contextlib import suppress
from threading import Event, local
from typing import Any
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry
from urllib3.exceptions import HTTPError, InvalidHeader, ProtocolError

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0  # seconds before another try
_LONGEST_ASKED = 300.0  # seconds, where the server says when to come back
_PASSING = frozenset((429, *range(500, 600)))

_thread = local()  # has `stop` while it is sending
# urllib3 logs each retry with its URL.
for _name in "urllib3.connectionpool", "urllib3.util.retry":
    logging.getLogger(_name).addFilter(lambda _: not hasattr(_thread, "stop"))


class _Retry(Retry):
    def sleep(self, response: Any = None) -> None:
        """A pause ends the tries when the call that wanted the answer has ended."""
        pause = min(_FIRST_PAUSE * 2 ** min(len(self.history) - 1, 16), _LONGEST_PAUSE)
        with suppress(InvalidHeader):
            pause = (response and self.get_retry_after(response)) or pause
        if _thread.stop.wait(min(pause, _LONGEST_ASKED)):
            raise ConnectionAbortedError


class Server:
    def __init__(
        self, name: str, url: str, concurrency: int, timeout: float, retries: int
    ) -> None:
        parts = None
        with suppress(ValueError, TypeError, AttributeError):
            parts = urlsplit(url)
        if not (parts and parts.scheme in ("http", "https") and parts.hostname):
            raise ValueError(
                "url must be that of your server, with its scheme and its host, such "
                "as 'http://localhost:5000'."
            )
        self._title = f"{name} at {parts.netloc.rpartition('@')[2]}"
        self._url = parts._replace(query="", fragment="").geturl().rstrip("/")
        self._name, self._query = name, parts.query
        self._timeout, self._tries = timeout, 1 + retries
        self.num_bytes = len(parts.path) + len(parts.query)  # added to each request

        values = (value or key for key, value in parse_qsl(parts.query, True))
        steps = (step for step in parts.path.split("/") if len(step) >= 8)
        words = [
            *values,
            *map(unquote, [*steps, parts.username or "", parts.password or ""]),
        ]
        forms = {form(word) for word in words for form in (str, quote, quote_plus)}
        forms |= {pair.partition("=")[2] for pair in parts.query.split("&")}
        self._secrets = sorted((one for one in forms if len(one) > 2), key=len)[::-1]

        retry = _Retry(
            retries,
            allowed_methods=None,
            status_forcelist=_PASSING,
            raise_on_status=False,
        )
        self._session = requests.Session()
        for scheme in "http://", "https://":
            adapter = HTTPAdapter(pool_maxsize=concurrency, max_retries=retry)
            self._session.mount(scheme, adapter)

    def send(self, path: str, stop: Event, body: Any = None) -> requests.Response:
        """It tries no more once ``stop`` is set."""
        _thread.stop = stop
        try:
            reply = self._whole_reply(path, body)
            fault = self._status_of(reply) if reply.status_code in _PASSING else ""
        except (OSError, HTTPError) as error:  # whose text has the whole URL
            cause = getattr(error.args[0], "reason", error) if error.args else error
            fault = type(cause).__name__
        finally:
            del _thread.stop
        if fault:
            raise ConnectionError(
                f"{self._title} failed {self._tries} time(s) in a row, last with "
                f"{fault}. The Problem keeps the answers so far, so a new call goes on "
                "from there."
            )
        if reply.status_code in (401, 403):
            raise ValueError(
                f"{self._title} denied access, with {self._status_of(reply)}. Check "
                "the key or the password in its url."
            )
        return reply

    def misfit(self, reply: requests.Response) -> ValueError:
        return ValueError(
            f"The server does not answer as {self._name} does: {self._title} gave "
            f"{self._status_of(reply)}."
        )

    def quoted(self, text: object) -> str:
        """Some of what the server said, which may repeat the request."""
        text = str(text)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return re.sub(r"\s+", " ", text[:2000])[:200]

    def _status_of(self, reply: requests.Response) -> str:
        return f"status {reply.status_code}, {self.quoted(reply.text)!r}"

    def _whole_reply(self, path: str, body: Any) -> requests.Response:
        """The adapter's tries end with the headers, so a lost body takes more."""
        method, retry = (
            "GET" if body is None else "POST",
            _Retry(self._tries - 1, allowed_methods=None),
        )
        options = {"params": self._query, "json": body, "timeout": self._timeout}
        while True:
            reply = self._session.request(
                method, self._url + path, stream=True, **options
            )
            with suppress(requests.RequestException):
                if reply.content is not None:
                    return reply
            retry = retry.increment(method, error=ProtocolError())
            retry.sleep()
