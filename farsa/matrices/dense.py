"""Dense matrices, read in place in any order and in either precision."""

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import gram
from farsa.kernels.dense import DenseRows
from farsa.kernels.narrow import Narrow
from farsa.kernels.packed_dense import PackedDense
from farsa.matrices.base import Change, ColumnMatrix, Costs, Matrix, RowMatrix, unchanged

PACKED_SHARE = 0.2  # of X's memory, at most, for a copy of the working set's columns
FAR = 1e4  # times its spread: a centre that must be taken from a column before any product
PANEL_WIDTH = 96  # from this many columns, threads share the Gram matrix instead of the rows


def from_array(array: Array) -> Matrix:
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float32 if array.itemsize <= 2 else np.float64)  # exact in either
    if not array.flags.aligned or any(stride % array.itemsize for stride in array.strides):
        array = array.copy()
    height, width = array.shape
    if array.strides[0] == array.itemsize and 1 < height < width:
        return WideFortranMatrix(array)
    return DenseMatrix(array)


def best_order(width: int) -> str:
    """Short rows waste the vector instructions, and many columns at once waste the cache."""
    return "F" if width < 32 else "C"


def dense_costs(height: int, width: int) -> Costs:
    return Costs(height * (0.5 * width + 2), height * (0.028 * width**2 + 1.2 * width + 3))


class DenseMatrix(RowMatrix):
    """An array, or its `chosen` columns."""

    rows: DenseRows
    can_thin = centres_exactly = True

    def __init__(
        self, array: Array, chosen: Indices | None = None, centres: Vector | None = None
    ) -> None:
        self.array, self.chosen = array, chosen
        self.full_width = array.shape[1]  # of the user's X, if this is a packed copy
        self.rows = DenseRows(array, chosen, centres)
        self.shape = self.rows.height, self.rows.width
        self.costs, self.stored = dense_costs(*self.shape), self.rows.height * self.rows.width
        self.reads_all_columns = chosen is not None and array.strides[0] != array.itemsize
        if self.reads_all_columns:
            self.costs = self.costs._replace(product=dense_costs(*array.shape).product)

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> PackedDense:
        assert self.chosen is None
        return PackedDense(self.rows, *change or unchanged(self.shape[1]), rows)

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        if self.shape[1] >= PANEL_WIDTH:
            return gram.by_panels(self.rows, weights, scales)
        return gram.by_rows(Narrow(self.rows), weights, self.costs.gram)

    def take(self, columns: Indices) -> Matrix:
        if len(columns) == self.shape[1]:
            return self
        view = DenseMatrix(self.array, columns if self.chosen is None else self.chosen[columns])
        if not view.reads_all_columns or len(columns) > PACKED_SHARE * self.full_width:
            return view
        packed = DenseMatrix(view.rows.packed(best_order(len(columns))))
        packed.full_width = self.full_width
        return packed

    def centred_gram(self, centres: Vector, weights: Vector, scales: Vector | None) -> Vector:
        return DenseMatrix(self.array, self.chosen, centres).gram(weights, scales)

    def bordered_gram(
        self, centres: Vector, weights: Vector, target: Vector, anchor: float
    ) -> Vector:
        if self.shape[1] < PANEL_WIDTH:
            centred = DenseRows(self.array, self.chosen, centres)
            return gram.by_rows(Narrow(centred, target, anchor), weights, self.costs.gram)
        products = super().bordered_gram(centres, weights, target, anchor)
        squares, weight = products.diagonal()[:-2], products[-2, -2]
        for j in np.flatnonzero((squares > 0) & (weight * centres**2 > FAR**2 * squares)):
            column = weights * (self.dense_columns(np.array([j]))[:, 0] - centres[j])
            products[j, -2:] = products[-2:, j] = column.sum(), column @ (target - anchor)
        return products

    def explicit(self) -> Array:
        return self.array if self.chosen is None else self.array[:, self.chosen]

    def dense_rows(self, rows: slice | Indices) -> Vector:
        entries = self.array[rows] if self.chosen is None else self.array[rows][:, self.chosen]
        return np.asarray(entries, np.float64)

    def columns(self, row_factors: Vector) -> DenseRows:
        return DenseRows(np.multiply(self.explicit().T, row_factors, order="C"))


class WideFortranMatrix(ColumnMatrix):
    """Too few rows to share between threads, so they share the columns."""

    centres_exactly = True

    def __init__(self, array: Array) -> None:
        super().__init__(DenseMatrix(array.T))
        self.costs = dense_costs(*self.shape)

    def take(self, columns: Indices) -> Matrix:
        return DenseMatrix(self.explicit(), columns)

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> PackedDense:
        return DenseMatrix(self.explicit()).packed(rows, change)
