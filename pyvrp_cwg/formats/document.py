"""An instance file as headers and sections of numbers, each with its line."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.exceptions import FormatError

_CHUNK = 1 << 20  # characters
_LETTER = re.compile(r"(?<![\d.])[^\W\d_]")  # but not the e of 1e5
_BLANK = re.compile(r"\s")
FORMATS = (
    "VRPLIB, TSPLIB, LKH, Solomon, Li and Lim, Sartori and Buriol, and Cordeau's "
    "multi-depot files"
)


def first_rows(text: str, count: int) -> list[list[str]]:
    """The words of the first rows, if each of those starts with a digit."""
    rows = [words for _, words in islice(Entry(text, 0).rows(), count)]
    return rows if all(words[0][0].isdecimal() for words in rows) else []


class Entry(NamedTuple):
    """The value of a header, or the body of a section, and the line it starts on."""

    text: str
    line: int

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in enumerate(io.StringIO(self.text), self.line):
            if words := row.partition("#")[0].split():
                yield line, words

    @property
    def last_line(self) -> int:
        return self.line + self.text.rstrip().count("\n")

    def after_line(self, line: int) -> "Entry":
        *_, rest = (self.text + "\n").split("\n", line - self.line + 1)
        return Entry(rest, line + 1)

    def line_of(self, row: int) -> int:
        """The line of a row, or of the last row if there are fewer."""
        lines = [line for line, _ in islice(self.rows(), row + 1)]
        return lines[-1] if lines else self.line


@dataclass
class Document:
    path: str
    headers: dict[str, Entry] = field(default_factory=dict)
    sections: dict[str, Entry] = field(default_factory=dict)
    last_line: int = 1
    closed: bool = False  # whether it ends with EOF
    own_rounding: str | None = None  # that the layout's published results use
    node_names: list[str] = field(default_factory=list)  # by row of the coordinates
    lists_latitude_first: bool = False

    def error(self, line: int, cause: str) -> FormatError:
        return FormatError(f"{self.path}:{line}: {cause}")

    def unread(self, line: int, what: str) -> FormatError:
        return self.error(
            line, f"{what} is not a format that we read. We read {FORMATS}."
        )

    def check_width(self, entry: Entry) -> None:
        """Refuses a line that is longer than a list of all nodes, unsplit."""
        size = self.word("DIMENSION")
        most = _CHUNK + 12 * (int(size) if size.isdecimal() and len(size) < 10 else 0)
        for start in range(0, len(entry.text) - most, most):
            if entry.text.find("\n", start, start + most) < 0:
                line = entry.line + entry.text.count("\n", 0, start)
                raise self.error(line, f"this line has over {most:,} characters.")

    def word(self, name: str) -> str:
        """The first word of a header in capitals, or "" without one."""
        words = self.headers[name].text.split() if name in self.headers else []
        return words[0].upper() if words else ""

    def number(self, word: str, line: int) -> float:
        try:
            value = float(word)
        except ValueError:
            hint = " Write decimals with a point." if "," in word else ""
            cause = f"found {word[:40]!r} where a number belongs.{hint}"
            raise self.error(line, cause) from None
        if not math.isfinite(value):
            name = "NaN" if math.isnan(value) else "an infinite value"
            raise self.error(
                line, f"found {word[:40]!r}, {name}, where a number belongs."
            )
        return value

    def count(self, name: str, most: int) -> int:
        return self.whole_number(name, self.headers[name], most)

    def whole_number(self, name: str, entry: Entry, most: int) -> int:
        text, line = entry
        value = self.number(text.partition("#")[0].strip(), line)
        if value % 1 or not 1 <= value <= most:
            cause = f"{name} must be a whole number from 1 to {most:,}, not {text}."
            raise self.error(line, cause)
        return int(value)

    def lists(self, entry: Entry) -> list[list[float]]:
        return [
            [self.number(word, line) for word in words] for line, words in entry.rows()
        ]

    def table(self, name: str, width: int | None = None) -> np.ndarray:
        """A section whose rows are of one length."""
        entry = self.sections[name]
        first = next(entry.rows(), None)
        if first is None:
            raise self.error(entry.line, f"{name}_SECTION is empty.")
        width = width or max(len(first[1]), 2)
        with suppress(ValueError):
            table = np.loadtxt(io.StringIO(entry.text), ndmin=2)
            if table.shape[1] == width and np.isfinite(table).all():
                return table

        rows = self.lists(entry)
        for index, row in enumerate(rows):
            if len(row) != width:
                cause = f"expected {width} numbers on this line, but found {len(row)}."
                raise self.error(entry.line_of(index), cause)
        return np.array(rows)

    def take_names(self, name: str, width: int) -> list[str]:
        """Cuts off any words after so many numbers, and returns them for each row."""
        entry = self.sections[name]
        if not _LETTER.search(entry.text):
            return []
        rows = [*entry.rows()]
        names = [" ".join(words[width:]) for _, words in rows]
        if not any(map(_LETTER.search, names)):
            return []
        lines = [""] * (rows[-1][0] - entry.line + 1)
        for line, words in rows:
            lines[line - entry.line] = " ".join(words[:width])
        self.sections[name] = Entry("\n".join(lines), entry.line)
        return names

    def stream(self, entry: Entry, most: float = math.inf) -> np.ndarray:
        """The numbers of an entry, however it wraps. Stops soon after ``most``."""
        pieces, start, line = [np.zeros(0)], 0, entry.line
        while start < len(entry.text) and sum(map(len, pieces)) <= most:
            end = entry.text.find("\n", start + _CHUNK) + 1 or len(entry.text)
            if end - start > 2 * _CHUNK and entry.text.find("#", start, end) < 0:
                blank = _BLANK.search(entry.text, start + _CHUNK)
                end = blank.end() if blank else end
            chunk, piece = Entry(entry.text[start:end], line), None
            with suppress(ValueError):
                piece = np.array(chunk.text.split(), float)
            if piece is None or not np.isfinite(piece).all():
                piece = np.array([value for row in self.lists(chunk) for value in row])
            pieces.append(piece)
            start, line = end, line + chunk.text.count("\n")
        return np.concatenate(pieces)

    def row_order(
        self, name: str, numbers: np.ndarray, first: int, size: int
    ) -> np.ndarray:
        """Which row describes each node or vehicle, given the number on each row."""
        entry = self.sections[name]
        by_vehicle = name == "CAPACITY" or name.startswith("VEHICLES")
        unit, limit = ("vehicle", "VEHICLES") if by_vehicle else ("node", "DIMENSION")
        places = numbers - first
        if first == 1 and not by_vehicle and 1 not in numbers:
            places[numbers == 0] = 0  # PyVRP's shipment files number the depot's row 0
        if (strays := (places < 0) | (places >= size) | (places % 1 != 0)).any():
            row = int(strays.argmax())
            cause = f"there is no {unit} {numbers[row]:.15g}: {limit} is {size}."
            raise self.error(entry.line_of(row), cause)

        order = np.argsort(places, kind="stable")
        if len(repeats := order[1:][np.diff(places[order]) == 0]):
            row = int(repeats.min())
            cause = f"{unit} {numbers[row]:.0f} is listed twice in {name}_SECTION."
            raise self.error(entry.line_of(row), cause)
        if len(order) < size:
            gap = int(np.count_nonzero(places[order] == np.arange(len(order))))
            raise self.error(
                entry.line_of(gap),
                f"{unit} {gap + first} is missing: {name}_SECTION has {len(order)} "
                f"rows, but {limit} is {size}.",
            )
        return order
