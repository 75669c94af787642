"""The disk cache of compiled kernels: a file for each kernel and signature.

A file is named after all that its code depends on, and holds its own checksum.
Nothing in it depends on a path, a user or the exact CPU.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pyvrp_cwg.jit.options import numba_setting

PACKAGE = Path(__file__).parents[1]
_LONGEST_WAIT = 120  # seconds, for another process to compile a kernel
_STALE_AFTER = 30 * 86_400  # seconds; until then another install may still use it


def folders() -> list[Path]:
    """Kernels are read from any of these, and written to the first that allows it."""
    if chosen := numba_setting("CACHE_DIR"):
        found = [Path(str(chosen), "pyvrp_cwg")]
    else:
        found = [PACKAGE / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # a user without a home
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        found.append(Path(base or Path.home() / ".cache", "pyvrp_cwg"))
    return found


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def read(name: str) -> bytes | None:
    """None if the file is missing or damaged."""
    for folder in folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def write(name: str, content: bytes) -> None:
    if folder := writable_folder():
        draft = folder / f"{name}.{os.urandom(8).hex()}"
        with suppress(OSError):  # a full disk only costs another compilation
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(draft, folder / name)
            kernel, digest, _ = name.split("-")
            for other in folder.glob(f"{kernel}-*"):
                age = time.time() - other.stat().st_mtime
                if digest not in other.name and age > _STALE_AFTER:
                    other.unlink()
        with suppress(OSError):
            draft.unlink(missing_ok=True)


@contextmanager
def claimed(name: str, patience: float = _LONGEST_WAIT) -> Iterator[bool]:
    """Waits for any process that is at the same work. Says whether none is left."""
    folder, alone = writable_folder(), True
    with ExitStack() as held:
        if folder is not None and sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # not every file system has locks
                lock = held.enter_context((folder / f"{name}.lock").open("a"))
                deadline = time.monotonic() + patience
                while True:
                    with suppress(BlockingIOError, PermissionError):
                        fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    if time.monotonic() >= deadline:
                        alone = False
                        break
                    time.sleep(0.02)
        yield alone
