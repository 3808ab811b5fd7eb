"""What the readers of both .mat formats share: a memory budget, and the values that they build."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array

OBJECT_BYTES = 128  # about what an entry of a cell array or struct takes
MEMORY_LIMITS = {
    "/proc/meminfo": (r"MemAvailable:\s*(\d+)", 1024),
    "/proc/self/limits": (r"Max address space\s*(\d+)", 1),
    "/sys/fs/cgroup/memory.max": (r"(\d+)", 1),
    "/sys/fs/cgroup/memory/memory.limit_in_bytes": (r"(\d+)", 1),
}


class TooLarge(Exception):
    pass


class Budget:
    """The memory left. A small compressed file can hold an array of any size."""

    def __init__(self) -> None:
        self.left = available_memory()

    def require(self, size: int) -> None:
        if size > self.left:
            raise TooLarge(
                f"it expands to at least {size / 1e9:.3g} GB, but only {self.left / 1e9:.3g} GB "
                "of memory is available"
            )

    def spend(self, size: int) -> None:
        self.require(size)
        self.left -= size


def available_memory() -> float:
    """In bytes; infinity where the system does not say."""
    least = math.inf
    for name, (pattern, unit) in MEMORY_LIMITS.items():
        try:
            if found := re.search(pattern, Path(name).read_text()):
                least = min(least, int(found[1]) * unit)
        except OSError:
            continue
    return least


def text(codes: Array) -> Any:
    """A matrix of UTF-16 units as a str, or with several rows as an array of them."""
    if not codes.size:
        return ""
    rows = codes.reshape(len(codes), -1).astype("<u2")
    lines = [row.tobytes().decode("utf-16-le", "replace") for row in rows]
    return lines[0] if len(lines) == 1 else np.array(lines)


def sparse(values: Array, rows: Array, starts: Array, height: int) -> sp.csc_matrix:
    """A matrix whose indices are checked, since compiled code trusts them."""
    rows, starts = rows.astype(np.int64), starts.astype(np.int64)
    count = starts[-1]
    if (np.diff(starts) < 0).any():
        raise ValueError("the columns of a sparse matrix are out of order")
    matrix = sp.csc_matrix((values[:count], rows[:count], starts), (height, len(starts) - 1))
    matrix.check_format(full_check=True)
    return matrix


def objects(entries: list[Any], shape: tuple[int, ...]) -> Array:
    """From entries in MATLAB's order, column by column."""
    return np.fromiter(entries, object, len(entries)).reshape(shape, order="F")


def unreadable(name: str) -> None:
    message = f"{name} is a MATLAB object, such as a table or a string; save it as a plain array"
    warnings.warn(message, stacklevel=2)
