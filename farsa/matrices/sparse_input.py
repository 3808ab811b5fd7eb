"""Checks on a user's sparse matrix. SciPy and the kernels would both crash on stray indices."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, row_number
from farsa.kernels.sparse import SparseRows


def compressed_rows(given: Any, name: str) -> tuple[SparseRows, bool]:
    """The matrix with sorted indices and no duplicates, and whether the rows are its columns."""
    if max(given.shape) >= 2**31:
        raise ValueError(f"{name} has shape {given.shape}; the limit is 2**31 - 1 each way")
    if given.format not in ("csr", "csc"):
        _check_other_format(given, name)
        given = given.tocsr()
    transposed = given.format == "csc"
    height, width = given.shape[::-1] if transposed else given.shape
    starts = _checked_starts(given, height, name)
    index_type = np.int32 if given.indices.dtype == np.int32 else np.int64
    value_type = np.float32 if given.data.dtype == np.float32 else np.float64
    indices = np.ascontiguousarray(given.indices[: starts[-1]], index_type)
    values = np.ascontiguousarray(given.data[: starts[-1]], value_type)

    inside, canonical, all_ones = SparseRows(starts, indices, values, width).inspect()
    if not inside:
        _refuse_indices(starts, indices, width, name, "column" if transposed else "row")
    if not canonical:
        copy = sp.csr_array((values, indices, starts), (height, width), copy=True)
        copy.sum_duplicates()
        return compressed_rows(copy.T if transposed else copy, name)
    return SparseRows(starts, indices, None if all_ones else values, width), transposed


def _checked_starts(given: Any, lines: int, name: str) -> Array:
    starts = np.ascontiguousarray(given.indptr, np.int64)
    if starts.shape != (lines + 1,):
        raise ValueError(f"{name}.indptr has {starts.size} entries where {lines + 1} are needed")
    stored = min(len(given.indices), len(given.data))
    falls = starts[1:] < starts[:-1]
    if starts[0] != 0 or starts[-1] > stored or falls.any():
        position = 0 if starts[0] else np.argmax(falls | (starts[1:] > stored)) + 1
        raise ValueError(
            f"{name}.indptr must rise from 0 to at most the {stored} stored entries, "
            f"but has {starts[position]} at index {position}"
        )
    return starts


def _refuse_indices(starts: Array, indices: Array, width: int, name: str, line: str) -> None:
    outside = (indices < 0) | (indices >= width)
    if outside.any():
        position = np.argmax(outside)
        number = np.searchsorted(starts, position, "right") - 1
        raise ValueError(
            f"{name} has the sparse index {indices[position]}, outside 0 to {width - 1}, "
            f"in {line} {row_number(number) if line == 'row' else number}"
        )


def _check_other_format(given: Any, name: str) -> None:
    height, width = given.shape
    if given.format == "coo":
        for indices, size, axis in ((given.row, height, "row"), (given.col, width, "column")):
            if len(indices) != len(given.data):
                raise ValueError(
                    f"{name} has {len(indices)} {axis} indices for {len(given.data)} values"
                )
            _refuse_indices(np.arange(len(indices)), indices, size, name, f"the {axis} of entry")
    elif given.format == "bsr":
        starts = _checked_starts(given, height // given.blocksize[0], name)
        indices = given.indices[: starts[-1]]
        _refuse_indices(starts, indices, width // given.blocksize[1], name, "block row")
