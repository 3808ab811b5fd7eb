"""What a fold's fits predict for its held-out rows: z = X x + intercept + offset."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, Vector, row_number, scatter
from farsa.kernels import scoring
from farsa.rows.block import Block, Table

MOST_ENTRIES = 1 << 20  # of z at a time, so that scoring needs little memory beside X


class Predicted(NamedTuple):
    rows: Indices  # their numbers in the whole of X
    z: Vector  # lambdas by outputs by rows


def predict(block: Block, rows: Indices, fits: list[Table]) -> Iterator[Vector]:
    """z on some rows of the block that was fitted, for a few lambdas at a time."""
    outputs, n = block.outputs, block.matrix.shape[1]
    columns = block.matrix.packed(rows if len(rows) < block.height else None)
    offset = 0.0 if block.offset is None else block.offset.reshape(outputs, -1)[:, rows]
    for variables, whole_table in fits:
        classes, features = np.divmod(variables, n // outputs)
        used, places = np.unique(features, return_inverse=True)
        step = max(MOST_ENTRIES // (outputs * max(len(rows), len(used))), 1)
        for first in range(0, len(whole_table), step):
            table = whole_table[first : first + step]
            if columns is None:
                z = np.array([block.matrix.times(scatter(x, variables, n)) for x in table])
                z = z.reshape(len(table), outputs, -1)[..., rows]
            else:
                by_class = np.zeros((len(table), outputs, len(used)))
                by_class[:, classes, places] = table
                z = scoring.products(columns, used, by_class.reshape(-1, len(used)))
            yield z.reshape(len(table), outputs, -1) + offset


def held_out(block: Block, counts: Array, fits: list[Table]) -> list[Predicted]:
    """For the rows with a count. Summing over the blocks joins their lists."""
    if not len(rows := np.flatnonzero(counts)):
        return []
    return [Predicted(rows + row_number(0), np.concatenate(list(predict(block, rows, fits))))]


def combine(by_fold: list[list[Predicted]], height: int) -> tuple[Vector, Indices]:
    """Lambdas by rows, and by outputs if several: each row's mean over the folds that held it out,
    or else NaN. And the last of those folds, or -1.
    """
    lams, outputs, _ = by_fold[0][0].z.shape
    sums, counts, folds = np.zeros((lams, height, outputs)), np.zeros(height), np.full(height, -1)
    for fold, pieces in enumerate(by_fold):
        for rows, z in pieces:
            sums[:, rows] += z.transpose(0, 2, 1)
            counts[rows] += 1
            folds[rows] = fold
    sums /= np.where(counts > 0, counts, np.nan)[:, None]
    return sums if outputs > 1 else sums[..., 0], folds
