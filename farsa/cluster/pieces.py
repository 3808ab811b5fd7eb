"""Dask's collections as pieces of whole rows, which can be joined and cut anew."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import dask
import numpy as np
import scipy.sparse as sp

from farsa.arrays import as_array, is_frame
from farsa.cluster.interface import is_dask
from farsa.cluster.order import ordered_chunks
from farsa.cluster.scheduler import Scheduler


def cut_to_match(
    scheduler: Scheduler, block_starts: Sequence[int], rows: Any, name: str, loaded: Any = None
) -> Sequence[Any]:
    """Something with an entry for each row of X, as a persisted piece for each block."""
    bounds, height = list(pairwise(block_starts)), block_starts[-1]
    if rows is None:
        return [None] * len(bounds)
    if is_dask(rows):
        pieces, shapes, *_ = loaded or load(scheduler, {name: rows})[0]
        starts = [0, *accumulate(shape[0] for shape in shapes)]
        _require_length(starts[-1], height, name)
        if starts == block_starts:
            return pieces
        values = [_slice(pieces, starts, first, stop) for first, stop in bounds]
    else:
        array = np.atleast_1d(as_array(rows, name))
        array = array.ravel() if array.shape == (1, height) and height > 1 else array
        _require_length(len(array), height, name)
        values = [dask.delayed(array[first:stop], traverse=False) for first, stop in bounds]
    return scheduler.persist(*values)


def _require_length(found: int, height: int, name: str) -> None:
    if found != height:
        raise ValueError(f"{name} has {found} entries, but X has {height} rows")


def load(scheduler: Scheduler, collections: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Of each, the pieces that have rows, and what `_measure` finds."""
    lists = [pieces_of(collection, name) for name, collection in collections.items()]
    lists = list(scheduler.persist(*lists))  # together, so that shared work is done once
    measures = scheduler.compute(*([dask.delayed(_measure)(p) for p in pieces] for pieces in lists))
    loaded = []
    for pieces, measured in zip(lists, measures, strict=True):
        filled = [(piece, *m) for piece, m in zip(pieces, measured, strict=True) if m[0][0]]
        loaded.append(tuple(zip(*filled, strict=True)) or ((),) * 4)
    return loaded


def pieces_of(collection: Any, name: str) -> list[Any]:
    if not 1 <= collection.ndim <= 2:
        raise ValueError(
            f"{name} must have an entry for each row, but has shape {collection.shape}"
        )
    chunks = ordered_chunks(collection)
    if isinstance(chunks, list) or chunks.ndim == 1:
        return list(chunks)
    return [dask.delayed(join)(1, *row) if len(row) > 1 else row[0] for row in chunks]


def _measure(piece: Any) -> tuple[tuple[int, ...], int, bool]:
    """Its shape, its bytes and whether it is a plain array."""
    return piece.shape, 12 * piece.nnz if sp.issparse(piece) else 8 * piece.size, _is_plain(piece)


def _is_plain(piece: Any) -> bool:
    """Whether the kernels read it in place, and it has no gaps that hold other data."""
    is_array = type(piece) is np.ndarray and piece.dtype in (np.float32, np.float64)
    return is_array and piece.flags.forc and piece.flags.aligned


def _slice(pieces: Sequence[Any], starts: Sequence[int], first: int, stop: int) -> Any:
    low, high = bisect_right(starts, first) - 1, bisect_left(starts, stop)
    return dask.delayed(_rows)(first - starts[low], stop - starts[low], *pieces[low:high])


def _rows(first: int, stop: int, *pieces: Any) -> Any:
    arrays, taken = [p.toarray() if sp.issparse(p) else np.asanyarray(p) for p in pieces], []
    for array in arrays:
        taken.append(array[max(first, 0) : stop])
        first, stop = first - len(array), stop - len(array)
    return join(0, *taken)


def join(axis: int, *pieces: Any) -> Any:
    if any(map(sp.issparse, pieces)):
        return (sp.hstack if axis else sp.vstack)(list(map(sp.csr_array, pieces)), format="csr")
    if all(map(is_frame, pieces)):
        import pandas as pd

        return pd.concat(pieces, axis=axis)  # which keeps each column's type
    masked = any(map(np.ma.isMaskedArray, pieces))
    return (np.ma if masked else np).concatenate(list(map(np.asanyarray, pieces)), axis)
