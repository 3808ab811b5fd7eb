"""One block's share of a loss with data: everything that touches a vector with one entry a row.

A method returns either a summand, or something to keep beside the block. None changes a share,
since a cluster may repeat any of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_vector, scatter
from farsa.kernels import gram, vectors
from farsa.kernels.packed import Packed
from farsa.kernels.row_maps import RowLoss, Weighted
from farsa.kernels.row_sum import RowSum
from farsa.kernels.rows import Rows
from farsa.matrices import Matrix, as_matrix
from farsa.matrices.base import Costs, Nonzeros
from farsa.matrices.design import Columns, Design
from farsa.matrices.moments import Moments, moments
from farsa.rows import leverage
from farsa.rows.checks import Extreme, extreme, require_nonnegative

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


class Traits(NamedTuple):
    """Of a share's matrix. The last two count blocks, so that they can be summed."""

    costs: Costs
    cannot_thin: int
    reads_own_columns: int


class Block(ABC):
    labels: Array | None = None  # the classes that occur in this block
    weights: Any  # None stands for ones, until `scaled`
    matrix: Matrix  # the variables' columns
    probed: tuple[Vector | None] | None = None  # their rows' leverages, once a sample needs them
    outputs = 1  # the values of z in a row
    conjugates: Callable[[Vector, Vector, Vector, Vector], Vector]  # from `kernels.conjugates`

    def __init__(self, X: Any, y: Any, weights: Any, offset: Any) -> None:
        self.data = as_matrix(X, "X")
        self.height = self.data.shape[0]
        self.y = self.read_response(y)
        self.offset = None if offset is None else self.read_offset(offset)
        self.weights = None if weights is None else self.read_vector(weights, "weights")
        if weights is not None:
            require_nonnegative(self.weights, "weights")

    # What each loss supplies.

    @abstractmethod
    def read_response(self, y: Any) -> Array: ...

    def read_offset(self, offset: Any) -> Array:
        return self.read_vector(offset, "offset")

    @abstractmethod
    def row_loss(self, weights: Vector) -> RowLoss:
        """A fresh kernel for the terms."""

    def conjugate(self, terms: Terms, u: Vector, scale: float) -> float:
        """Minus the terms' conjugate at scale * u, or -inf unless u is in its domain."""
        raise NotImplementedError("or else the loss overrides `dual_value`")

    def recession_pairs(self) -> tuple[Indices, Indices]:
        """For a loss that may lack a minimum: a row's term never rises along a direction in which,
        for each of its pairs, z rises no less in the first class than in the second. One class
        more than there are stands for a z of 0.
        """
        raise NotImplementedError("or else the loss leaves `may_recede` false")

    # Setting up.

    @classmethod
    def read(cls, X: Any, y: Any, weights: Any, offset: Any) -> tuple[Self, list[Summary]]:
        share = cls(X, y, weights, offset)
        return share, share._summary()

    def read_vector(self, given: Any, name: str) -> Vector:
        return as_vector(given, name, self.height, f"X has {self.height} rows")

    def changed(self, **attributes: Any) -> Self:
        share = object.__new__(type(self))
        share.__dict__ = self.__dict__ | attributes
        return share

    def masked(self, rows: Array) -> tuple[Self, list[Summary]]:
        share = self.changed(weights=self.weights * rows)
        return share, share._summary()

    def scaled(self, divisor: float) -> Self:
        if self.weights is None:
            return self.changed(weights=vectors.filled(self.height, 1 / divisor))
        return self if divisor == 1 else self.changed(weights=self.weights / divisor)

    def moments(self) -> Moments:
        return moments(self.data, self.weights)

    def designed(self, columns: Columns | None, has_ones: bool) -> tuple[Self, Traits]:
        return self.using(self.data if columns is None else Design(self.data, columns, has_ones))

    def restricted(self, variables: Indices) -> tuple[Self, Traits]:
        return self.using(self.matrix.take(variables))

    def using(self, matrix: Matrix) -> tuple[Self, Traits]:
        share = self.changed(matrix=matrix, probed=None)
        return share, Traits(matrix.costs, 1 - matrix.can_thin, 1 - matrix.reads_all_columns)

    def extreme_in_column(self, column: int) -> list[Extreme]:
        return [extreme(self.data.dense_columns(np.array([column]))[:, 0])]

    def nonzeros(self) -> Nonzeros:
        return self.matrix.nonzeros()

    # The loss and its derivatives.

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
        """From about the share `sampled` of the rows; given `scales`, to six digits."""
        weights = terms.curvatures
        if sampled < 1 and scales is not None:
            if not self.probed:  # a repeat finds the same
                self.probed = (leverage.probe(self.matrix, self.weights, scales),)
            weights = gram.thin(weights, sampled * self.height, self.probed[0])
        return self.matrix.gram(weights, scales)

    def hessian_root(self, terms: Terms) -> Rows:
        return self.matrix.columns(np.sqrt(terms.curvatures))

    def stiffened(self, terms: Terms, least: float) -> Terms:
        return replace(terms, curvatures=np.maximum(terms.curvatures, least * abs(terms.slopes)))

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

    def dual_value(self, terms: Terms, u: Vector | float, scale: float) -> float:
        """A number stands for the slopes less that multiple of the curvatures."""
        if isinstance(u, float):
            u = terms.slopes - u * terms.curvatures if u else terms.slopes
        linear = 0.0 if self.offset is None else scale * float(u @ self.offset)
        return self.conjugate(terms, u, scale) + linear

    # Paths and cross-validation.

    def objective(self, columns: Packed) -> RowSum:
        """The loss on packed columns of the matrix."""
        stride = self.matrix.shape[1] // self.outputs
        return RowSum(columns, self.row_loss(self.weights), self.weights, self.outputs, stride)

    def dual_values(self, table: Vector, shift: Any, scales: Vector) -> Vector:
        """`dual_value` for each row u of the table. With an intercept u sums to 0, and `shift` is
        a typical z.
        """
        values = self.conjugates(table, scales, self.weights, self.dual_response(shift))
        return values if self.offset is None else values + scales * (table @ self.offset)

    def dual_response(self, shift: Any) -> Vector:
        return self.y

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
        offset = self.offset
        if offset is not None:
            offset = offset.reshape(self.outputs, -1)[:, rows].ravel()
        held_out = trained.changed(y=self.y[rows], weights=weights[rows], offset=offset)
        objective = held_out.objective(columns)
        return np.concatenate([objective.values(variables, table) for variables, table in fits])

    def _summary(self) -> list[Summary]:
        data, weights = self.data, self.weights
        if weights is None:
            sizes = float(self.height), 1.0, self.height
        else:
            sizes = float(weights.sum()), float(weights.max()), int(np.count_nonzero(weights))
        return [Summary(data.shape, data.has_entries, data.centres_exactly, self.labels, *sizes)]
