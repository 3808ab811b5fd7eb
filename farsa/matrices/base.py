"""What the losses need of a matrix X."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import softmax
from farsa.kernels.packed import Packed
from farsa.kernels.row_maps import Given, RowMap
from farsa.kernels.rows import Rows


class Costs(NamedTuple):
    """Estimates in nanoseconds of one core. They follow from shapes, never from a clock or the
    number of threads, so that every run makes the same choices.
    """

    product: float  # X'(w * X v)
    gram: float  # X' diag(w) X


Change = tuple[Vector, Vector]  # each column becomes (column - centre) * factor


def unchanged(width: int) -> Change:
    return np.zeros(width), np.ones(width)


class Nonzeros(NamedTuple):
    rows: int
    filled_rows: int  # those with any
    by_column: Array


class Matrix(ABC):
    shape: tuple[int, int]
    costs: Costs
    reads_all_columns = False  # it is part of a matrix, and its products are no cheaper than those
    has_entries = True  # it is not only an operator
    centres_exactly = False  # `centred_gram` loses no digits, however large the centres are
    is_worth_copying = True  # for a path on most of its rows, by each of several threads
    can_thin = False  # whether a Gram matrix from a sample of rows is a good buy

    @abstractmethod
    def times(self, v: Vector) -> Vector:
        """X v."""

    @abstractmethod
    def transposed_times(self, u: Vector) -> Vector:
        """X'u."""

    @abstractmethod
    def squares(self, weights: Vector) -> Vector:
        """The diagonal of X' diag(weights) X."""

    @abstractmethod
    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        """X' diag(weights) X. Given `scales`, about its diagonal, it may have six digits only."""

    @abstractmethod
    def take(self, columns: Indices) -> "Matrix":
        """The matrix of some columns, in rising order."""

    @abstractmethod
    def explicit(self) -> Any:
        """The entries as a NumPy or SciPy array, for work that is seldom done."""

    @abstractmethod
    def columns(self, row_factors: Vector) -> Rows:
        """The columns of diag(row_factors) X, as the rows that coordinate descent reads."""

    def fused(
        self, v: Vector | None, row_map: RowMap, squares: bool = False
    ) -> tuple[float, Vector, Vector | None]:
        """With u = row_map(X v): the map's value, X'u, and if asked the squares under its
        curvatures. None stands for v = 0.
        """
        u = np.zeros(self.shape[0]) if v is None else self.times(v)
        value = row_map.map(u)
        return (
            value,
            self.transposed_times(u),
            self.squares(row_map.curvatures) if squares else None,
        )

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> Packed | None:
        """The columns as a path's kernel reads them, on some rows or all; None without entries."""
        return None

    # A matrix with a finite `softmax_cost` offers these three, as `kernels.softmax` describes them.

    def times_table(self, table: Vector, classes: int) -> Vector:
        raise NotImplementedError

    def transposed_table(self, scores: Vector, squared: bool) -> Vector:
        raise NotImplementedError

    def softmax_product(self, table: Vector, probabilities: Vector, weights: Vector) -> Vector:
        raise NotImplementedError

    def softmax_cost(self, classes: int) -> float:
        return math.inf

    def nonzeros(self) -> Nonzeros:
        nonzero = self.explicit() != 0
        return Nonzeros(
            self.shape[0], int(np.count_nonzero(nonzero.sum(axis=1))), nonzero.sum(axis=0)
        )

    def centred_gram(self, centres: Vector, weights: Vector, scales: Vector | None) -> Vector:
        """`gram` of the matrix less `centres` in each row."""
        gram = self.gram(weights)
        correction = np.outer(centres, self.transposed_times(weights) - weights.sum() / 2 * centres)
        gram -= correction + correction.T
        return gram

    def bordered_gram(
        self, centres: Vector, weights: Vector, target: Vector, anchor: float
    ) -> Vector:
        """`gram` of [X - centres, 1, target - anchor]."""
        width, target = self.shape[1], target - anchor
        gram = np.empty((width + 2, width + 2))
        gram[:width, :width] = (
            self.centred_gram(centres, weights, None) if centres.any() else self.gram(weights)
        )
        for row, u in enumerate((weights, weights * target), width):
            total = u.sum()
            gram[row, :width] = self.transposed_times(u) - centres * total
            gram[row, width:] = total, np.einsum("i,i", u, target)  # not BLAS
            gram[:, row] = gram[row]
        # A column equal to its centre, which the rounding in those products must not hide.
        constant = np.flatnonzero((gram.diagonal()[:width] == 0) & (centres != 0))
        gram[constant] = gram[:, constant] = 0
        return gram

    def dense_columns(self, columns: Indices) -> Vector:
        return self.take(columns).dense_rows(slice(None))

    def dense_rows(self, rows: slice | Indices) -> Vector:
        entries = self.explicit()[rows]
        return np.asarray(entries.toarray() if sp.issparse(entries) else entries, np.float64)


class RowMatrix(Matrix):
    """A matrix that the kernels read by tiles of rows, so that `fused` is a single pass."""

    rows: Rows
    stored: int  # entries

    def times(self, v: Vector) -> Vector:
        return self.rows.product(v)

    def transposed_times(self, u: Vector) -> Vector:
        return self.rows.fused(None, Given(u))[1]

    def squares(self, weights: Vector) -> Vector:
        return self.rows.fused(None, Given(weights), transposed=False, squares=True)[2]

    def fused(
        self, v: Vector | None, row_map: RowMap, squares: bool = False
    ) -> tuple[float, Vector, Vector | None]:
        return self.rows.fused(v, row_map, True, squares)

    def times_table(self, table: Vector, classes: int) -> Vector:
        return softmax.times(self.rows, table, classes)

    def transposed_table(self, scores: Vector, squared: bool) -> Vector:
        return softmax.transposed_times(self.rows, scores, squared)

    def softmax_product(self, table: Vector, probabilities: Vector, weights: Vector) -> Vector:
        return softmax.hessian_product(self.rows, table, probabilities, weights)

    def softmax_cost(self, classes: int) -> float:
        return 50_000 + (self.stored + 8 * self.shape[0]) * (1.2 + classes / 7)


class ColumnMatrix(Matrix):
    """A matrix that is best read a column at a time: `transposed` is X' stored by rows."""

    def __init__(self, transposed: RowMatrix) -> None:
        self.transposed = transposed
        self.shape = transposed.shape[1], transposed.shape[0]

    def times(self, v: Vector) -> Vector:
        return self.transposed.transposed_times(v)

    def transposed_times(self, u: Vector) -> Vector:
        return self.transposed.times(u)

    def squares(self, weights: Vector) -> Vector:
        return self.transposed.rows.product(weights, squared=True)

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        return self.take(np.arange(self.shape[1])).gram(weights, scales)

    def centred_gram(self, centres: Vector, weights: Vector, scales: Vector | None) -> Vector:
        return self.take(np.arange(self.shape[1])).centred_gram(centres, weights, scales)

    def explicit(self) -> Any:
        return self.transposed.explicit().T

    def columns(self, row_factors: Vector) -> Rows:
        return self.take(np.arange(self.shape[1])).columns(row_factors)
