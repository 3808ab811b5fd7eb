"""Sparse matrices. CSR and CSC are read in place; a working set's columns are packed as CSR."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import gram
from farsa.kernels.narrow import Narrow
from farsa.kernels.packed_sparse import PackedSparse
from farsa.kernels.sparse import SparseRows
from farsa.matrices.base import Change, ColumnMatrix, Costs, Matrix, RowMatrix, unchanged
from farsa.matrices.dense import PANEL_WIDTH, DenseMatrix, best_order, dense_costs, from_array
from farsa.matrices.sparse_input import compressed_rows
from farsa.matrices.tiles import Tiles, tile

DENSE_WHOLE = 0.75  # from this density a dense copy is smaller than X, even with a packed set
DENSE_SET = 0.25  # from this one it is faster
MOST_COPIED = 1 << 22  # entries, or 48 MiB; the folds of a larger X share one copy


def from_sparse(given: Any, name: str) -> Matrix:
    rows, transposed = compressed_rows(given, name)
    cells = rows.height * rows.width
    if len(rows.indices) == cells and rows.values is not None:
        array = rows.values.reshape(rows.height, rows.width)
    elif len(rows.indices) >= DENSE_WHOLE * cells and 8 * cells <= _bytes(rows):
        places = np.arange(rows.width, dtype=np.int32)
        array = rows.spread(places, rows.width, best_order(rows.width))
    else:
        return SparseColumnMatrix(SparseMatrix(rows)) if transposed else SparseMatrix(rows)
    return from_array(array.T if transposed else array)


class SparseMatrix(RowMatrix):
    rows: SparseRows

    def __init__(self, rows: SparseRows) -> None:
        self.rows = rows
        self.shape, self.stored = (rows.height, rows.width), len(rows.indices)
        self.is_worth_copying = self.stored <= MOST_COPIED

    @cached_property
    def costs(self) -> Costs:  # type: ignore[override]
        height, width = self.shape
        # Scattered sums slow down once their target outgrows the cache.
        product = (1.3 if width < 20_000 else 2.5) * self.stored + 12 * height
        if self.suits_tiles:
            return Costs(product, product / 2 + dense_costs(height, width).gram / 2)
        lengths = np.diff(self.rows.starts).astype(np.float64)
        pairs = float(np.einsum("i,i", lengths, lengths)) / 2  # not BLAS
        return Costs(product, (0.6 if width < 350 else 1.5) * pairs + product + 10 * width**2)

    @property
    def suits_tiles(self) -> bool:
        """Whether its Gram matrix is quicker from dense copies of a few rows at a time."""
        height, width = self.shape
        return width < PANEL_WIDTH and self.stored >= DENSE_SET * height * width

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        rows = Narrow(self.rows) if self.suits_tiles else self.rows
        return gram.by_rows(rows, weights, self.costs.gram)

    def bordered_gram(
        self, centres: Vector, weights: Vector, target: Vector, anchor: float
    ) -> Vector:
        if centres.any() or not self.suits_tiles:
            return super().bordered_gram(centres, weights, target, anchor)
        return gram.by_rows(Narrow(self.rows, target, anchor), weights, self.costs.gram)

    def take(self, columns: Indices) -> Matrix:
        rows, (height, width) = self.rows, (self.shape[0], len(columns))
        places = np.full(self.shape[1], -1, np.int32)
        places[columns] = np.arange(width)
        counts, marks = rows.mark(places)
        # Beside the copy, a few vectors of length N are allowed.
        fits = 8 * height * (width - 4) <= _bytes(rows)
        if fits and counts.sum() >= DENSE_SET * height * width:
            return DenseMatrix(rows.spread(places, width, best_order(width)))
        if width == self.shape[1]:
            return self
        return SparseMatrix(rows.select(places, width, counts, marks))

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> PackedSparse:
        tiles = self.tiles if rows is None else tile(self.rows, rows)
        return PackedSparse(*tiles, *change or unchanged(self.shape[1]))

    @cached_property
    def tiles(self) -> Tiles:
        """One copy by columns serves every path and fold."""
        return tile(self.rows, np.arange(self.shape[0]))

    def explicit(self) -> Any:
        rows = self.rows
        values = np.ones(len(rows.indices)) if rows.values is None else rows.values
        return sp.csr_array((values, rows.indices, rows.starts), self.shape)

    def columns(self, row_factors: Vector) -> SparseRows:
        return _rows_of((sp.diags_array(row_factors) @ self.explicit()).T)


class SparseColumnMatrix(ColumnMatrix):
    transposed: SparseMatrix

    def __init__(self, transposed: SparseMatrix) -> None:
        super().__init__(transposed)
        self.costs = Costs(transposed.costs.product, np.inf)  # a set is always packed as CSR
        self.is_worth_copying = transposed.is_worth_copying

    def take(self, columns: Indices) -> Matrix:
        return SparseMatrix(self.transposed.rows.transpose(columns))

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> PackedSparse:
        return self.by_rows.packed(rows, change)

    @cached_property
    def by_rows(self) -> SparseMatrix:
        return SparseMatrix(self.transposed.rows.transpose(np.arange(self.shape[1])))


def _rows_of(matrix: Any) -> SparseRows:
    matrix = matrix.tocsr()
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices, matrix.data, matrix.shape[1])


def _bytes(rows: SparseRows) -> int:
    values: Array | None = rows.values
    return rows.indices.nbytes + (8 * len(rows.indices) if values is None else values.nbytes)
