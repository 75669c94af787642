"""Collects the instances of a comparison."""

import os
import pickle
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyvrp_cwg.adapter.series import as_data
from pyvrp_cwg.formats.files import record_of
from pyvrp_cwg.formats.folders import instance_files
from pyvrp_cwg.harness.runs import Source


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
        for path in instance_files(Path(one)):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                sources.append(_from_file(name if path == Path(one) else "", path))
    if not sources:
        raise ValueError("There are no instances to compare.")
    return _named_apart(sources)


def _from_file(name: str, path: Path) -> Source:
    content, beside = path.read_bytes(), record_of(path)
    return Source(
        name or path.stem,
        content,
        True,
        beside.read_bytes() if beside.is_file() else None,
        str(path),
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
