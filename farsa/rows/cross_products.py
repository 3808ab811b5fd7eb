"""A'WA for A = [X - anchors, 1, y - offset - anchor]: all that least squares needs of the rows.

One read of X gives the columns' moments, the loss at the origin and X'WX. A fold's are those of all
rows less those of the few that it leaves out. Where that costs digits, there are none, and the loss
reads its rows in the usual way.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.matrices.moments import Moments
from farsa.rows.block import Block

ONES, TARGET = -2, -1  # the last columns of A
LEAST_KEPT = 0.01  # of a column's sum of squares, once it is centred and rows are taken out
SAMPLED = 9  # rows, whose median is near the mean, and exact for a constant column
MOST_COMPARED = 1 << 22  # entries that are copied to see whether their columns are constant


class Expansion(NamedTuple):
    """The loss at a point, with its derivatives."""

    value: float
    gradient: Vector
    hessian: Vector
    sizes: Vector  # the sums that cancelled in H's diagonal,
    value_size: float  # and in the value


@dataclass(frozen=True)
class CrossProducts:
    matrix: Vector
    anchors: Vector  # for each column of A
    sizes: Vector  # the diagonal before any rows were taken out
    is_centred: bool  # the loss has an intercept

    @np.errstate(over="ignore")  # such a column is refused by its squares
    def moments(self) -> Moments:
        """Of X's columns, then of the ones and the target."""
        weight = float(self.matrix[ONES, ONES])
        shifts = self.matrix[ONES] / weight
        means = self.anchors + shifts
        variances = np.maximum(self.matrix.diagonal() / weight - shifts * shifts, 0)
        return Moments(weight, means, variances, variances + means * means)

    def expansion(self, centres: Vector, factors: Vector, intercept: float) -> Expansion:
        """At x = 0, in the variables of (X - centres) * factors and of the intercept, if any."""
        shifts = np.concatenate([centres, [0.0, intercept]]) - self.anchors
        sums = self.matrix[ONES] - self.matrix[ONES, ONES] / 2 * shifts
        matrix = np.array([-shifts, -sums]).T @ np.array([sums, shifts])
        matrix += self.matrix
        factors = np.concatenate([factors, [1.0, 1.0]])
        sizes = np.maximum(self.sizes, matrix.diagonal()) * factors * factors
        n = len(centres) + self.is_centred
        hessian = matrix[:n, :n] * factors[:n]
        hessian *= factors[:n, None]
        value, gradient = float(matrix[TARGET, TARGET]) / 2, -matrix[TARGET, :n] * factors[:n]
        return Expansion(value, gradient, hessian, sizes[:n], float(sizes[TARGET]) / 2)

    def on_rows(self, block: Block, counts: Array) -> "CrossProducts | None":
        """Of the block's rows, each taken once or not at all."""
        if counts.max() > 1 or 2 * np.count_nonzero(counts) < len(counts):
            return None
        is_constant = self.sizes == 0
        matrix = _products(block, block.weights * (counts == 0), self.anchors * ~is_constant)
        np.subtract(self.matrix, matrix, out=matrix)
        matrix[is_constant] = matrix[:, is_constant] = 0
        rest = CrossProducts(matrix, self.anchors.copy(), self.sizes.copy(), self.is_centred)
        return rest._mended(block, counts)

    def _mended(self, block: Block, counts: Array | float) -> "CrossProducts | None":
        """A new one with its constant columns made exact, in place; None if any other has lost its
        digits.
        """
        weight, squares = self.matrix[ONES, ONES], self.matrix.diagonal()
        if not (weight >= LEAST_KEPT * self.sizes[ONES] and np.isfinite(squares).all()):
            return None
        kept = squares - self.matrix[ONES] * (self.matrix[ONES] / weight * self.is_centred)
        is_lost = kept < LEAST_KEPT * self.sizes
        is_lost[ONES] = False
        if not is_lost.any():
            return self
        lost = np.flatnonzero(is_lost)
        if is_lost[TARGET] or len(lost) * block.height > MOST_COMPARED:
            return None
        entries = block.data.dense_columns(lost)[block.weights * counts > 0]
        if (entries != entries[0]).any():
            return None
        self._anchor_constants(lost, entries[0])
        return self

    def _anchor_constants(self, columns: Indices, values: Vector) -> None:
        self.matrix[columns] = self.matrix[:, columns] = self.sizes[columns] = 0
        self.anchors[columns] = values


def read_cross_products(block: Block, is_centred: bool) -> CrossProducts | None:
    """Rows without weight are not read, so a bad entry in them would go unseen."""
    anchors = np.zeros(block.data.shape[1] + 2)
    if is_centred:
        rows = np.arange(SAMPLED) * (block.height - 1) // (SAMPLED - 1)
        target = block.y[rows] if block.offset is None else block.y[rows] - block.offset[rows]
        anchors[TARGET] = np.sort(target)[SAMPLED // 2]
        if block.data.centres_exactly:
            anchors[:ONES] = np.sort(block.data.dense_rows(rows), axis=0)[SAMPLED // 2]
    with np.errstate(invalid="ignore", over="ignore"):  # a bad entry shows in the diagonal
        matrix = _products(block, block.weights, anchors)
    return CrossProducts(matrix, anchors, matrix.diagonal().copy(), is_centred)._mended(block, 1.0)


def _products(block: Block, weights: Vector, anchors: Vector) -> Vector:
    target = block.y if block.offset is None else block.y - block.offset
    return block.data.bordered_gram(anchors[:ONES], weights, target, anchors[TARGET])
