"""Li and Lim's pickups and deliveries with time windows.

The first line has the vehicles, their capacity and a speed. Each further line has a
node, x, y, demand, window, service time, and its pickup's or its delivery's node.
"""

import re

from pyvrp_cwg.formats.document import Document, Entry, first_rows


def matches(top: str) -> bool:
    return [len(row) for row in first_rows(top, 2)] == [3, 9]


def split(document: Document, text: str) -> None:
    whole = Entry(re.sub(r"(?i)\bEOF\s*$", "", text), 0)
    document.check_width(whole)
    line, (vehicles, capacity, speed) = next(whole.rows())
    if document.number(speed, line) not in (0, 1):  # published files have either
        raise document.error(line, f"the speed must be 1, not {speed}.")
    document.headers = {
        "VEHICLES": Entry(vehicles, line),
        "CAPACITY": Entry(capacity, line),
    }
    document.sections["REQUEST"] = whole.after_line(line)
    document.closed, document.own_rounding = True, "exact"
