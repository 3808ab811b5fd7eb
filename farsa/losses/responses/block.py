"""A block of rows with many responses. Vectors over the rows hold one response after another."""

from typing import Any, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, as_real, require_finite
from farsa.kernels.row_loss import RowLoss
from farsa.matrices.base import Matrix
from farsa.matrices.repeated import Cells, Repeated, transposed_times_each
from farsa.rows.block import Block, MatrixSummary, Table
from farsa.rows.predictions import predict


def count_responses(y: Any) -> int | None:
    """None for a vector, which may also be given as one row or one column."""
    shape = y.shape if hasattr(y, "shape") else as_array(y, "y").shape
    is_row = (
        len(shape) == 2 and isinstance(shape[0], int) and shape[0] == 1
    )  # Dask's may be unknown
    return shape[1] if len(shape) == 2 and shape[1] > 1 and not is_row else None


class ResponsesBlock(Block):
    matrix: Repeated

    def read_response(self, y: Any) -> Vector:
        table = as_real(y, "y")
        if len(table) != self.height:
            raise ValueError(f"y has {len(table)} rows, but X has {self.height}")
        self.outputs = table.shape[1]
        return _by_response(table, "y")

    def read_offset(self, offset: Any) -> Vector:
        table, shape = as_real(offset, "offset"), (self.height, self.outputs)
        if table.shape not in (shape, shape[:1], (self.height, 1)):
            raise ValueError(f"offset has shape {table.shape}, but rows by responses is {shape}")
        return _by_response(np.broadcast_to(table.reshape(self.height, -1), shape), "offset")

    def using(self, matrix: Matrix) -> tuple[Self, MatrixSummary]:
        if not isinstance(matrix, Repeated):
            matrix = Repeated(matrix, Cells(self.outputs, matrix.shape[1]))
        return super().using(matrix)

    def row_loss(self, weights: Vector) -> RowLoss:
        return super().row_loss(np.tile(weights, self.outputs))

    def targets(self) -> Vector:
        """y less the offset, responses by rows."""
        return (self.y if self.offset is None else self.y - self.offset).reshape(self.outputs, -1)

    def gram(self, features: Indices | None = None) -> Vector:
        """X'WX, on all features or some."""
        source = self.matrix.source
        return (source if features is None else source.take(features)).gram(self.weights)

    def gram_rows(self, features: Indices) -> Vector:
        source = self.matrix.source
        if not len(features):
            return np.empty((0, source.shape[1]))
        return transposed_times_each(source, source.dense_columns(features).T * self.weights)

    def errors(self, counts: Array, trained: Self, fits: list[Table]) -> Vector:
        weights = self.weights * counts
        if not len(rows := np.flatnonzero(weights)):
            return np.zeros(sum(len(table) for _, table in fits))
        y = self.y.reshape(self.outputs, -1)[:, rows]
        squares = (((z - y) ** 2).sum(axis=1) for z in predict(trained, rows, fits))
        return np.concatenate([each @ weights[rows] for each in squares]) / 2


def _by_response(table: Array, name: str) -> Vector:
    require_finite(table, name)
    return np.ascontiguousarray(table.T, np.float64).ravel()
