"""A block of rows of a loss with data: everything that touches a vector with one entry a row.

A method returns either a summand, or something to keep beside the block. None changes a block,
since a cluster may repeat any of them. A loss needs a subclass only if its terms are coupled.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_vector, scatter, sum_by
from farsa.kernels import gram, vectors
from farsa.kernels.packed import Packed
from farsa.kernels.row_loss import RowLoss
from farsa.kernels.row_maps import Weighted
from farsa.kernels.row_sum import RowSum
from farsa.kernels.rows import Rows
from farsa.matrices import Matrix, as_matrix
from farsa.matrices.base import Costs, Nonzeros
from farsa.matrices.design import Columns, Design
from farsa.matrices.moments import Moments, moments
from farsa.rows import leverage
from farsa.rows.checks import Extreme, extreme, require_nonnegative
from farsa.rows.formula import Formula
from farsa.rows.labels import read_signs

Table = tuple[Indices, Vector]  # some variables, and a row of their values for each solution


@dataclass
class Terms:
    """u and the diagonal of D at some z."""

    slopes: Vector
    curvatures: Vector


class Summary(NamedTuple):
    """What the whole loss needs to know of a block before any pass over X."""

    shape: tuple[int, int]
    has_entries: bool
    centres_exactly: bool
    labels: Array | None
    weight: float
    largest_weight: float
    weighted_rows: int


class MatrixSummary(NamedTuple):
    """Of a block's matrix. The last two count blocks, so that they can be summed."""

    costs: Costs
    cannot_thin: int
    reads_own_columns: int


class Block:
    labels: Array | None = None  # the classes that occur in this block
    weights: Any  # None stands for ones, until `scaled`
    probed: tuple[Vector | None] | None = None  # the rows' leverages, once a sample needs them
    outputs = 1  # the values of z in a row

    def __init__(self, formula: Formula, X: Any, y: Any, weights: Any, offset: Any) -> None:
        self.formula, self.data = formula, as_matrix(X, "X")
        self.matrix: Matrix = self.data  # the variables' columns
        self.height = self.data.shape[0]
        self.y = self.read_response(y)
        self.offset = None if offset is None else self.read_offset(offset)
        self.weights = None if weights is None else self.read_vector(weights, "weights")
        if weights is not None:
            require_nonnegative(self.weights, "weights")

    # Setting up.

    @classmethod
    def read(
        cls, X: Any, y: Any, weights: Any, offset: Any, formula: Formula
    ) -> tuple[Self, list[Summary]]:
        block = cls(formula, X, y, weights, offset)
        return block, block._summary()

    def read_response(self, y: Any) -> Array:
        if self.formula.most_classes:
            self.labels, signs = read_signs(y, self.height)
            return signs
        response = self.read_vector(y, "y")
        self.formula.check_response(response)
        return response

    def read_offset(self, offset: Any) -> Array:
        return self.read_vector(offset, "offset")

    def relabelled(self, classes: Array) -> Self:
        """A block with one class cannot tell by itself which of the two that is."""
        assert self.labels is not None
        return self if self.labels[0] == classes[0] else self.changed(y=-self.y)

    def class_weights(self) -> tuple[Vector, float]:
        """And the weighted sum of the offset."""
        shift = 0.0 if self.offset is None else float(np.sum(self.weights * self.offset))
        return sum_by(self.y > 0, self.weights, 2), shift

    def saturated(self, counts: Array | None = None) -> tuple[float, float]:
        """The least loss of the rows that count, and the size of the parts that cancel in it."""
        least, sizes = self.formula.saturated(self.y)
        weights = self.weights if counts is None else self.weights * counts
        return float(np.sum(weights * least)), float(np.sum(weights * sizes))

    def falling_signs(self) -> Vector:
        return self.formula.falls_towards(self.y)

    def recession_pairs(self) -> tuple[Indices, Indices]:
        """A row's term never rises along a direction in which, for each of its pairs, z rises no
        less in the first class than in the second. One class more than there are stands for 0.
        """
        signs = self.falling_signs()
        rising = np.column_stack([signs < 0] if signs.all() else [signs < 0, signs <= 0])
        return rising.astype(np.intp), 1 - rising

    def read_vector(self, given: Any, name: str) -> Vector:
        return as_vector(given, name, self.height, f"X has {self.height} rows")

    def changed(self, **attributes: Any) -> Self:
        block = object.__new__(type(self))
        block.__dict__ = self.__dict__ | attributes
        return block

    def masked(self, rows: Array) -> tuple[Self, list[Summary]]:
        block = self.changed(weights=self.weights * rows)
        return block, block._summary()

    def scaled(self, divisor: float) -> Self:
        if self.weights is None:
            return self.changed(weights=vectors.filled(self.height, 1 / divisor))
        return self if divisor == 1 else self.changed(weights=self.weights / divisor)

    def moments(self) -> Moments:
        return moments(self.data, self.weights)

    def designed(self, columns: Columns | None, has_ones: bool) -> tuple[Self, MatrixSummary]:
        return self.using(self.data if columns is None else Design(self.data, columns, has_ones))

    def restricted(self, variables: Indices) -> tuple[Self, MatrixSummary]:
        return self.using(self.matrix.take(variables))

    def using(self, matrix: Matrix) -> tuple[Self, MatrixSummary]:
        block = self.changed(matrix=matrix, probed=None)
        return block, MatrixSummary(matrix.costs, 1 - matrix.can_thin, 1 - matrix.reads_all_columns)

    def extreme_in_column(self, column: int) -> list[Extreme]:
        return [extreme(self.data.dense_columns(np.array([column]))[:, 0])]

    def nonzeros(self) -> Nonzeros:
        return self.matrix.nonzeros()

    # The loss and its derivatives.

    def row_loss(self, weights: Vector) -> RowLoss:
        """A fresh kernel for the terms."""
        return self.formula.kernel(self.y, weights, self.offset)

    def evaluate(self, x: Vector | None, diagonal: bool) -> tuple[Terms, tuple[float, Vector, Any]]:
        kernel = self.row_loss(self.weights)
        sums = self.matrix.fused(x, kernel, diagonal)
        return self.terms_of(kernel), sums

    def terms_of(self, kernel: RowLoss) -> Terms:
        return Terms(kernel.slopes, kernel.curvatures)

    def values_along(self, x: Vector, direction: Vector, steps: Vector) -> Vector:
        z, change = self.matrix.times(x), self.matrix.times(direction)
        kernel = self.row_loss(self.weights)
        return np.array([kernel.map(z + step * change) for step in steps])

    def gradient(self, terms: Terms) -> Vector:
        return self.matrix.transposed_times(terms.slopes)

    def weigh(self, terms: Terms, z: Vector) -> Vector:
        """D z."""
        return terms.curvatures * z

    def hessian_times(self, terms: Terms, v: Vector) -> Vector:
        return self.matrix.fused(v, Weighted(terms.curvatures))[1]

    def hessian_diagonal(self, terms: Terms) -> Vector:
        return self.matrix.squares(terms.curvatures)

    def hessian(self, terms: Terms, sampled: float, scales: Vector | None) -> Vector:
        """From about the fraction `sampled` of the rows; given `scales`, to six digits."""
        weights = terms.curvatures
        if sampled < 1 and scales is not None:
            if not self.probed:  # a repeat finds the same
                self.probed = (leverage.probe(self.matrix, self.weights, scales),)
            weights = gram.thin(weights, sampled * self.height, self.probed[0])
        return self.matrix.gram(weights, scales)

    def hessian_root(self, terms: Terms) -> Rows:
        return self.matrix.columns(np.sqrt(terms.curvatures))

    def stiffened(self, terms: Terms, level: float) -> Terms:
        damped = self.formula.damped(terms.slopes, terms.curvatures, self.weights, level)
        return replace(terms, curvatures=damped)

    def stiffened_with_diagonal(self, terms: Terms) -> tuple[Terms, Vector]:
        terms = self.stiffened(terms, 1.0)
        return terms, self.hessian_diagonal(terms)

    # The dual.

    def coupling(self, terms: Terms) -> Vector:
        return self.matrix.transposed_times(terms.curvatures)

    def coupling_and_size(self, terms: Terms) -> tuple[Vector, float]:
        """And the sum of D^2 / w, which bounds the coupling of any other column."""
        squares = terms.curvatures @ (terms.curvatures / np.maximum(self.weights, 1e-300))
        return self.coupling(terms), float(squares)

    def corrected(self, terms: Terms, u: Vector | None, step: Vector) -> tuple[Vector, Vector]:
        """u, or the slopes, as a step of x would change them to first order; and X' times that."""
        u = (terms.slopes if u is None else u) - self.weigh(terms, self.matrix.times(step))
        return u, self.matrix.transposed_times(u)

    def transposed_times(self, u: Vector) -> Vector:
        return self.matrix.transposed_times(u)

    def sizes(self, terms: Terms, origin: Terms) -> tuple[float, float]:
        """The slopes' squared norm, and the first curvatures' sum."""
        return float(terms.slopes @ terms.slopes), float(origin.curvatures.sum())

    def dual_value(self, terms: Terms, u: Vector | float, scale: float, shift: Any) -> float:
        """A number stands for the slopes less that multiple of the curvatures."""
        if isinstance(u, float):
            u = terms.slopes - u * terms.curvatures if u else terms.slopes
        return float(self.dual_values(u[None], shift, np.array([scale]))[0])

    def dual_values(self, table: Vector, shift: Any, scales: Vector) -> Vector:
        """Minus the conjugate at scale * u for each row u of the table, or -inf outside its domain.
        With an intercept u sums to 0, and `shift` is a typical z.
        """
        y = self.formula.dual_response(self.y, shift)
        block = self if y is self.y else self.changed(y=y)
        values = block.row_loss(self.weights).dual_values(table, scales)
        return values if self.offset is None else values + scales * (table @ self.offset)

    # Paths and cross-validation.

    def objective(self, columns: Packed) -> RowSum:
        """The loss on packed columns of the matrix."""
        stride = self.matrix.shape[1] // self.outputs
        return RowSum(columns, self.row_loss(self.weights), self.weights, self.outputs, stride)

    def on_some_rows(self, rows: Indices, weights: Vector) -> Self:
        """For an objective on columns that were packed on these rows. The matrix stays whole."""
        offset = self.offset
        if offset is not None:
            offset = offset.reshape(self.outputs, -1)[:, rows].ravel()
        return self.changed(y=self.y[rows], weights=weights[rows], offset=offset, height=len(rows))

    def dual_values_near(
        self, scores: Callable[[], Vector], table: Vector, shift: Any, scales: Vector
    ) -> Vector:
        """`dual_values`, for one that must search for them from the z that `scores` returns."""
        return self.dual_values(table, shift, scales)

    def weight_of(self, rows: Array) -> float:
        return float(self.weights @ rows)

    def errors(self, counts: Array, trained: Self, fits: list[Table]) -> Vector:
        """The weighted loss on the rows that count, for solutions on the columns of `trained`."""
        weights = self.weights * counts
        rows = np.flatnonzero(weights)
        if not len(rows):
            return np.zeros(sum(len(table) for _, table in fits))
        if (columns := trained.matrix.packed(rows)) is None:
            kernel, n = self.row_loss(weights), trained.matrix.shape[1]
            xs = (scatter(x, variables, n) for variables, table in fits for x in table)
            return np.array([kernel.map(trained.matrix.times(x)) for x in xs])
        objective = trained.on_some_rows(rows, weights).objective(columns)
        return np.concatenate([objective.values(variables, table) for variables, table in fits])

    def _summary(self) -> list[Summary]:
        data, weights = self.data, self.weights
        if weights is None:
            sizes = float(self.height), 1.0, self.height
        else:
            sizes = float(weights.sum()), float(weights.max()), int(np.count_nonzero(weights))
        return [Summary(data.shape, data.has_entries, data.centres_exactly, self.labels, *sizes)]
