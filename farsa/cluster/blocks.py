"""From Dask arrays and dataframes with any chunks to blocks of whole rows that match."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import dask
import numpy as np

from farsa.cluster.detached import Detached
from farsa.cluster.interface import Parts, is_dask
from farsa.cluster.pieces import cut_to_match, join, load, pieces_of
from farsa.cluster.scheduler import Scheduler
from farsa.cluster.spread import Placement, Spread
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
    (pieces, shapes, sizes, plain), *others = load(scheduler, {"X": X, **lazy})
    if len(widths := {shape[1:] for shape in shapes}) > 1:
        raise ValueError(f"X has blocks of different widths: {sorted(widths)}")
    if not pieces:
        raise ValueError("X has no rows")
    runs = _runs(sizes)
    blocks = [dask.delayed(join)(0, *pieces[a:b]) if b > a + 1 else pieces[a] for a, b in runs]
    if not all(plain):
        blocks = [dask.delayed(_converted)(block, scheduler.spills) for block in blocks]
    starts = [0, *accumulate(sum(shape[0] for shape in shapes[a:b]) for a, b in runs)]
    is_new = not all(plain) or len(runs) < len(pieces)
    placement = Placement(scheduler, scheduler.persist(*blocks) if is_new else pieces, starts)
    loaded = dict(zip(lazy, others, strict=True))
    cut = [
        cut_to_match(scheduler, starts, v, name, loaded.get(name)) for name, v in vectors.items()
    ]
    return [Spread(placement, values) for values in (placement.blocks, *cut)]


def gather(rows: Any) -> Any:
    """A collection as one array in this process."""
    return join(0, *dask.compute(*pieces_of(rows, "y")))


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
