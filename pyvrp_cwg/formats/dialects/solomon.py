"""The text tables of Solomon, and of Gehring and Homberger."""

import re

from pyvrp_cwg.formats.document import Document, Entry

_TABLE = re.compile(r"\n[^\S\n]*CUST\.?\s*NO[^\n]*", re.IGNORECASE)


def matches(top: str) -> bool:
    return _TABLE.search(top) is not None


def split(document: Document, text: str) -> None:
    table = _TABLE.search(text)
    assert table is not None
    document.check_width(Entry(text, 0))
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
    document.own_rounding = "dimacs"  # as the best-known results use
