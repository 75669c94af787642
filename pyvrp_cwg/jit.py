"""How functions are compiled.

Compiled code never allocates: Python hands it every buffer. That lets it run
without reference counts, which would otherwise dominate small functions that
take tuples of arrays.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.extending import overload

from pyvrp_cwg.jit_cache import cache_for
from pyvrp_cwg.jit_linking import ROUTINE_COMPILER

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array
# Unlike int(), this makes an unsigned field signed in compiled code.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": ROUTINE_COMPILER}


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It is cached, and frees the GIL."""
    compiled = njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = cache_for(function)
    compiled.compile = _collector_paused()(compiled.compile)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Compiles a function that only compiled code calls, once for all callers."""
    return cast(Function, _widening(njit(forceinline=False, **_INNER)(function)))


def inline(function: Function) -> Function:
    """A routine that is small or hot enough to be inlined into its callers."""
    return cast(Function, _widening(njit(forceinline=True, **_INNER)(function)))


def view(function: Function) -> Function:
    """A routine that returns part of an array, which only its caller may hold."""
    return cast(Function, njit(inline="always", **_INNER)(function))


def by_type(name: str, versions: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A routine with a version for each named tuple class of its first argument.

    The choice is made while compiling, so unused versions cost nothing.
    """

    def stub(*args: Any) -> Any:
        raise TypeError(f"{name} can only be called from compiled code.")

    def choose(*args: Any) -> Callable[..., Any]:
        return versions[args[0].instance_class]

    stub.__name__ = stub.__qualname__ = name
    overload(stub, jit_options={**_INNER, "forceinline": True}, strict=False)(choose)
    return stub


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes so many objects that scanning them takes seconds."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _widening(dispatcher: Any) -> Any:
    """Passes every integer as int64, so one compilation serves all callers."""
    resolve = dispatcher.get_call_template

    def resolve_widened(args: Any, keywords: Any) -> Any:
        widened = [
            types.int64 if isinstance(arg, types.Integer) else types.unliteral(arg)
            for arg in args
        ]
        return resolve(tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened
    return dispatcher
