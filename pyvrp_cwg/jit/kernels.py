"""Functions that Python calls: found on disk, or compiled at their first call."""

import gc
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, update_wrapper
from typing import Any, cast

from pyvrp_cwg.jit import cache as disk
from pyvrp_cwg.jit.arguments import Signature, flatten, widened
from pyvrp_cwg.jit.fingerprint import fingerprint
from pyvrp_cwg.jit.interrupts import interrupts_deferred
from pyvrp_cwg.jit.marks import Function
from pyvrp_cwg.jit.options import CHECK_BOUNDS, PUBLIC_NUMBA, internals_known
from pyvrp_cwg.jit.waiting import as_compiling

logger = logging.getLogger("pyvrp_cwg")
_on_miss: ContextVar[Callable[[], object] | None] = ContextVar("on_miss", default=None)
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
def before_compiling(callback: Callable[[], object]) -> Iterator[None]:
    """In here, a kernel that is not on disk makes the call first."""
    token = _on_miss.set(_on_miss.get() or callback)
    try:
        yield
    finally:
        _on_miss.reset(token)


def without_compiling() -> AbstractContextManager[None]:
    def refuse() -> None:
        raise NotCompiledError

    return before_compiling(refuse)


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
            with _alone_loading():
                if signature not in self._loaded:
                    self._loaded[signature] = self._load(signature)
        if native := self._loaded[signature]:
            return native(words)
        return self._call_public(widened(args))

    def _load(self, signature: Signature) -> Callable[[list[int]], Any] | None:
        """None if only Numba's public interface can be used."""
        if PUBLIC_NUMBA:
            return None
        from pyvrp_cwg.jit import native

        where = f"{self._function.__module__}.{self._function.__name__}"
        key = fingerprint((signature, native.target(), CHECK_BOUNDS))
        name, symbol = (
            f"{where}-{fingerprint(self._function)}-{key}.o",
            f"{where}_{key}",
        )
        if (stored := disk.read(name)) is None:
            if not internals_known():
                return None
            if callback := _on_miss.get():
                callback()
            _announce()
            with as_compiling(), disk.claimed(name):
                stored = disk.read(name) or self._compile(signature, name, symbol)
        returns, _, content = stored.partition(b"\n")
        return native.load(native.Code(returns.decode(), content), symbol)

    def _compile(self, signature: Signature, name: str, symbol: str) -> bytes:
        with interrupts_deferred(), _collector_paused():
            from pyvrp_cwg.jit import native
            from pyvrp_cwg.jit.lowering import lower

            module, returns = lower(self._function, signature, symbol)
            stored = returns.encode() + b"\n" + native.emit(module, symbol)
            disk.write(name, stored)
        return stored

    def _call_public(self, args: tuple[Any, ...]) -> Any:
        from pyvrp_cwg.jit.translation import public_kernel

        if self._public is None:
            self._public = public_kernel(
                self._function, fingerprint((self._function, CHECK_BOUNDS))
            )
        return self._public(*args)


def kernel(function: Function) -> Function:
    """A function that Python calls with scalars, contiguous arrays and tuples of
    those. It frees the GIL, and may return a few numbers.
    """
    return cast(Function, Kernel(function))


@contextmanager
def _alone_loading() -> Iterator[None]:
    if not _loading.acquire(blocking=False):
        with as_compiling():  # in another thread, but this call waits for it
            _loading.acquire()
    try:
        yield
    finally:
        _loading.release()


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
