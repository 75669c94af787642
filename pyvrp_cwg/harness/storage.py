"""Results as JSON and CSV files."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pyvrp_cwg.exceptions import FormatError
from pyvrp_cwg.formats.files import as_cell, read_text
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.runs import METHODS, Run, Setup
from pyvrp_cwg.writing import Where, whole_file

# Format 1 lacks a run's fields from `threads` on, format 2 those from `ran_on` on, and
# format 3 `pairs_listed` and `solution`. They then have their defaults.
FORMAT_VERSION = 4
_NOT_IN_CSV = "trace", "drawing", "solution"


def write_json(path: Where, setup: Setup, runs: Sequence[Run], **more: Any) -> None:
    content = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "hardware": hardware(),
        "settings": asdict(setup),
        **more,
        "runs": [asdict(run) for run in runs],
    }
    with whole_file(path) as file:
        json.dump(content, file)


def read_json(path: Where) -> tuple[Setup, list[Run]]:
    try:
        content = json.loads(read_text(path))
        if (found := content["format_version"]) <= FORMAT_VERSION:
            runs = [
                Run(**row | {"trace": [tuple(point) for point in row["trace"]]})
                for row in content["runs"]
            ]
            return Setup(**content["settings"]), runs
    except (ValueError, KeyError, TypeError) as error:
        raise FormatError(
            f"{path} is not a results file of pyvrp_cwg ({error!r})."
        ) from None
    raise FormatError(
        f"{path} has format version {found}. Upgrade pyvrp_cwg to open it."
    )


def write_csv(path: Where, setup: Setup, runs: Sequence[Run]) -> None:
    names = [one.name for one in fields(Run) if one.name not in _NOT_IN_CSV]
    shared = asdict(setup) | {"format_version": FORMAT_VERSION}
    del shared["threads"]  # each run has its own
    # The columns of later formats come last, so that the others keep their places.
    first, later = names[: names.index("threads")], names[names.index("threads") :]
    last = {name: shared.pop(name) for name in ("tabu_size", "block_size")}
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow([*first, *shared, *later, *last])
    for run in runs:
        writer.writerow(
            [
                *(_cell(getattr(run, name)) for name in first),
                *shared.values(),
                *(_cell(getattr(run, name)) for name in later),
                *last.values(),
            ]
        )
    with whole_file(path) as file:
        # Without the mark, Excel reads UTF-8 in a legacy code page.
        file.write(("" if table.getvalue().isascii() else "\ufeff") + table.getvalue())


def solution_files(folder: Path, runs: Sequence[Run]) -> list[tuple[Run, Path]]:
    """A name that would not do on every system is mended, and told apart by a hash."""
    stems: dict[str, str] = {}
    taken = set()
    for name in dict.fromkeys(run.instance for run in runs):
        stem = re.sub(r"[^\w .,()+=-]|^\.", "_", name)[:50]
        if stem != name or stem.casefold() in taken:
            stem += "-" + hashlib.sha256(ascii(name).encode()).hexdigest()[:8]
        stems[name] = stem
        taken.add(stem.casefold())
    return [
        (run, folder / "solutions" / run.method / f"{stems[run.instance]}.sol")
        for run in runs
        if run.solution and run.method in METHODS
    ]


def saved_run(path: Path) -> Run | None:
    """Returns None if the run has yet to be done, or its file is damaged."""
    try:
        return read_json(path)[1][0]
    except (FileNotFoundError, FormatError, IndexError):
        return None


def _cell(value: Any) -> Any:
    return round(value, 5) if isinstance(value, float) else as_cell(value)
