"""Marks functions for compiling. A mark costs nothing until a kernel is compiled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array
# Unlike int(), this makes an unsigned field signed in compiled code.
signed = cast(Callable[[Any], int], np.int64)


class Mark:
    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self} can only be called from compiled code.")


@dataclass(eq=False)
class Routine(Mark):
    function: Callable[..., Any]
    inlined: bool


@dataclass(eq=False)
class ByType(Mark):
    name: str
    versions: dict[type, Callable[..., Any]]


@dataclass(eq=False)
class ForEach(Mark):
    method: str
    has_results: bool


@dataclass(eq=False)
class Primitive(Mark):
    """Something that Python cannot express. ``primitives.py`` has it by this name."""

    name: str


def routine(function: Function) -> Function:
    """A function that only compiled code calls, compiled once for all callers."""
    return cast(Function, Routine(function, inlined=False))


def inline(function: Function) -> Function:
    """A routine that is small or hot enough to be inlined into its callers."""
    return cast(Function, Routine(function, inlined=True))


def in_python(marked: Function) -> Function:
    """The plain function of a routine that calls no other."""
    return cast(Function, cast(Routine, marked).function)


def by_type(name: str, versions: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A routine with a version for each named tuple class of its first argument.

    The choice is made while compiling, so unused versions cost nothing.
    """
    return ByType(name, versions)


def for_each(method: str, has_results: bool = False) -> Callable[..., Any]:
    """A routine that calls a method on each member of its first argument that has it.

    The members are the named tuples within that named tuple, at any depth.
    Methods with results return tuples, which are joined. The loop is unrolled while
    compiling, so it costs no more than writing the calls out.
    """
    return ForEach(method, has_results)


read_int64 = Primitive("read_int64")  # (address, index)
write_int64 = Primitive("write_int64")  # (address, index, value)
call_kernel = Primitive("call_kernel")  # (its entry, its words); not 0 if it raised
seldom = Primitive("seldom")  # a condition, whose branch is kept out of the way
cycles = Primitive("cycles")  # a counter of time, or 0 where there is none
trailing_zeros = Primitive("trailing_zeros")
