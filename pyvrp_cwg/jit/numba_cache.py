"""Holds Numba's own cache, of public and CUDA kernels, to the rules of ours."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config

from pyvrp_cwg.jit.cache import writable_folder
from pyvrp_cwg.jit.folders import is_safe

_DAMAGE = (EOFError, pickle.UnpicklingError, OSError, ValueError, IndexError)


def with_cache(compile_lazily: Callable[..., Any]) -> Any:
    """Makes a dispatcher whose cache lies in our folder, and never fails a call."""
    if folder := writable_folder():
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder / "numba")
        try:
            with suppress(
                RuntimeError, OSError
            ):  # a bundle has no source to date it by
                dispatcher = compile_lazily(cache=True)
                if (cache := getattr(dispatcher, "_cache", None)) is None:
                    return dispatcher  # as in the simulator
                if is_safe(Path(cache.cache_path or folder)):
                    _forgive(cache)
                    return dispatcher
        finally:
            config.CACHE_DIR = usual  # it is read as the dispatcher is made
    return compile_lazily(cache=False)


def _forgive(cache: Any) -> None:
    load, save = cache.load_overload, cache.save_overload

    def load_or_forget(*args: Any) -> Any:
        try:
            return load(*args)
        except _DAMAGE:
            with suppress(OSError):
                cache.flush()
            return None

    def save_if_possible(*args: Any) -> None:
        with suppress(*_DAMAGE):
            save(*args)

    cache.load_overload, cache.save_overload = load_or_forget, save_if_possible
