"""Cordeau's files with several depots, with or without time windows.

The first line has the kind of problem, the vehicles at each depot, the clients and the
depots. A line for each depot has its longest route and capacity. Clients follow, and
then depots: node, x, y, service time, demand, visit patterns, and perhaps a window.
"""

import re

from pyvrp_cwg.formats.document import Document, Entry, first_rows

_PLAIN, _WITH_WINDOWS = 2, 6
_OTHER_KINDS = {0: "VRP", 1: "PVRP", 3: "SDVRP", 4: "VRPTW", 5: "PVRPTW", 7: "SDVRPTW"}
_NO_LIMIT = "1e18"


def matches(top: str) -> bool:
    return [len(row) for row in first_rows(top, 2)] == [4, 2]


def split(document: Document, text: str) -> None:
    whole = Entry(re.sub(r"(?i)\bEOF\s*$", "", text), 0)
    document.check_width(whole)
    (top, words), *rows = whole.rows()
    kind = document.number(words[0], top)
    if kind not in (_PLAIN, _WITH_WINDOWS):
        name = _OTHER_KINDS.get(int(kind), "unknown")
        raise document.unread(top, f"Cordeau's type {words[0]} ({name})")
    vehicles, clients, depots = (
        document.whole_number(name, Entry(word, top), 1 << 53)
        for name, word in zip(("The vehicles", "The clients", "The depots"), words[1:])
    )
    if len(rows) != clients + 2 * depots:
        cause = (
            f"{clients} clients and {depots} depots need {clients + 2 * depots} more"
        )
        raise document.error(document.last_line, f"{cause} lines, not {len(rows)}.")

    limits, nodes = rows[:depots], rows[depots:]
    for line, words in limits:
        if len(words) != 2:
            raise document.error(
                line, "expected a route's longest duration and capacity."
            )
    least = 9 if kind == _WITH_WINDOWS else 5
    for line, words in nodes:
        if len(words) < least:
            cause = f"expected {least} numbers or more here, but found {len(words)}."
            raise document.error(line, cause)

    columns = {"NODE_COORD": [1, 2], "SERVICE_TIME": [3], "DEMAND": [4]}
    columns |= {"TIME_WINDOW": [-2, -1]} if kind == _WITH_WINDOWS else {}
    for name, places in columns.items():
        document.sections[name] = _entry(
            [(line, [words[at] for at in (0, *places)]) for line, words in nodes]
        )
    document.sections["DEPOT"] = _entry(
        [(line, words[:1]) for line, words in nodes[clients:]]
    )
    vehicles = min(vehicles, clients)  # any more could never be used
    _add_fleet(document, limits, [words[0] for _, words in nodes[clients:]], vehicles)
    document.headers = {
        "DIMENSION": Entry(str(len(nodes)), top),
        "VEHICLES": Entry(str(vehicles * depots), top),
        "EDGE_WEIGHT_TYPE": Entry("EUC_2D", top),
    }
    document.closed, document.own_rounding = True, "exact"


def _entry(rows: list[tuple[int, list[str]]]) -> Entry:
    """Keeps each row on the line that it came from, so that errors name that line."""
    lines = [""] * (rows[-1][0] - rows[0][0] + 1)
    for line, words in rows:
        lines[line - rows[0][0]] = " ".join(words)
    return Entry("\n".join(lines), rows[0][0])


def _add_fleet(
    document: Document,
    limits: list[tuple[int, list[str]]],
    depots: list[str],
    each: int,
) -> None:
    values = []
    for depot, (line, words) in zip(depots, limits):
        duration, capacity = (document.number(word, line) for word in words)
        if min(duration, capacity) < 0:
            raise document.error(line, "a duration or capacity must not be negative.")
        values += [(depot, words[0] if duration else _NO_LIMIT, words[1])] * each
    for name, column in zip(
        ("VEHICLES_DEPOT", "VEHICLES_MAX_DURATION", "CAPACITY"), zip(*values)
    ):
        rows = (f"{vehicle} {value}" for vehicle, value in enumerate(column, 1))
        document.sections[name] = Entry("\n".join(rows), limits[0][0])
