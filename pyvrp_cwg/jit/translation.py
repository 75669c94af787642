"""Turns marked functions into Numba's, through its public interface alone."""

from collections.abc import Callable
from functools import partial
from types import CellType, FunctionType
from typing import Any

import numba
from numba.extending import overload

from pyvrp_cwg.jit import primitives
from pyvrp_cwg.jit.marks import ByType, Mark, Primitive, Routine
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

    def choice(self, mark: ByType) -> Any:
        def stub(*args: Any) -> None:
            """Stands for whichever version fits the first argument."""

        def choose(*args: Any) -> Callable[..., Any]:
            version = mark.versions[args[0].instance_class]
            is_marked = isinstance(version, Routine)
            return self.bound(version.function if is_marked else version)  # type: ignore[attr-defined]

        overload(stub, jit_options=OPTIONS, strict=False)(choose)
        return stub

    def _translated(self, mark: Mark) -> Any:
        if mark not in self._done:
            match mark:
                case Routine(function, inlined):
                    self._done[mark] = self.routine(function, inlined)
                case ByType():
                    self._done[mark] = self.choice(mark)
                case Primitive(name):
                    self._done[mark] = getattr(primitives, name)
        return self._done[mark]


_PUBLIC = Translator()


def public_kernel(function: Any, digest: str) -> Callable[..., Any]:
    """Slower to compile and to call, but right on any Numba."""
    bound = _PUBLIC.bound(function)
    bound.__qualname__ += f"_{digest}"  # Numba's cache misses edits to other files
    return with_cache(partial(numba.njit, bound, nogil=True, **OPTIONS))
