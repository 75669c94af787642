"""Functions that Python calls. Each loads its machine code at its first call."""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import TYPE_CHECKING, Any, cast

from pyvrp_cwg.jit.arguments import Signature, flatten, packed
from pyvrp_cwg.jit.marks import Function

if TYPE_CHECKING:
    from pyvrp_cwg.jit.native import Loaded

_loading = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit it while it is held
    os.register_at_fork(
        before=_loading.acquire,
        after_in_parent=_loading.release,
        after_in_child=_loading._at_fork_reinit,  # type: ignore[attr-defined]
    )


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._loaded: dict[Signature, Loaded] = {}

    def __call__(self, *args: Any) -> Any:
        words: list[int] = []
        return self.loaded(flatten(args, words)).call(packed(words))

    def loaded(self, signature: Signature) -> "Loaded":
        try:
            return self._loaded[signature]
        except KeyError:
            from pyvrp_cwg.jit import native, store
        with _loading:
            if signature not in self._loaded:
                code = store.code_of(self._function, signature, native.best_cpu())
                self._loaded[signature] = native.load(code)
        return self._loaded[signature]


def kernel(function: Function) -> Function:
    """A function that Python calls with scalars, contiguous arrays and tuples of
    those. It frees the GIL, and may return a few numbers.
    """
    return cast(Function, Kernel(function))
