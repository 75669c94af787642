"""Finds the instance files in a folder."""

from pathlib import Path

from pyvrp_cwg.formats.dialects import vrplib
from pyvrp_cwg.formats.dialects.detection import dialect_of
from pyvrp_cwg.formats.files import read_text

_SUFFIXES = (
    ".vrp",
    ".tsp",
    ".atsp",
    ".vrptw",
    ".vrpb",
    ".vrpbtw",
    ".vrpspd",
    ".vrpspdtw",
    ".pdptw",
)
_TOP = 1 << 16  # bytes that tell whether a text file is an instance


def instance_files(path: Path) -> list[Path]:
    """Anything but a folder stands for itself."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.iterdir()) if _is_instance(file)]
    if not files:
        raise ValueError(
            f"{path} holds no {', '.join(_SUFFIXES)} file, and no .txt instance."
        )
    return files


def _is_instance(path: Path) -> bool:
    if not path.is_file() or path.name.startswith("."):
        return False
    if path.suffix.lower() not in (".txt", ""):
        return path.suffix.lower() in _SUFFIXES
    top = read_text(path, _TOP)
    dialect = dialect_of(top)
    return dialect is not None and (dialect is not vrplib or "DIMENSION" in top.upper())
