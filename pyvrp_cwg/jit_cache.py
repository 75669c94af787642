"""The disk cache of compiled kernels.

Numba's own cache misses edits to the modules that a kernel calls into, ignores
the bounds-check setting, and can mix up two signatures that two processes save
at once. This one keeps a file for each signature, named after all of those.
"""

import hashlib
import logging
import os
import pickle
import subprocess
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from pyvrp_cwg.jit_linking import KNOWN_NUMBA

logger = logging.getLogger("pyvrp_cwg")
_LONGEST_WAIT = 60  # seconds, for another process to compile a kernel


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"pyvrp_cwg.jit" in source or b"np.dtype(" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


@cache
def _announce(cached: bool) -> None:
    outlook = (
        "Later runs load them from disk."
        if cached
        else "Set NUMBA_CACHE_DIR to a writable folder to keep them."
    )
    # A warning is the lowest level that shows without any logging setup.
    logger.warning("pyvrp_cwg is compiling its kernels (about 20 s). %s", outlook)


class _SignatureFiles:
    def __init__(self, folder: str, name: str) -> None:
        self._folder = Path(folder)
        self._name = name

    def path(self, key: Any) -> Path:
        arguments, target, _ = key
        setting = (numba.__version__, sys.version, bool(numba.config.BOUNDSCHECK))
        digest = hashlib.sha256(repr((arguments, target, setting)).encode())
        stem = f"{self._name}-{_source_digest()}-{digest.hexdigest()[:16]}"
        return self._folder / f"{stem}.nbc"

    def load(self, key: Any) -> Any:
        try:
            return pickle.loads(self.path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            _announce(cached=True)
            return None

    def save(self, key: Any, compiled: Any) -> None:
        path = self.path(key)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):  # a full disk only costs another compilation
            draft.write_bytes(dumps(compiled))
            os.replace(draft, path)
            for other in self._folder.glob(f"{self._name}-*.nbc"):
                if _source_digest() not in other.name:
                    other.unlink()


class DiskCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}"
        self._cache_file = _SignatureFiles(self.cache_path, name)
        self.helpers: dict[Any, subprocess.Popen[bytes]] = {}  # by what they compile

    def expects(self, signature: Any, context: Any) -> bool:
        """Whether it is on disk, or on its way there."""
        key = self._index_key(signature, context.codegen())
        return signature in self.helpers or self._cache_file.path(key).exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if helper := self.helpers.pop(tuple(signature), None):
            _announce(cached=True)
            with suppress(subprocess.TimeoutExpired):
                helper.wait(_LONGEST_WAIT)
            helper.kill()
        if not KNOWN_NUMBA:
            return super().load_overload(signature, context)
        # Numba would first import all that it can compile, which takes a second.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce(cached=False)


def cache_for(function: Any) -> Any:
    """Beside the source if that is writable, else in the user's cache folder."""
    try:
        return DiskCache(function)
    except RuntimeError:  # Numba found no writable folder
        return _NoCache()
