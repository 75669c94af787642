"""Turns marked functions into Numba's, through its public interface alone."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from types import CellType, FunctionType
from typing import Any

import numba
from numba.extending import overload

from pyvrp_cwg.jit import primitives
from pyvrp_cwg.jit.marks import ByType, ForEach, Mark, Primitive, Routine
from pyvrp_cwg.jit.numba_cache import with_cache
from pyvrp_cwg.jit.options import CHECK_BOUNDS

OPTIONS = {"error_model": "numpy", "boundscheck": CHECK_BOUNDS}


class Translator:
    def __init__(self) -> None:
        self._done: dict[Mark, Any] = {}

    def bound(self, function: Any) -> Any:
        """A copy of the function, with the marks that it refers to translated."""
        names = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(mark := names.get(name), Mark):
                names[name] = self._translated(mark)
        held = [cell.cell_contents for cell in function.__closure__ or ()]
        cells = tuple(
            CellType(self._translated(one) if isinstance(one, Mark) else one)
            for one in held
        )
        copy = FunctionType(
            function.__code__, names, None, function.__defaults__, cells
        )
        copy.__qualname__ = function.__qualname__
        return copy

    def routine(self, function: Any, inlined: bool) -> Any:
        return numba.njit(**OPTIONS)(self.bound(function))

    def choice(self, mark: ByType | ForEach) -> Any:
        def stub(*args: Any) -> None:
            """Stands for whichever version fits the first argument."""

        def choose(*args: Any) -> Callable[..., Any]:
            return self.bound(version_for(mark, args).function)

        overload(stub, jit_options=OPTIONS, strict=False)(choose)
        return stub

    def _translated(self, mark: Mark) -> Any:
        if mark not in self._done:
            match mark:
                case Routine(function, inlined):
                    self._done[mark] = self.routine(function, inlined)
                case ByType() | ForEach():
                    self._done[mark] = self.choice(mark)
                case Primitive(name):
                    self._done[mark] = getattr(primitives, name)
        return self._done[mark]


def version_for(mark: ByType | ForEach, args: Any) -> Routine:
    """The routine that a mark stands for, given the types of its arguments."""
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


_PUBLIC = Translator()


def public_kernel(function: Any, digest: str) -> Callable[..., Any]:
    """Makes a kernel that is slower to compile and to call, but right on any Numba."""
    bound = _PUBLIC.bound(function)
    bound.__qualname__ += f"_{digest}"  # Numba's cache misses edits to other files
    return with_cache(partial(numba.njit, bound, nogil=True, **OPTIONS))
