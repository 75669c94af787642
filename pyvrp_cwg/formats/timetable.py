"""A timetable as a CSV file that is safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any

from pyvrp_cwg.formats.files import as_cell
from pyvrp_cwg.writing import Where, whole_file


def write_timetable(
    path: Where, fields: Sequence[str], rows: Iterable[Sequence[Any]], num_loads: int
) -> None:
    """The last field is a list of loads, of which each gets a column."""
    *names, load = fields
    loads = [load] if num_loads == 1 else [f"{load}_{at}" for at in range(num_loads)]
    with whole_file(path) as file:
        writer = csv.writer(file)
        writer.writerow([*names, *loads])
        writer.writerows([*map(as_cell, row[:-1]), *row[-1]] for row in rows)
