"""From Dask arrays and dataframes with any chunks to blocks of whole rows that match."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import dask
import numpy as np
import scipy.sparse as sp

from farsa.arrays import as_array, is_frame
from farsa.cluster.detached import Detached
from farsa.cluster.order import ordered_chunks
from farsa.cluster.parts import Parts, is_dask
from farsa.cluster.spread import Placement, Scheduler, Spread
from farsa.matrices import as_matrix
from farsa.matrices.sparse import SparseColumnMatrix

# Each block costs a task in every round, so beyond this many the small ones are joined.
FEW_BLOCKS = 64
SMALL_BYTES = 32 << 20


def spread_rows(X: Any, vectors: dict[str, Any]) -> list[Parts]:
    if X.ndim != 2:
        raise ValueError(f"X must be a matrix, but has {X.ndim} dimensions")
    scheduler = Scheduler()
    lazy = {name: given for name, given in vectors.items() if is_dask(given)}
    (pieces, shapes, sizes, plain), *others = _load(scheduler, {"X": X, **lazy})
    if len(widths := {shape[1:] for shape in shapes}) > 1:
        raise ValueError(f"X has blocks of different widths: {sorted(widths)}")
    if not pieces:
        raise ValueError("X has no rows")
    runs = _runs(sizes)
    blocks = [dask.delayed(_join)(0, *pieces[a:b]) if b > a + 1 else pieces[a] for a, b in runs]
    if not all(plain):
        blocks = [dask.delayed(_converted)(block, scheduler.spills) for block in blocks]
    starts = [0, *accumulate(sum(shape[0] for shape in shapes[a:b]) for a, b in runs)]
    is_new = not all(plain) or len(runs) < len(pieces)
    placement = Placement(scheduler, scheduler.persist(*blocks) if is_new else pieces, starts)
    loaded = dict(zip(lazy, others, strict=True))
    return [
        Spread(placement, placement.blocks),
        *(
            cut_to_match(placement, given, name, loaded.get(name))
            for name, given in vectors.items()
        ),
    ]


def cut_to_match(placement: Placement, rows: Any, name: str, loaded: Any = None) -> Parts:
    if rows is None:
        return Spread(placement, [None] * len(placement.blocks))
    bounds, height = list(pairwise(placement.starts)), placement.starts[-1]
    if is_dask(rows):
        pieces, shapes, *_ = loaded or _load(placement.scheduler, {name: rows})[0]
        starts = [0, *accumulate(shape[0] for shape in shapes)]
        _require_length(starts[-1], height, name)
        if starts == placement.starts:
            return Spread(placement, pieces)
        values = [_slice(pieces, starts, first, stop) for first, stop in bounds]
    else:
        array = np.atleast_1d(as_array(rows, name))
        array = array.ravel() if array.shape == (1, height) and height > 1 else array
        _require_length(len(array), height, name)
        values = [dask.delayed(array[first:stop], traverse=False) for first, stop in bounds]
    return Spread(placement, placement.scheduler.persist(*values))


def gather(rows: Any) -> Any:
    """A collection as one array in this process."""
    return _join(0, *dask.compute(*_pieces(rows, "y")))


def _require_length(found: int, height: int, name: str) -> None:
    if found != height:
        raise ValueError(f"{name} has {found} entries, but X has {height} rows")


def _load(scheduler: Scheduler, collections: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Of each, the pieces that have rows, and what `_measure` finds."""
    lists = [_pieces(collection, name) for name, collection in collections.items()]
    lists = list(scheduler.persist(*lists))  # together, so that shared work is done once
    measures = scheduler.compute(*([dask.delayed(_measure)(p) for p in pieces] for pieces in lists))
    loaded = []
    for pieces, measured in zip(lists, measures, strict=True):
        filled = [(piece, *m) for piece, m in zip(pieces, measured, strict=True) if m[0][0]]
        loaded.append(tuple(zip(*filled, strict=True)) or ((),) * 4)
    return loaded


def _pieces(collection: Any, name: str) -> list[Any]:
    if not 1 <= collection.ndim <= 2:
        raise ValueError(
            f"{name} must have an entry for each row, but has shape {collection.shape}"
        )
    chunks = ordered_chunks(collection)
    if isinstance(chunks, list) or chunks.ndim == 1:
        return list(chunks)
    return [dask.delayed(_join)(1, *row) if len(row) > 1 else row[0] for row in chunks]


def _measure(piece: Any) -> tuple[tuple[int, ...], int, bool]:
    """Its shape, its bytes and whether it is a plain array."""
    return piece.shape, 12 * piece.nnz if sp.issparse(piece) else 8 * piece.size, _is_plain(piece)


def _is_plain(piece: Any) -> bool:
    """Whether the kernels read it in place, and it has no gaps that hold other data."""
    is_array = type(piece) is np.ndarray and piece.dtype in (np.float32, np.float64)
    return is_array and piece.flags.forc and piece.flags.aligned


def _converted(piece: Any, spills: bool) -> Any:
    """As the kernels read it, so that what is kept beside the block needs no copy of its own."""
    if spills and type(piece) is np.ndarray and not piece.flags.forc:
        piece = piece.copy("K")
    try:
        matrix = as_matrix(piece, "X")
    except ValueError:
        return piece  # for the loss to refuse, with the row's number in the whole of X
    if isinstance(matrix, SparseColumnMatrix):  # H is formed from rows
        matrix = matrix.take(np.arange(matrix.shape[1]))
    return Detached(matrix, None) if spills else matrix


def _runs(sizes: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the stop of each run of pieces that makes a block."""
    most = 0 if len(sizes) <= FEW_BLOCKS else min(SMALL_BYTES, 2 * sum(sizes) / FEW_BLOCKS)
    firsts, filled = [0], sizes[0]
    for index, size in enumerate(sizes[1:], 1):
        filled += size
        if filled >= most:
            firsts.append(index)
            filled = size
    return list(pairwise([*firsts, len(sizes)]))


def _slice(pieces: Sequence[Any], starts: Sequence[int], first: int, stop: int) -> Any:
    low, high = bisect_right(starts, first) - 1, bisect_left(starts, stop)
    return dask.delayed(_rows)(first - starts[low], stop - starts[low], *pieces[low:high])


def _rows(first: int, stop: int, *pieces: Any) -> Any:
    arrays, taken = [p.toarray() if sp.issparse(p) else np.asanyarray(p) for p in pieces], []
    for array in arrays:
        taken.append(array[max(first, 0) : stop])
        first, stop = first - len(array), stop - len(array)
    return _join(0, *taken)


def _join(axis: int, *pieces: Any) -> Any:
    if any(map(sp.issparse, pieces)):
        return (sp.hstack if axis else sp.vstack)(list(map(sp.csr_array, pieces)), format="csr")
    if all(map(is_frame, pieces)):
        import pandas as pd

        return pd.concat(pieces, axis=axis)  # which keeps each column's type
    masked = any(map(np.ma.isMaskedArray, pieces))
    return (np.ma if masked else np).concatenate(list(map(np.asanyarray, pieces)), axis)
