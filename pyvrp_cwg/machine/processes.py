"""Starts other Python processes."""

import os
import re
import subprocess
import sys
from typing import Any

# For a process that outlives this one, hears no Ctrl-C and shows no window.
DETACHED: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _FLAGS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    DETACHED = {"creationflags": _FLAGS}


def can_start_python() -> bool:
    """An app that bundles or embeds Python gives itself as the executable."""
    name = os.path.basename(sys.executable or "").lower()
    is_python = re.fullmatch(r"pythonw?[\d.]*[dtw]?(\.exe)?", name)
    return bool(is_python) and not getattr(sys, "frozen", False)


def start_python(
    program: str, variables: dict[str, str], **options: Any
) -> subprocess.Popen[bytes]:
    """A process that imports what this one would."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        env=os.environ | variables | {"PYTHONPATH": path},
        **options,
    )
