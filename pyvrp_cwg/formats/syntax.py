"""Splits VRPLIB, TSPLIB and Solomon text into a Document."""

import re

from pyvrp_cwg.formats.document import Document, Entry

# Each matches from the line break before, which makes the search much faster.
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*([^\s\d#+.-][^\n]*)")
_HEADER = re.compile(r"([^:=]*?)\s*[:=]\s*(.*)|(\w+)\s+(.*)")
_SECTION = re.compile(r"(\w+?)[_ ]SECTION\b\s*:?", re.IGNORECASE)
_SOLOMON_TABLE = re.compile(r"\n[^\S\n]*CUST\.?\s*NO[^\n]*", re.IGNORECASE)

_PER_VEHICLE = {"CAPACITY"} | {
    f"VEHICLES_{name}"
    for name in (
        *("MAX_DISTANCE", "MAX_DURATION", "MAX_RELOADS"),
        *("FIXED_COST", "UNIT_DISTANCE_COST"),
    )
}
_HEADERS = _PER_VEHICLE | {
    *("NAME", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SERVICE_TIME", "RELEASE_TIME"),
}
_SECTIONS = _PER_VEHICLE | {
    *("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "DEPOT", "PRIZE"),
    *("DEMAND", "LINEHAUL", "BACKHAUL", "PICKUP_AND_DELIVERY"),
    *("TIME_WINDOW", "SERVICE_TIME", "RELEASE_TIME", "MUTUALLY_EXCLUSIVE_GROUP"),
    *("VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT", "VEHICLES_ALLOWED_CLIENTS"),
}
# An unknown header with a number may be a constraint, unless it is one of these.
_REMARK = re.compile(
    "COMMENT|BEST|OPTIM|BKS|BOUND|SEED|DATE|YEAR|VERSION|AUTHOR|SOURCE|NOTE|DESCR"
)


def parse(text: str, label: str) -> Document:
    text = "\n" + text
    document = Document(label, last_line=max(text.rstrip().count("\n"), 1))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0"))
        raise document.error(line, "this is not text. Is the file compressed?")
    if not text.strip():
        raise document.error(1, "the file is empty.")
    if table := _SOLOMON_TABLE.search(text, 0, 4096):
        _split_solomon(document, text, table)
    else:
        _split_vrplib(document, text)
    return document


def _split_vrplib(document: Document, text: str) -> None:
    section, start, line = "", 0, 0
    for match in _KEYWORD_LINE.finditer(text):
        _close(document, section, Entry(text[start : match.start()], line))
        line += text.count("\n", start, match.start()) + 1
        content, start = match[1].strip(), match.end()
        if content.upper() == "EOF":
            document.closed, document.last_line = True, line
            return
        if title := _SECTION.match(content):
            section, start = title[1].upper(), match.start(1) + title.end()
            if section not in _SECTIONS:
                raise document.error(line, f"{section}_SECTION is not understood.")
        else:
            _add_header(document, content, line, in_section=bool(section))
            section = ""
    _close(document, section, Entry(text[start:], line))


def _close(document: Document, section: str, body: Entry) -> None:
    if section in document.sections or section in document.headers:
        raise document.error(body.line, f"{section} is given twice.")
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
            line, f"{name[:40]} is not understood. Remove it if it is no constraint."
        )


def _split_solomon(document: Document, text: str, table: re.Match[str]) -> None:
    top = list(Entry(text[: table.start()], 0).rows())
    line = text.count("\n", 0, table.end())
    fleet = [
        Entry(word, at) for at, words in top[1:] for word in words if not word.isalpha()
    ]
    if len(fleet) != 2:
        raise document.error(line, "expected a vehicle number and a capacity above.")
    document.headers = {
        "NAME": Entry(" ".join(top[0][1]), top[0][0]),
        "VEHICLES": fleet[0],
        "CAPACITY": fleet[1],
    }
    body = re.sub(r"(?i)\bEOF\s*$", "", text[table.end() :])
    document.sections["CUSTOMER"] = Entry(body, line)
    document.closed = True
