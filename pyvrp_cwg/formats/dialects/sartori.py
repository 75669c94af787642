"""Sartori and Buriol's pickups and deliveries on real roads.

Headers come first. NODES has rows like Li and Lim's, and EDGES has travel times.
"""

import re

from pyvrp_cwg.formats.document import Document, Entry

_PARTS = {
    name: re.compile(rf"(?i)\n[^\S\n]*{name}\b[^\S\n]*:?[^\S\n]*(?=\n|$)")
    for name in ("NODES", "EDGES", "EOF")
}
_HEADER = re.compile(r"(?i)\s*(SIZE|CAPACITY|ROUTE[-_ ]TIME)\s*[:=]?\s*(.*)")


def matches(top: str) -> bool:
    has_size = re.search(r"(?i)\n\s*SIZE\b", top) is not None
    return has_size and _PARTS["NODES"].search(top) is not None


def split(document: Document, text: str) -> None:
    nodes, edges, end = (pattern.search(text) for pattern in _PARTS.values())
    if nodes is None or edges is None or edges.start() < nodes.start():
        raise document.error(document.last_line, "there is no EDGES after NODES.")
    for line, row in enumerate(text[: nodes.start()].split("\n")):
        if header := _HEADER.fullmatch(row):
            name = {"SIZE": "DIMENSION", "CAPACITY": "CAPACITY"}.get(header[1].upper())
            document.headers[name or "VEHICLES_MAX_DURATION"] = Entry(header[2], line)

    def between(start: re.Match[str], stop: re.Match[str] | None) -> Entry:
        body = text[start.end() : stop.start() if stop else None]
        return Entry(body, text.count("\n", 0, start.end()))

    document.sections = {
        "REQUEST": between(nodes, edges),
        "EDGE_WEIGHT": between(edges, end),
    }
    document.check_width(document.sections["REQUEST"])
    document.headers["EDGE_WEIGHT_FORMAT"] = Entry("FULL_MATRIX", 1)
    document.closed = document.lists_latitude_first = True
