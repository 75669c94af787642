"""Text as people save it, and the files that no output may replace."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyvrp_cwg.writing import Where

_MARKS = (  # UTF-32 comes first, because its mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\r\n": "\n",
    "\r": "\n",
    "\x1a": "",
    "\ufeff": "",
    "\u200b": "",
    "\xa0": " ",
    "\u2212": "-",
}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would turn into a formula, a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(
    rf"\s*([-=+@]|(true|false)$|(?=.*\d)([\W\d]|e|[ap]m|({_MONTHS})[a-z]*)++$)", re.I
)


def read_text(path: Where, most_bytes: int = -1) -> str:
    with Path(path).open("rb") as file:
        text = _decode(file.read(most_bytes))
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    for zeros, encoding in (raw[1:16:2], "utf-16-le"), (raw[:16:2], "utf-16-be"):
        if zeros and not any(zeros):
            return raw.decode(encoding, "replace")
    with suppress(UnicodeDecodeError):
        return raw.decode()
    # Keywords and numbers are ASCII, so a wrong code page can only garble a name.
    return raw.decode("cp1252", "replace")


def as_cell(value: Any) -> Any:
    """Text stays text in a spreadsheet."""
    is_at_risk = isinstance(value, str) and _NOT_PLAIN_TEXT.match(value)
    return f"'{value}" if is_at_risk else value


def record_of(instance: Where) -> Path:
    """Where the best-known solution of an instance lies, if it has one."""
    return Path(instance).with_suffix(".sol")


def instances_and_records(instances: Iterable[Where]) -> dict[Path, str]:
    """What each file is, as ``check_spared`` takes it."""
    found = {}
    for path in map(Path, instances):
        for name in path, path.resolve():  # a link may have a record at either end
            found[record_of(name)] = f"the solution that lies beside {path}"
        found[path] = "an instance"
    return found


def check_spared(
    outputs: Iterable[Where], kept: Mapping[Path, str], advice: str
) -> None:
    """Refuses an output that is one of the ``kept`` files, under any name."""

    def identity(path: Where) -> tuple[int, int] | None:
        status = os.stat(path) if os.path.isfile(path) else None
        return (status.st_dev, status.st_ino) if status else None

    roles = {identity(path): role for path, role in kept.items()}
    for path in outputs:
        if (own := identity(path)) and own in roles:
            raise ValueError(f"Writing {path} would overwrite {roles[own]}. {advice}")
