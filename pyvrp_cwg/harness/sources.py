"""Collects the instances of a comparison."""

import os
import pickle
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyvrp_cwg.adapter.series import as_data
from pyvrp_cwg.formats.dialects import vrplib
from pyvrp_cwg.formats.dialects.detection import dialect_of
from pyvrp_cwg.formats.files import read_text
from pyvrp_cwg.harness.runs import Source

_SUFFIXES = (
    ".vrp",
    ".tsp",
    ".atsp",
    ".vrptw",
    ".vrpb",
    ".vrpbtw",
    ".vrpspd",
    ".vrpspdtw",
    ".pdptw",
)
_TOP = 1 << 16  # bytes that tell whether a text file is an instance


def collect(instances: Any) -> list[Source]:
    if isinstance(instances, Mapping):
        named = [(str(name), one) for name, one in instances.items()]
    elif isinstance(instances, Iterable) and not isinstance(instances, str):
        named = [("", one) for one in instances]
    else:
        named = [("", instances)]

    sources, seen = [], set()
    for place, (name, one) in enumerate(named, 1):
        if not isinstance(one, str | os.PathLike):
            sources.append(
                Source(name or f"data-{place}", pickle.dumps(as_data(one)), False)
            )
            continue
        for path in _files(Path(one)):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                sources.append(_from_file(name if path == Path(one) else "", path))
    if not sources:
        raise ValueError("There are no instances to compare.")
    return _named_apart(sources)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.iterdir()) if _is_instance(file)]
    if not files:
        raise ValueError(
            f"{path} holds no {', '.join(_SUFFIXES)} file, and no .txt instance."
        )
    return files


def _is_instance(path: Path) -> bool:
    if not path.is_file() or path.name.startswith("."):
        return False
    if path.suffix.lower() not in (".txt", ""):
        return path.suffix.lower() in _SUFFIXES
    top = read_text(path, _TOP)
    dialect = dialect_of(top)
    return dialect is not None and (dialect is not vrplib or "DIMENSION" in top.upper())


def _from_file(name: str, path: Path) -> Source:
    content, beside = path.read_bytes(), path.with_suffix(".sol")
    return Source(
        name or path.stem,
        content,
        True,
        beside.read_bytes() if beside.is_file() else None,
    )


def _named_apart(sources: list[Source]) -> list[Source]:
    counts: Counter[str] = Counter()
    for index, source in enumerate(sources):
        counts[source.name] += 1
        if counts[source.name] > 1:
            sources[index] = replace(
                source, name=f"{source.name} ({counts[source.name]})"
            )
    return sources
