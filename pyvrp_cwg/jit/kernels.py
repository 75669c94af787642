"""Functions that Python calls: found on disk, or compiled at their first call."""

import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, update_wrapper
from typing import Any, cast

from pyvrp_cwg.jit import cache as disk
from pyvrp_cwg.jit.arguments import Signature, flatten, widened
from pyvrp_cwg.jit.fingerprint import fingerprint
from pyvrp_cwg.jit.folders import logger
from pyvrp_cwg.jit.interrupts import interrupts_deferred
from pyvrp_cwg.jit.marks import Function
from pyvrp_cwg.jit.options import CHECK_BOUNDS, PUBLIC_NUMBA, compiler_enabled
from pyvrp_cwg.jit.waiting import as_compiling, own_account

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
    """Within this context, a kernel that is not on disk calls back before it is
    compiled.
    """
    account = own_account()
    outer = account.on_miss
    account.on_miss = outer or callback
    try:
        yield
    finally:
        account.on_miss = outer


def without_compiling() -> AbstractContextManager[None]:
    def refuse() -> None:
        raise NotCompiledError

    return before_compiling(refuse)


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._loaded: dict[Signature, Callable[[list[int]], Any] | None] = {}
        self._public: dict[Signature, Callable[..., Any]] = {}

    def __call__(self, *args: Any) -> Any:
        words: list[int] = []
        signature = flatten(args, words)
        if native := self.on_words(signature):
            return native(words)
        return self._call_public(signature, widened(args))

    def on_words(self, signature: Signature) -> Callable[[list[int]], Any] | None:
        """The machine code, as a function of the words of the arguments."""
        try:
            return self._loaded[signature]
        except KeyError:
            pass
        with _alone_loading():
            if signature not in self._loaded:
                self._loaded[signature] = self._load(signature)
        return self._loaded[signature]

    def _load(self, signature: Signature) -> Callable[[list[int]], Any] | None:
        """Returns None if only Numba's public interface can be used."""
        if PUBLIC_NUMBA:
            return None
        from pyvrp_cwg.jit import native

        kernel, digest = self._function.__name__.strip("_"), fingerprint(self._function)
        arguments = fingerprint((self._function.__module__, signature, CHECK_BOUNDS))
        names = [
            f"{kernel}-{digest}-{fingerprint((arguments, one))}.o"
            for one in native.usable_targets()
        ]
        for name in names:
            if stored := disk.read(name):
                break
        else:
            if callback := own_account().on_miss:
                callback()
            name = names[0]
            _announce()
            with as_compiling(), disk.claimed(name):
                stored = disk.read(name) or self._compile(signature, name)
        if stored is None:
            return None
        returns, _, content = stored.partition(b"\n")
        return native.load(native.Code(returns.decode(), content), _symbol(name))

    def _compile(self, signature: Signature, name: str) -> bytes | None:
        """Returns None if the quick compiler does not fit this Numba."""
        with interrupts_deferred(), _collector_paused(), compiler_enabled():
            from pyvrp_cwg.jit import native, probation

            if not probation.passes():
                return None
            from pyvrp_cwg.jit.lowering import lower

            try:
                module, returns = lower(self._function, signature, _symbol(name))
                stored = returns.encode() + b"\n" + native.emit(module, _symbol(name))
            except Exception as error:
                if probation.is_tested():
                    raise
                probation.warn_of_fallback(repr(error))
                return None
            if disk.write(name, stored) is None and len(disk.failures) == 1:
                logger.warning(
                    "pyvrp_cwg cannot keep its kernels (%s), so each run compiles "
                    "them. Set NUMBA_CACHE_DIR to a folder that can be written to.",
                    disk.failures[0],
                )
        return stored

    def _call_public(self, signature: Signature, args: tuple[Any, ...]) -> Any:
        with compiler_enabled():
            from pyvrp_cwg.jit.translation import public_kernel

            if signature not in self._public:
                digest = fingerprint((self._function, signature, CHECK_BOUNDS))
                self._public[signature] = public_kernel(self._function, digest)
            return self._public[signature](*args)


def _symbol(name: str) -> str:
    return name.removesuffix(".o").replace("-", "_")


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
    # A warning is the lowest level that shows without any logging setup.
    logger.warning(
        "pyvrp_cwg is compiling its kernels (10 to 20 s). "
        "Later runs load them from disk."
    )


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
