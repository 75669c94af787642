"""The disk cache of compiled kernels: a file for each kernel and signature.

A file is named after all that its code depends on, and holds its own checksum.
Nothing in it depends on a path, a user or the exact CPU. Names are short, as Windows
allows a path only 259 characters.
"""

import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from pyvrp_cwg.jit.folders import BUNDLED, PACKAGE, folders, is_safe, make

_LONGEST_WAIT = 120  # seconds, for another process to compile a kernel
_STALE_AFTER = 30 * 86_400  # seconds; until then another install may still use it
_PROBE = bytes(1 << 12)  # as a full disk may still take an empty file

_in_use: dict[str, bytes] = {}
failures: list[str] = []  # why kernels were not stored


def writable_folder() -> Path | None:
    """Found by writing, because on Windows any folder claims to allow it."""
    for folder in folders():
        with suppress(OSError), _draft(folder, _PROBE):
            return folder
    return None


def read(name: str) -> bytes | None:
    """Returns None if the file is missing or damaged."""
    for folder in chain([BUNDLED], folders()):
        if (content := _read(folder / name)) is not None:
            _in_use[name] = content
            return content
    return None


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        is_whole = hashlib.sha256(stored[32:]).digest() == stored[:32]
        if is_whole and (path.parent == BUNDLED or is_safe(path)):
            return stored[32:]
    return None


def write(name: str, content: bytes) -> Path | None:
    """Returns the first folder from which it could be read back."""
    _in_use[name], causes = content, []
    for folder in folders():
        try:
            if _read(folder / name) != content:
                with _draft(
                    folder, hashlib.sha256(content).digest() + content
                ) as draft:
                    os.replace(draft, folder / name)
                _drop_stale(folder, name)
            if _read(folder / name) == content:
                return folder
            causes.append(f"{folder}: what is written there cannot be read back")
        except OSError as error:
            causes.append(f"{folder}: {error.strerror or error}")
    failures.append("; ".join(causes) or "there is no folder that is safe to use")
    return None


def gather() -> set[Path | None]:
    """Stores each kernel in use in the first folder that takes it, and names those."""
    return {write(name, content) for name, content in list(_in_use.items())}


@contextmanager
def _draft(folder: Path, content: bytes) -> Iterator[Path]:
    make(folder)
    path = folder / f"{os.urandom(6).hex()}.tmp"
    try:
        with open(path, "xb", opener=partial(os.open, mode=0o644)) as file:
            file.write(content)
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


def _drop_stale(folder: Path, name: str) -> None:
    kernel, digest, _ = name.split("-")
    with suppress(OSError):
        for other in folder.glob(f"{kernel}-*"):
            age = time.time() - other.stat().st_mtime
            if digest not in other.name and age > _STALE_AFTER:
                other.unlink()
    # Earlier versions kept theirs here, where they outlast `pip uninstall`.
    shutil.rmtree(PACKAGE / "__pycache__" / "kernels", ignore_errors=True)


@contextmanager
def claimed(name: str, patience: float = _LONGEST_WAIT) -> Iterator[bool]:
    """Waits for any process that is at the same work. Says whether none is left."""
    from filelock import FileLock, Timeout

    alone = True
    with ExitStack() as held:
        if folder := writable_folder():
            try:
                held.enter_context(FileLock(folder / f"{name}.lock", patience))
            except Timeout:
                alone = False
            except (OSError, NotImplementedError):  # not every file system has locks
                pass
        yield alone
