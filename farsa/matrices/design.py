"""X as a model sees it: centred, scaled and with a column of ones, all without a copy."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import softmax
from farsa.kernels.packed import Packed
from farsa.kernels.row_maps import RowMap
from farsa.kernels.rows import Rows
from farsa.kernels.views import Shifted, WithOnes
from farsa.matrices.base import Change, Matrix, Nonzeros, RowMatrix
from farsa.matrices.dense import DenseMatrix
from farsa.matrices.sparse import from_sparse


class Columns(NamedTuple):
    """Each column becomes (column - centre) * factor, which multiplies its squares by `shrink`."""

    centres: Vector
    factors: Vector
    shrink: Vector


class Design(Matrix):
    """[(X - centres) * factors, 1], or without the ones."""

    def __init__(self, inner: Matrix, change: Columns, has_ones: bool) -> None:
        self.inner, self.change, self.has_ones = inner, change, has_ones
        self.width = inner.shape[1]
        self.shape = inner.shape[0], self.width + has_ones
        self.costs = inner.costs._replace(gram=inner.costs.gram + inner.costs.product / 2)
        self.can_thin, self.reads_all_columns = inner.can_thin, inner.reads_all_columns
        self.rows = WithOnes(inner.rows) if isinstance(inner, RowMatrix) else None
        self.is_scaled = bool((change.factors != 1).any())

    def times(self, v: Vector) -> Vector:
        v = self._inwards(v)
        return self.inner.times(v[:-1]) + v[-1]

    def transposed_times(self, u: Vector) -> Vector:
        return self._outwards(self.inner.transposed_times(u), u.sum())

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> Packed | None:
        return self.inner.packed(rows, self.change[:2])

    def squares(self, weights: Vector) -> Vector:
        """Exact under the weights that gave the centres, and an estimate under others."""
        return self._squares(self.inner.squares(weights), weights.sum())

    @np.errstate(invalid="ignore", over="ignore")  # a trial that overflows is rejected by its value
    def fused(
        self, v: Vector | None, row_map: RowMap, squares: bool = False
    ) -> tuple[float, Vector, Vector | None]:
        if self.rows is None:
            return super().fused(v, row_map, squares)
        value, product, diagonal = self.rows.fused(
            None if v is None else self._inwards(v), row_map, True, squares
        )
        diagonal = self._squares(diagonal[:-1], diagonal[-1]) if squares else None
        return value, self._outwards(product[:-1], product[-1]), diagonal

    def times_table(self, table: Vector, classes: int) -> Vector:
        assert self.rows is not None
        return softmax.times(self.rows, self._inwards(table), classes)

    def transposed_table(self, scores: Vector, squared: bool) -> Vector:
        assert self.rows is not None
        table = softmax.transposed_times(self.rows, scores, squared)
        if not squared:
            return self._outwards(table[:-1], table[-1])
        table[:-1] *= self.change.shrink[:, None]
        return table[: self.shape[1]]

    def softmax_product(self, table: Vector, probabilities: Vector, weights: Vector) -> Vector:
        assert self.rows is not None
        product = softmax.hessian_product(self.rows, self._inwards(table), probabilities, weights)
        return self._outwards(product[:-1], product[-1])

    def softmax_cost(self, classes: int) -> float:
        return self.inner.softmax_cost(classes)

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        centres, factors, _ = self.change
        if scales is not None:
            scales = scales[: self.width] / np.where(factors > 0, factors, 1) ** 2
        if centres.any():
            core = self.inner.centred_gram(centres, weights, scales)
        else:
            core = self.inner.gram(weights, scales)
        if self.is_scaled:
            core *= factors
            core *= factors[:, None]
        if not self.has_ones:
            return core
        gram = np.empty((self.width + 1, self.width + 1))
        gram[:-1, :-1] = core
        gram[-1] = gram[:, -1] = self.transposed_times(weights)
        if scales is not None:  # as much ridge as single precision gave the rest
            gram[-1, -1] *= 1 + 3e-6
        return gram

    def take(self, columns: Indices) -> Matrix:
        has_ones = bool(columns[-1] == self.width)
        columns = columns[: len(columns) - has_ones]
        if not len(columns):
            return DenseMatrix(np.ones((self.shape[0], 1)))
        change = Columns(*(values[columns] for values in self.change))
        return Design(self.inner.take(columns), change, has_ones)

    def explicit(self) -> Array:
        return self.dense_rows(slice(None))

    def dense_rows(self, rows: slice | Indices) -> Vector:
        entries = (self.inner.dense_rows(rows) - self.change.centres) * self.change.factors
        return np.hstack([entries, np.ones((len(entries), int(self.has_ones)))])

    def columns(self, row_factors: Vector) -> Rows:
        entries, (centres, factors, _) = self.inner.explicit(), self.change
        if not sp.issparse(entries):
            return DenseMatrix(self.explicit()).columns(row_factors)
        ones = [np.ones((self.shape[0], 1))] * self.has_ones
        uncentred = sp.hstack([entries @ sp.diags_array(factors), *ones], format="csr")
        shifts = np.append(centres * factors, 0.0)[: self.shape[1]]
        return Shifted(from_sparse(uncentred, "X").columns(row_factors), row_factors, shifts)

    def nonzeros(self) -> Nonzeros:
        height, filled, by_column = self.inner.nonzeros()
        by_column = np.append(by_column, height)[: self.shape[1]]
        return Nonzeros(height, height if self.has_ones else filled, by_column)

    def _inwards(self, v: Vector) -> Vector:
        """The same product's coefficients for [X, 1]: a vector, or a table with a row for each."""
        inner = np.empty((self.width + 1, *v.shape[1:]))
        np.multiply(v[: self.width].T, self.change.factors, out=inner[:-1].T)
        inner[-1] = (v[-1] if self.has_ones else 0.0) - self.change.centres @ inner[:-1]
        return inner

    def _outwards(self, product: Vector, total: Any) -> Vector:
        outer = np.empty((self.width + 1, *product.shape[1:]))
        outer[-1], body = total, outer[:-1]
        np.multiply.outer(self.change.centres, -total, out=body)
        body += product
        if self.is_scaled:
            np.multiply(body.T, self.change.factors, out=body.T)
        return outer[: self.shape[1]]

    def _squares(self, squares: Vector, total: float) -> Vector:
        return np.append(squares * self.change.shrink, total)[: self.shape[1]]
