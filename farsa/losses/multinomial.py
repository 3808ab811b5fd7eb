"""The multinomial loss, the log-linear model of section 1.3.2: the mean cross-entropy.

With probabilities p = softmax(z), a row's slopes are w (p - e_y) and its curvature is the matrix
w (diag(p) - p p'). Vectors over the rows hold one class after another.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr

from farsa.arrays import Array, Vector, as_real, require_finite
from farsa.kernels.rows import Rows
from farsa.kernels.softmax import PADDING
from farsa.losses.base import EPSILON, LossPoint
from farsa.losses.data import DataLoss, DataPoint
from farsa.losses.labels import class_shares, read_classes
from farsa.matrices import Matrix
from farsa.matrices.blocks import Blocks

LEAST_CURVATURE = 2e-12  # of a row's own class, as a share of its slope, as in the logistic kernel


class Multinomial(DataLoss):
    """The mean cross-entropy of softmax(z), with z = X x + intercept + offset.

    x is features by classes, in the order of `classes`, the sorted labels; an offset is rows by
    classes. `DataLoss` describes the other arguments.
    """

    classes: Array
    outputs: int
    matrix: Blocks
    flattens = True

    def read_response(self, y: Any) -> Vector:
        self.classes, codes = read_classes(y, self.height)
        self.outputs = len(self.classes)
        self.own = codes * self.height + np.arange(self.height)  # each row's place in its class
        return codes.astype(np.float64)

    def read_offset(self, offset: Any) -> Vector:
        offset, shape = as_real(offset, "offset"), (self.height, self.outputs)
        if offset.shape != shape:
            raise ValueError(f"offset has shape {offset.shape}, but rows by classes is {shape}")
        require_finite(offset, "offset")
        return np.array(offset.T, np.float64, order="C").ravel()

    def row_loss(self, weights: Vector) -> Any:
        return CrossEntropy(self, weights)

    def null_intercept(self) -> Vector:
        logs = np.log(class_shares(self.own // self.height, self.weights, self.classes))
        return logs - logs.mean()

    def expand(self, design: Matrix) -> Blocks:
        return Blocks(design, self.outputs)

    def point(self, *parts: Any) -> DataPoint:
        return MultinomialPoint(self, *parts)

    def probabilities(self, u: Vector) -> Vector:
        """The classes-by-rows table whose slopes are u."""
        table = u.reshape(self.outputs, -1) / np.where(self.weights > 0, self.weights, 1)
        table.reshape(-1)[self.own] += 1
        return table

    def dual_value(
        self, point: DataPoint, u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        if u is not point.terms.slopes and self.probabilities(u).min() < 0:
            return None
        linear = 0.0 if self.offset is None else float(u @ self.offset)

        def value(scale: float) -> float:
            entropies = entr(np.maximum(self.probabilities(scale * u), 0)).sum(axis=0)
            return float(self.weights @ entropies) + scale * linear - 4 * EPSILON

        return value


class CrossEntropy:
    """The terms, with the interface of the compiled row losses."""

    slopes: Vector
    curvatures: Vector

    def __init__(self, loss: Multinomial, weights: Vector) -> None:
        self.loss, self.weights = loss, weights

    def map(self, z: Vector) -> float:
        loss, own = self.loss, self.loss.own
        if loss.offset is not None:
            z += loss.offset
        table = z.reshape(loss.outputs, -1)
        table -= table.max(axis=0)
        own_scores = z[own]
        np.exp(z, out=z)
        # The other classes are summed apart, so that a well-fitted row keeps its digits.
        own_odds, z[own] = z[own], 0
        others = table.sum(axis=0)
        totals = own_odds + others
        value = self.weights @ (np.log1p((own_odds - 1) + others) - own_scores)
        table /= totals
        missing = others / totals
        curvatures = z * (1 - z)
        curvatures[own] = missing * np.maximum(own_odds / totals, LEAST_CURVATURE)
        z[own] = -missing
        table *= self.weights
        self.slopes, self.curvatures = z, (curvatures.reshape(table.shape) * self.weights).ravel()
        return float(value)


class MultinomialPoint(DataPoint):
    loss: Multinomial

    @cached_property
    def probabilities(self) -> Vector:
        return np.maximum(self.loss.probabilities(self.terms.slopes), 0)

    @cached_property
    def weighted(self) -> Vector:
        return self.probabilities * self.loss.weights

    @cached_property
    def by_rows(self) -> Vector:
        """The probabilities as the kernel reads them."""
        classes, rows = self.probabilities.shape
        table = np.zeros((rows, -(-classes // PADDING) * PADDING))
        table[:, :classes] = self.probabilities.T
        return table

    def weigh(self, z: Vector) -> Vector:
        table = z.reshape(self.loss.outputs, -1)
        return (self.weighted * (table - np.einsum("ki,ki->i", self.probabilities, table))).ravel()

    def hessian_times(self, v: Vector) -> Vector:
        matrix = self.loss.matrix
        if matrix.has_rows:
            return matrix.softmax_product(v, self.by_rows, self.loss.weights)
        return matrix.transposed_times(self.weigh(matrix.times(v)))

    def hessian(self, sample: int | None = None) -> Vector:
        # Built from the same products of probabilities as the couplings, it stays semidefinite.
        others = self.probabilities.sum(axis=0) - self.probabilities
        gram = self.loss.matrix.gram(
            np.maximum(self.terms.curvatures, (self.weighted * others).ravel())
        )
        self.loss.matrix.subtract_couplings(gram, self.weighted, self.probabilities)
        # Moving a feature alike in all classes changes nothing. Without some curvature that way,
        # rounding errors would move an unpenalised one without end.
        gram[np.diag_indices_from(gram)] *= 1 + 1e-10
        return gram

    def stiffened(self, share: float) -> DataPoint:
        """The curvature of probabilities moved so that each row's own class has `share` or more."""
        own, table = self.loss.own, self.probabilities.copy()
        flat = table.reshape(-1)
        raised = np.maximum(flat[own], share)
        table *= np.where(flat[own] < share, (1 - share) / (1 - np.minimum(flat[own], share)), 1)
        flat[own] = raised
        curvatures = np.maximum(
            self.terms.curvatures, (table * (1 - table) * self.loss.weights).ravel()
        )
        point = MultinomialPoint(
            self.loss, self.x, self.terms._replace(curvatures=curvatures), self.gradient, None
        )
        point.probabilities = table
        return point

    def hessian_root(self) -> Rows:
        return LossPoint.hessian_root(self)
