"""Dataframes with sparse columns, as from pandas' `get_dummies(sparse=True)`."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, as_real, is_frame, real_column

SPARSE_FRACTION = 2 / 3  # of the entries; with more, indices make a sparse matrix the larger


def as_array_or_sparse(given: Any, name: str) -> Any:
    """An array of real numbers, or a SciPy sparse matrix for what is stored as one."""
    if sp.issparse(given):
        return given
    return _compressed_columns(given, name) if is_sparse_frame(given) else as_real(given, name)


def is_sparse_frame(given: Any) -> bool:
    """Whether enough of its zeros are left out for a sparse matrix to be the smaller."""
    if not is_frame(given) or not any(map(_leaves_out_zeros, given.dtypes)):
        return False
    stored = sum(
        column.array.npoints if _leaves_out_zeros(column.dtype) else len(column)
        for _, column in given.items()
    )
    return stored < SPARSE_FRACTION * given.size


def _leaves_out_zeros(dtype: Any) -> bool:
    """A sparse column may also leave out another value, such as NaN."""
    fill = getattr(dtype, "fill_value", None)
    return dtype.kind in "biuf" and np.asarray(fill).dtype.kind in "biuf" and bool(fill == 0)


def _compressed_columns(frame: Any, name: str) -> sp.csc_array:
    entries = (_entries(column, name, k) for k, (_, column) in enumerate(frame.items()))
    rows, values = zip(*entries, strict=True)
    starts = np.cumsum([0, *map(len, rows)])
    index_type = np.int32 if starts[-1] < 2**31 else np.int64
    arrays = np.concatenate(values), np.concatenate(rows, dtype=index_type)
    return sp.csc_array((*arrays, starts.astype(index_type)), frame.shape)


def _entries(column: Any, name: str, number: int) -> tuple[Array, Array]:
    """The rows that may not be 0, and their values."""
    if _leaves_out_zeros(column.dtype):
        return column.array.sp_index.to_int_index().indices, column.array.sp_values
    values = real_column(column, name, number)
    rows = np.flatnonzero(values)
    return rows, values[rows]
