"""How much memory this process may still take, so that readers refuse before they run out."""

import os
import re
import sys
from pathlib import Path

from farsa.kernels import control_groups

ASSUMED = 8 << 30  # where the system does not tell


def available(root: Path = Path("/")) -> int:
    """Bytes: the least of what the machine, the control groups and `ulimit -v` leave."""
    rooms = [1024 * _number(root / "proc/meminfo", "MemAvailable:") or _physical()]
    if (left := control_groups.memory_left(root)) is not None:
        rooms.append(left)
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            rooms.append(limit - 1024 * _number(root / "proc/self/status", "VmSize:"))
    return max(min(rooms), 0)


def spell(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def too_much(most: int) -> str:
    return f"from here on the data do not fit in the {spell(most)} of memory available"


def require(size: float, what: str) -> None:
    if size > (most := available()):
        raise ValueError(f"{what} needs {spell(size)} of memory, but {spell(most)} is available")


def _physical() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return ASSUMED


def _number(path: Path, key: str) -> int:
    """The number after `key` at the start of a line, or 0."""
    try:
        found = re.search(rf"^{key}\s*(\d+)", path.read_text(errors="replace"), re.MULTILINE)
    except OSError:
        return 0
    return int(found[1]) if found else 0
