"""One copy of X for each class, down the diagonal, each with its own columns."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Indices, Vector
from farsa.kernels.packed import Packed
from farsa.kernels.rows import Rows
from farsa.kernels.softmax import PADDING
from farsa.matrices.base import Change, Costs, Matrix, Nonzeros
from farsa.matrices.dense import DenseMatrix

STRIP_ENTRIES = 1 << 21


class ByClass(Matrix):
    def __init__(self, source: Matrix, count: int, chosen: Indices | None = None) -> None:
        self.source, self.count, self.is_whole = source, count, chosen is None
        height, width = source.shape
        self.chosen = np.arange(count * width) if chosen is None else chosen
        self.shape = count * height, len(self.chosen)
        self.starts = np.searchsorted(self.chosen, np.arange(count + 1) * width)
        self.parts: dict[int, Matrix] = {}
        shared: dict[bytes, Matrix] = {}  # classes with the same columns share a copy
        for block, span in self._spans():
            columns = self.chosen[span] - block * width
            if (key := columns.tobytes()) not in shared:
                shared[key] = source if chosen is None else source.take(columns)
            self.parts[block] = shared[key]
        costs = np.sum([part.costs for part in self.parts.values()], axis=0)
        # All classes' columns, for one pass; those that share few columns are better off apart.
        self.classes, features = np.divmod(self.chosen, width)
        is_used = np.bincount(features, minlength=width) > 0
        used, self.places = np.flatnonzero(is_used), (is_used.cumsum() - 1)[features]
        self.union = shared.get(used.tobytes()) or source.take(used)
        apart, together = costs[0] + count * (30_000 + 10 * height), self.union.softmax_cost(count)
        self.is_read_once = together < apart
        by_pairs = 2 * count * costs[1] + count**2 * costs[0] / 2
        at_once = costs[1] + height * self.shape[1] * (0.028 * self.shape[1] + 5)
        self.couples_at_once = together < math.inf and at_once < by_pairs
        self.costs = Costs(min(apart, together), at_once if self.couples_at_once else by_pairs)

    def times(self, v: Vector) -> Vector:
        if self.is_read_once:
            return self.union.times_table(self._as_table(v), self.count).ravel()
        z = np.zeros((self.count, self.source.shape[0]))
        for block, span in self._spans():
            z[block] = self.parts[block].times(v[span])
        return z.ravel()

    def transposed_times(self, u: Vector) -> Vector:
        u = u.reshape(self.count, -1)
        if self.is_read_once:
            return self._from_table(self.union.transposed_table(u, False))
        return np.concatenate([part.transposed_times(u[k]) for k, part in self.parts.items()])

    def squares(self, weights: Vector) -> Vector:
        weights = weights.reshape(self.count, -1)
        if self.is_read_once:
            return self._from_table(self.union.transposed_table(weights, True))
        return np.concatenate([part.squares(weights[k]) for k, part in self.parts.items()])

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        gram, weights = np.zeros((self.shape[1], self.shape[1])), weights.reshape(self.count, -1)
        for block, span in self._spans():
            gram[span, span] = self.parts[block].gram(weights[block])
        return gram

    def coupled_product(self, v: Vector, probabilities: Vector, weights: Vector) -> Vector:
        """If it `is_read_once`: `softmax_product` for a vector of the chosen columns."""
        table = self.union.softmax_product(self._as_table(v), probabilities, weights)
        return self._from_table(table)

    def _as_table(self, v: Vector) -> Vector:
        """With a row for each column of the union, and a padded column for each class."""
        table = np.zeros((self.union.shape[1], -(-self.count // PADDING) * PADDING))
        if self.is_whole:
            table[:, : self.count] = v.reshape(self.count, -1).T
        else:
            table[self.places, self.classes] = v
        return table

    def _from_table(self, table: Vector) -> Vector:
        if self.is_whole:
            return table[:, : self.count].T.ravel()
        return table[self.places, self.classes]

    def subtract_couplings(self, gram: Vector, probabilities: Vector, weights: Vector) -> None:
        """From each block (k, l) off the diagonal, take X' diag(weights p_k p_l) X."""
        if self.couples_at_once:
            gram -= self._couplings(probabilities * np.sqrt(weights))
        else:
            self._subtract_pairs(gram, probabilities * weights, probabilities)

    def _couplings(self, roots: Vector) -> Vector:
        """As one dense Gram matrix, of each class's columns times its roots."""
        (_, height), width = roots.shape, self.shape[1]
        couplings, step = np.zeros((width, width)), max(width, STRIP_ENTRIES // width)
        for first in range(0, height, step):
            rows = slice(first, first + step)
            strip = self.union.dense_rows(rows).take(self.places, axis=1)
            for block, span in self._spans():
                strip[:, span] *= roots[block, rows, None]
            couplings += DenseMatrix(strip).gram(np.ones(len(strip)))
        for _, span in self._spans():
            couplings[span, span] = 0
        return couplings

    def _subtract_pairs(self, gram: Vector, left: Vector, right: Vector) -> None:
        packed, places, spans = self.union, self.places, list(self._spans())
        for index, (k, rows) in enumerate(spans):
            for other, columns in spans[:index]:
                pair = np.union1d(places[rows], places[columns])
                both = packed if len(pair) == packed.shape[1] else packed.take(pair)
                corner = np.ix_(*(np.searchsorted(pair, places[span]) for span in (rows, columns)))
                coupling = both.gram(left[k] * right[other])[corner]
                gram[rows, columns] -= coupling
                gram[columns, rows] -= coupling.T

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> Packed | None:
        return self.source.packed(rows, change)

    def take(self, columns: Indices) -> "ByClass":
        return ByClass(self.source, self.count, self.chosen[columns])

    def explicit(self) -> Any:
        return sp.block_diag([self.source.explicit()] * self.count, "csc")[:, self.chosen]

    def nonzeros(self) -> Nonzeros:
        _, filled, by_column = zip(*(part.nonzeros() for part in self.parts.values()), strict=True)
        return Nonzeros(self.shape[0], sum(filled), np.concatenate(by_column))

    def columns(self, row_factors: Vector) -> Rows:
        raise NotImplementedError("the classes' blocks are coupled, so H has no such root")

    def _spans(self) -> Iterator[tuple[int, slice]]:
        for block in range(self.count):
            if self.starts[block] < self.starts[block + 1]:
                yield block, slice(self.starts[block], self.starts[block + 1])
