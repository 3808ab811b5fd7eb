"""Sparse matrices. CSR and CSC are read in place; a working set's columns are packed as CSR."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import gram
from farsa.kernels.sparse import SparseRows
from farsa.matrices.base import ColumnMatrix, Costs, Matrix, RowMatrix
from farsa.matrices.dense import DenseMatrix
from farsa.matrices.sparse_input import compressed_rows


def from_sparse(given: Any, name: str) -> Matrix:
    rows, transposed = compressed_rows(given, name)
    matrix = SparseMatrix(rows)
    return SparseColumnMatrix(matrix) if transposed else matrix


class SparseMatrix(RowMatrix):
    rows: SparseRows

    def __init__(self, rows: SparseRows) -> None:
        self.rows = rows
        self.shape = rows.height, rows.width

    @cached_property
    def costs(self) -> Costs:  # type: ignore[override]
        height, width = self.shape
        lengths = np.diff(self.rows.starts).astype(np.float64)
        entries, pairs = len(self.rows.indices), float(lengths @ lengths) / 2
        return Costs(
            1.3 * entries + 10 * height, 0.6 * pairs + 2 * entries + 10 * height + 2 * width**2
        )

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        return gram.by_rows(self.rows, weights, self.costs.gram)

    def take(self, columns: Indices) -> Matrix:
        rows = self.rows
        if len(columns) < self.shape[1]:
            places = np.full(self.shape[1], -1, np.int32)
            places[columns] = np.arange(len(columns))
            rows = rows.select(places, len(columns))
        return _best_storage(rows, self.rows)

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

    def take(self, columns: Indices) -> Matrix:
        rows = self.transposed.rows
        return _best_storage(rows.transpose(columns), rows)


def _rows_of(matrix: Any) -> SparseRows:
    matrix = matrix.tocsr()
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices, matrix.data, matrix.shape[1])


def _best_storage(rows: SparseRows, source: SparseRows) -> Matrix:
    """Dense, where that is faster and fits in the one copy of the source that we allow."""
    room = _bytes(source) + 32 * rows.height - (0 if rows is source else _bytes(rows))
    cells = rows.height * rows.width
    if 8 * cells <= room and 4 * len(rows.indices) >= cells:
        return DenseMatrix(rows.spread())
    return SparseMatrix(rows)


def _bytes(rows: SparseRows) -> int:
    values: Array | None = rows.values
    return rows.indices.nbytes + (8 * len(rows.indices) if values is None else values.nbytes)
