"""Tells which layout a text has, by its first lines."""

import re
from typing import Any

from pyvrp_cwg.formats.dialects import cordeau, li_lim, sartori, solomon, vrplib
from pyvrp_cwg.formats.document import Document

_DIALECTS = (solomon, sartori, li_lim, cordeau, vrplib)
_TOP = 1 << 16  # characters
_FOREIGN = {
    "JSON": r"\s*[\[{]",
    "XML": r"\s*<",
    "a solution file": r"(?i)\s*route\b[^\n]*:",
    "CSV": r"\s*[^\n:]*[,;][^\n]*\n[^\n:]*[,;]",
}


def dialect_of(text: str) -> Any:
    """A module of this package, or None."""
    top = "\n" + text[:_TOP]
    return next((dialect for dialect in _DIALECTS if dialect.matches(top)), None)


def parse(text: str, label: str) -> Document:
    text = "\n" + text
    document = Document(label, last_line=max(text.rstrip().count("\n"), 1))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0"))
        raise document.error(line, "this is not text. Is the file compressed?")
    if text.isspace():
        raise document.error(1, "the file is empty.")
    dialect = dialect_of(text)
    for name, pattern in _FOREIGN.items():
        if (dialect is None or name in ("JSON", "XML")) and re.match(
            pattern, text[:4096]
        ):
            raise document.unread(1, name)
    if dialect is None:
        raise document.unread(1, "this layout")
    dialect.split(document, text)
    return document
