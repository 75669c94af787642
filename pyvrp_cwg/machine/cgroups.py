"""The limits that Linux's control groups set, as containers and job schedulers do.

A limit may stand at any level from this process's group upwards, in version 1 or 2.
psutil reads none of them, and loky only the quota at the root.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def cpu_quota() -> float | None:
    """Returns the quota in cores."""
    quotas = []
    for folder in _levels("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # "max" is no number
                text = " ".join((folder / name).read_text() for name in names)
                time, period = map(int, text.split())
                if time > 0 < period:
                    quotas.append(time / period)
    return min(quotas, default=None)


def memory_left() -> int | None:
    """Returns it in bytes. Cached files count as free, since the kernel drops them in
    need.
    """
    left = []
    for folder in _levels("memory"):
        for name, held in (
            ("memory.max", "anon|shmem"),
            ("memory.high", "anon|shmem"),  # beyond it, the process is all but stopped
            ("memory.limit_in_bytes", "total_rss|total_shmem"),
        ):
            with suppress(OSError, ValueError):
                left.append(int((folder / name).read_text()))
                usage = (folder / "memory.stat").read_text()
                used = re.findall(rf"^(?:{held}) (\d+)", usage, re.MULTILINE)
                left[-1] = max(left[-1] - sum(map(int, used)), 0)
    return min(left, default=None)


@cache
def _levels(controller: str) -> list[Path]:
    try:
        return list(_folders(controller))
    except (OSError, ValueError):
        return []


def _folders(controller: str) -> Iterator[Path]:
    groups = {}  # by controller, which is "" in version 2
    for line in (_PROCESS / "cgroup").read_text().splitlines():
        _, names, path = line.split(":", 2)
        groups.update(dict.fromkeys(names.split(","), PurePosixPath(path)))
    for line in (_PROCESS / "mountinfo").read_text().splitlines():
        place, _, kind = line.partition(" - ")
        is_first = kind.startswith("cgroup ") and controller in re.split("[ ,]", kind)
        if is_first or kind.startswith("cgroup2 "):
            root, mount = place.split()[3:5]
            group = groups.get(controller if is_first else "", PurePosixPath(root))
            # A container may see its own group as the root.
            below = group.relative_to(root) if group.is_relative_to(root) else group
            for level in below, *below.parents:
                yield Path(mount, str(level).lstrip("/"))
