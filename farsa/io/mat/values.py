"""What the readers of the .mat formats have in common: a memory budget, and their values."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array
from farsa.io import memory

OBJECT_BYTES = 128  # about what an entry of a cell array or struct takes


class Undecoded(NamedTuple):
    """Stands for an object, such as a table, until objects.py decodes it."""

    name: str
    category: str  # its class in MATLAB, where the file tells


class TooLarge(Exception):
    pass


class Budget:
    """The memory left. A small compressed file can hold an array of any size."""

    def __init__(self) -> None:
        self.left, self.spent = memory.available(), 0

    def require(self, size: int) -> None:
        if size > self.left:
            raise TooLarge(
                f"it expands to at least {memory.spell(size)}, but only {memory.spell(self.left)} "
                "of memory is available"
            )

    def spend(self, size: int) -> None:
        self.require(size)
        self.left, self.spent = self.left - size, self.spent + size


def as_text(codes: Array) -> Any:
    """A matrix of UTF-16 units as a str, or with several rows as an array of them."""
    if not codes.size:
        return ""
    rows = codes.reshape(len(codes), -1).astype("<u2")
    lines = [row.tobytes().decode("utf-16-le", "replace") for row in rows]
    return lines[0] if len(lines) == 1 else np.array(lines)


def as_sparse(values: Array, rows: Array, starts: Array, height: int) -> sp.csc_matrix:
    """A matrix whose indices are checked, since compiled code trusts them."""
    rows, starts = rows.astype(np.int64), starts.astype(np.int64)
    count = starts[-1]
    if (np.diff(starts) < 0).any():
        raise ValueError("the columns of a sparse matrix are out of order")
    matrix = sp.csc_matrix((values[:count], rows[:count], starts), (height, len(starts) - 1))
    matrix.check_format(full_check=True)
    return matrix


def as_cells(entries: list[Any], shape: tuple[int, ...]) -> Array:
    """From entries in MATLAB's order, column by column."""
    return np.fromiter(entries, object, len(entries)).reshape(shape, order="F")
