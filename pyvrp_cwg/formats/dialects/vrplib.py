"""VRPLIB, TSPLIB and LKH files: headers, and sections of numbers."""

import re

from pyvrp_cwg.formats.dialects.lkh import reinterpret
from pyvrp_cwg.formats.document import Document, Entry

# Each matches from the line break before, which makes the search much faster.
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*(?!(?i:nan|inf(?:inity)?)\b)([^\s\d#+.-][^\n]*)")
_FAMILIAR = re.compile(
    r"(?im)^\W*(NAME|TYPE|DIMENSION|COMMENT|CAPACITY|EDGE_WEIGHT_TYPE)[ \t:=]"
    r"|[_ ]SECTION\b"
)
_HEADER = re.compile(r"([^:=]*?)\s*[:=]\s*(.*)|(\w+)\s+(.*)")
_SECTION = re.compile(r"(\w+?)[_ ]SECTION\b\s*:?", re.IGNORECASE)

_PER_VEHICLE = {"CAPACITY"} | {
    f"VEHICLES_{name}"
    for name in (
        *("MAX_DISTANCE", "MAX_DURATION", "MAX_RELOADS"),
        *("FIXED_COST", "UNIT_DISTANCE_COST"),
    )
}
_HEADERS = _PER_VEHICLE | {
    *("NAME", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SCALE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SERVICE_TIME", "RELEASE_TIME"),
}
_SECTIONS = _PER_VEHICLE | {
    *("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "DEPOT", "PRIZE", "DURATION"),
    *("DEMAND", "LINEHAUL", "BACKHAUL", "PICKUP_AND_DELIVERY"),
    *("TIME_WINDOW", "SERVICE_TIME", "RELEASE_TIME", "MUTUALLY_EXCLUSIVE_GROUP"),
    *("VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT", "VEHICLES_ALLOWED_CLIENTS"),
}
# An unknown header with a number may be a constraint, unless it is one of these.
_REMARK = re.compile(
    "COMMENT|BEST|OPTIM|BKS|BOUND|SEED|DATE|YEAR|VERSION|AUTHOR|SOURCE|NOTE|DESCR"
)


def matches(top: str) -> bool:
    return _FAMILIAR.search(top) is not None


def split(document: Document, text: str) -> None:
    section, start, line = "", 0, 0
    for match in _KEYWORD_LINE.finditer(text):
        _close(document, section, Entry(text[start : match.start()], line))
        line += text.count("\n", start, match.start()) + 1
        content, start = match[1].strip(), match.end()
        if content.upper() == "EOF":
            document.closed, document.last_line = True, line
            return _finish(document)
        if title := _SECTION.match(content):
            section, start = title[1].upper(), match.start(1) + title.end()
            if section not in _SECTIONS:
                raise document.error(line, f"{section}_SECTION is not understood.")
        else:
            document.check_width(Entry(content, line))
            _add_header(document, content, line, in_section=bool(section))
            section = ""
    _close(document, section, Entry(text[start:], line))
    _finish(document)


def _finish(document: Document) -> None:
    reinterpret(document)
    if "NODE_COORD" in document.sections:
        document.node_names = document.take_names("NODE_COORD", 3)


def _close(document: Document, section: str, body: Entry) -> None:
    if section in document.sections or section in document.headers:
        raise document.error(body.line, f"{section} is given twice.")
    if section not in ("EDGE_WEIGHT", "DURATION"):  # which may wrap in any way
        document.check_width(body)
    if section:
        document.sections[section] = body
    elif row := next(body.rows(), None):
        raise document.error(row[0], "found numbers outside any section.")


def _add_header(document: Document, content: str, line: int, in_section: bool) -> None:
    match = _HEADER.fullmatch(content)
    name = re.sub(r"\s+", "_", (match[1] or match[3] or "").upper()) if match else ""
    if not match or (match[3] and name not in _HEADERS and name != "COMMENT"):
        wanted = "a number" if in_section else "a header like 'NAME : value'"
        raise document.error(line, f"found {content[:40]!r} where {wanted} belongs.")

    value = match[2] or match[4] or ""
    if name in _HEADERS:
        earlier = document.headers.setdefault(name, Entry(value, line))
        if earlier.text != value or name in document.sections:
            raise document.error(line, f"{name} is given twice.")
    elif re.fullmatch(r"[-+\d.][-+\d.eE\s]*", value) and not _REMARK.search(name):
        raise document.error(
            line, f"{name[:40]} is not understood. It may change the problem."
        )
