"""Starts other Python processes."""

import os
import subprocess
import sys
from typing import Any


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
