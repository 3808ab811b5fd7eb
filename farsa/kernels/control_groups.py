"""The limits that Linux's control groups put on this process, in versions 1 and 2."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# For each file with a limit on memory, the line of memory.stat with the use that counts against it.
# Cached files are left out, since they give way. Above memory.high a process all but stops.
MEMORY_LIMITS = {"memory.max": "anon", "memory.high": "anon", "memory.limit_in_bytes": "total_rss"}


@cache
def core_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that is allowed, rounded up."""
    quotas = []
    for folder in _folders("cpu", root):
        fields = _read(folder / "cpu.max").split() or [
            _read(folder / name) for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(fields) == 2 and all(field.isdecimal() and int(field) for field in fields):
            quotas.append(math.ceil(int(fields[0]) / int(fields[1])))
    return min(quotas, default=None)


def memory_left(root: Path = Path("/")) -> int | None:
    """Bytes: the least by which a group's limit exceeds what all its processes use."""
    rooms = []
    for folder in _folders("memory", root):
        for name, use in MEMORY_LIMITS.items():
            if (limit := _read(folder / name)).isdecimal():
                words = _read(folder / "memory.stat").split()
                used = dict(zip(words[::2], words[1::2], strict=False)).get(use, "")
                rooms.append(int(limit) - (int(used) if used.isdecimal() else 0))
    return min(rooms, default=None)


def _folders(controller: str, root: Path) -> Iterator[Path]:
    """Those of this process's group and of all the groups around it, whose limits hold too."""
    groups: dict[str, str] = {}
    for membership in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, group = membership.partition(":")[2].partition(":")
        groups |= dict.fromkeys(controllers.split(","), group)
    for hierarchy in ("", controller):  # version 2 has a single one, with no name
        inner = Path(groups.get(hierarchy, "").lstrip("/"))
        yield from (root / "sys/fs/cgroup" / hierarchy / name for name in (inner, *inner.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape").strip()
    except OSError:
        return ""
