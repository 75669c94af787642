"""The routine that a mark stands for, once the types of its arguments are known."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numba

from pyvrp_cwg.jit.marks import ByType, ForEach, Routine


def version_for(mark: ByType | ForEach, args: Any) -> Routine:
    if isinstance(mark, ByType):
        return _as_routine(mark.versions[args[0].instance_class])
    holder = getattr(args[0], "target", args[0])  # which may go by reference
    return _unrolled(mark, tuple(_members(holder, "")), len(args) - 1)


def _members(holder: Any, path: str) -> Iterator[tuple[str, type]]:
    """The way to each named tuple within a tuple, at any depth, and its class."""
    names = getattr(holder, "fields", None)
    for place, kind in enumerate(holder):
        own = f"{path}.{names[place]}" if names else f"{path}[{place}]"
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield own, kind.instance_class
        if isinstance(kind, numba.types.BaseTuple):
            yield from _members(kind, own)


@cache
def _as_routine(version: Any) -> Routine:
    return version if isinstance(version, Routine) else Routine(version, True)


@cache
def _unrolled(
    mark: ForEach, members: tuple[tuple[str, type], ...], num_arguments: int
) -> Routine:
    """Numba cannot loop over values of different types, so each call is written."""
    arguments = "".join(f", argument_{place}" for place in range(num_arguments))
    names: dict[str, Any] = {"__name__": __name__}
    calls = []
    for place, (path, kind) in enumerate(members):
        if hasattr(kind, mark.method):
            names[f"method_{place}"] = getattr(kind, mark.method)
            calls.append(f"method_{place}(holder{path}{arguments})")
    body = f"return {' + '.join(calls)}" if mark.has_results else "; ".join(calls)
    exec(f"def {mark.method}(holder{arguments}): {body}", names)
    return Routine(names[mark.method], True)
