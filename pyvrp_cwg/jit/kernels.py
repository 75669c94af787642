"""Functions that Python calls: found on disk, or compiled at their first call."""

import gc
import hashlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, update_wrapper
from typing import Any, cast

from pyvrp_cwg.jit import cache as disk
from pyvrp_cwg.jit.arguments import Signature, flatten, widened
from pyvrp_cwg.jit.interrupts import interrupts_deferred
from pyvrp_cwg.jit.marks import Function
from pyvrp_cwg.jit.options import CHECK_BOUNDS, PUBLIC_NUMBA

logger = logging.getLogger("pyvrp_cwg")
_may_compile = ContextVar("may_compile", default=True)
_loading = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit it while it is held
    os.register_at_fork(
        before=_loading.acquire,
        after_in_parent=_loading.release,
        after_in_child=_loading._at_fork_reinit,  # type: ignore[attr-defined]
    )


class NotCompiledError(Exception):
    """A kernel was needed that is not on disk, where compiling was ruled out."""


@contextmanager
def without_compiling() -> Iterator[None]:
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._loaded: dict[Signature, Callable[[list[int]], Any] | None] = {}
        self._public: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        words: list[int] = []
        signature = flatten(args, words)
        if signature not in self._loaded:
            with _loading:
                if signature not in self._loaded:
                    self._loaded[signature] = self._load(signature)
        if native := self._loaded[signature]:
            return native(words)
        return self._call_public(widened(args))

    @property
    def _digest(self) -> str:
        return disk.source_digest(self._function.__module__.split(".")[1])

    def _load(self, signature: Signature) -> Callable[[list[int]], Any] | None:
        """None if only Numba's public interface can be used."""
        if PUBLIC_NUMBA:
            return None
        from pyvrp_cwg.jit import native

        where = f"{self._function.__module__}.{self._function.__name__}"
        setting = repr((where, signature, native.target(), CHECK_BOUNDS)).encode()
        key = hashlib.sha256(setting).hexdigest()[:16]
        name, symbol = f"{where}-{self._digest}-{key}.o", f"{where}_{key}"
        if (stored := disk.read(name)) is None:
            if not _may_compile.get():
                raise NotCompiledError(where)
            _announce()
            with disk.claimed(name):
                stored = disk.read(name) or self._compile(signature, name, symbol)
        if stored is None:
            return None
        returns, _, content = stored.partition(b"\n")
        return native.load(native.Code(returns.decode(), content), symbol)

    def _compile(self, signature: Signature, name: str, symbol: str) -> bytes | None:
        with interrupts_deferred(), _collector_paused():
            from pyvrp_cwg.jit import native, translation

            if not translation.internals_known():
                return None
            from pyvrp_cwg.jit.lowering import lower

            module, returns = lower(self._function, signature, symbol)
            stored = returns.encode() + b"\n" + native.emit(module, symbol)
            disk.write(name, stored)
        return stored

    def _call_public(self, args: tuple[Any, ...]) -> Any:
        from pyvrp_cwg.jit.translation import public_kernel

        if self._public is None:
            self._public = public_kernel(
                self._function, self._digest + "b" * CHECK_BOUNDS
            )
        return self._public(*args)


def kernel(function: Function) -> Function:
    """A function that Python calls with scalars, contiguous arrays and tuples of
    those. It frees the GIL, and may return a few numbers.
    """
    return cast(Function, Kernel(function))


@cache
def _announce() -> None:
    outlook = "Later runs load them from disk."
    if disk.writable_folder() is None:
        outlook = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
    # A warning is the lowest level that shows without any logging setup.
    logger.warning("pyvrp_cwg is compiling its kernels (10 to 20 s). %s", outlook)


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
