"""Writes a file whole, or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

Where = str | os.PathLike[str]


def check_writable(path: Where) -> None:
    """Fails before long work, rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    if not target.exists() and not target.resolve().parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
        raise PermissionError(f"Cannot write {path}: permission denied.")


@contextmanager
def whole_file(path: Where, binary: bool = False) -> Iterator[IO]:
    """A file that takes the place of ``path`` only once it is complete."""

    def opened(where: Path) -> IO:
        return where.open("wb") if binary else where.open("w", -1, "utf-8", None, "")

    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a terminal
        with opened(Path(path)) as stream:
            yield stream
        return

    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with opened(draft) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
