"""Where kernels are kept, and whether what lies there can be trusted."""

import logging
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from pyvrp_cwg.jit.options import numba_setting

PACKAGE = Path(__file__).parents[1]
BUNDLED = PACKAGE / "kernels"  # where an app's builder may put them
logger = logging.getLogger("pyvrp_cwg")


def folders() -> Iterator[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    for folder in _candidates():
        if is_safe(folder):
            yield folder
        else:
            _pass_over(folder)


def _candidates() -> Iterator[Path]:
    if chosen := numba_setting("CACHE_DIR"):
        yield Path(str(chosen), "pyvrp_cwg").absolute()
    elif not getattr(sys, "frozen", False):  # a bundle may be unpacked for each run
        # Inside the package, they would outlast `pip uninstall` as an empty package.
        yield PACKAGE.parent / "__pycache__" / "pyvrp_cwg"
    if base := os.environ.get("XDG_CACHE_HOME"):
        yield Path(base, "pyvrp_cwg").absolute()
        return
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # a user without a home
        if (own := user_cache_path("pyvrp_cwg", False, opinion=False)).is_absolute():
            yield own


def is_safe(path: Path) -> bool:
    """Says no if any user could have put the file there. Kernels are machine code.

    Below a folder that is open to all, as /tmp is, it matters who made each step.
    """
    if sys.platform == "win32":  # where these bits say nothing
        return True
    path, is_open = Path(os.path.realpath(path)), False
    for step in *reversed(path.parents), path:
        try:
            status = step.stat()
        except OSError:  # so nothing is loaded from it yet
            return True
        if is_open and status.st_uid not in (0, os.geteuid(), _installer()):
            return False
        is_open = bool(status.st_mode & stat.S_IWOTH)
    return not is_open


@cache
def _installer() -> int:
    """Whoever owns our code could change that as well."""
    with suppress(OSError):
        return PACKAGE.stat().st_uid
    return 0


@cache
def _pass_over(folder: Path) -> None:
    logger.warning(
        "pyvrp_cwg passes over its cache in %s, because any user could put code there. "
        "Use a folder that only its owner can write to.",
        folder,
    )


def make(folder: Path) -> None:
    """Makes a folder that others cannot write to, whatever the umask."""
    if not folder.is_dir() and folder != folder.parent:
        make(folder.parent)
        folder.mkdir(0o755, exist_ok=True)
