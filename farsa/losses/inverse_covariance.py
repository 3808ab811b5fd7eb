"""The loss of sparse inverse covariance estimation: tr(S X) - log det X.

With W the inverse of X, the gradient is S - W and the Hessian takes V to W V W (section 7.2 of
Scheinberg and Tang). The value is infinite unless X is positive definite, so the line search keeps
every iterate so.
"""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, sum_by
from farsa.kernels.elimination import Factor
from farsa.kernels.sandwich import Sandwich
from farsa.layout import TriangleLayout
from farsa.losses.base import EPSILON, Loss, LossPoint
from farsa.matrices.base import Costs
from farsa.matrices.symmetric import Symmetric
from farsa.penalties.base import BoundPenalty

WELL_CONDITIONED = 1e5  # by a generous bound; then single precision serves for products with H


class InverseCovariance(Loss):
    """tr(S X) - log det X for a covariance matrix S. The result's x is the matrix X.

    A penalty counts every entry of X, the diagonal too; a matrix of weights can free that.
    """

    layout: TriangleLayout
    has_dual = True

    def __init__(self, S: Any) -> None:
        matrix = Symmetric.checked(S, "S")
        if not matrix.has_entries:
            raise ValueError("InverseCovariance needs the entries of S, not a LinearOperator")
        entries = matrix.dense()
        self.covariance, self.size = (entries + entries.T) / 2, matrix.size
        self.layout = TriangleLayout(self.size)
        self._use(self.layout.rows, self.layout.columns)

    def origin(self, penalty: BoundPenalty) -> Vector:
        """The best diagonal matrix, but for a ridge."""
        on_diagonal = self.rows == self.columns
        slopes = penalty.measures(on_diagonal * 1e300, np.zeros(self.n), np.ones(self.n))[0]
        inverse = self.covariance.diagonal() + slopes[on_diagonal]
        if not (usable := (inverse > 0) & (inverse < 1e300)).all():
            index = np.argmin(usable)
            raise ValueError(
                f"there is no minimum: at row {index}, column {index}, S plus the penalty's lam "
                "must be positive and finite"
            )
        x = np.zeros(self.n)
        x[on_diagonal] = 1 / inverse
        return x

    def at(self, x: Vector, diagonal: bool = False) -> "InverseCovariancePoint":
        return InverseCovariancePoint(self, x)

    def restrict(self, variables: Indices) -> "InverseCovariance":
        part = copy.copy(self)
        part._use(self.rows[variables], self.columns[variables])
        return part

    def factorise(self, entries: Vector) -> Factor:
        return Factor(self.size, self.rows, self.columns, entries)

    def _use(self, rows: Indices, columns: Indices) -> None:
        self.rows, self.columns, self.n = rows, columns, len(rows)
        self.multiplicity = np.where(rows == columns, 1.0, 2.0)
        self.places = rows * self.size + columns
        self.linear = self.multiplicity * self.covariance.take(self.places)
        self.costs = Costs(self.size * (0.3 * self.n + self.size), 40.0 * self.n**2)


class InverseCovariancePoint(LossPoint):
    loss: InverseCovariance

    def __init__(self, loss: InverseCovariance, x: Vector) -> None:
        self.loss, self.x = loss, x
        self.factor = loss.factorise(x)
        self.log_determinant = self.factor.log_determinant
        self.value = float(loss.linear @ x) - self.log_determinant

    @cached_property
    def inverse(self) -> Vector:
        return self.factor.inverse()

    @cached_property
    def entries(self) -> Vector:
        """Of the inverse, at the variables' places."""
        return self.inverse.take(self.loss.places)

    @cached_property
    def sandwich(self) -> Sandwich:
        loss, W = self.loss, self.inverse
        # Scaled to a diagonal of 1, W has a norm below its size, and X one below its row sums.
        roots = np.sqrt(W.diagonal())
        entries = abs(self.x) * roots[loss.rows] * roots[loss.columns] * (loss.multiplicity / 2)
        sums = sum_by(loss.rows, entries, loss.size) + sum_by(loss.columns, entries, loss.size)
        return Sandwich(W, loss.rows, loss.columns, loss.size * sums.max() < WELL_CONDITIONED)

    @cached_property
    def gradient(self) -> Vector:  # type: ignore[override]
        loss = self.loss
        return loss.linear - loss.multiplicity * self.entries

    @cached_property
    def rounding(self) -> float:
        terms = float(abs(self.loss.linear) @ abs(self.x)) + abs(self.log_determinant)
        return 8 * EPSILON * (terms + self.loss.size)

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.multiplicity * self.sandwich.times(v)

    def hessian_diagonal(self) -> Vector:
        loss, diagonal = self.loss, self.inverse.diagonal().copy()
        products = diagonal.take(loss.rows)
        products *= diagonal.take(loss.columns)
        products += self.entries**2
        products *= loss.multiplicity**2 / 2
        return products

    def hessian(self, sample: int | None = None) -> Vector:
        loss = self.loss
        left, right = self.inverse[loss.rows], self.inverse[loss.columns]
        hessian = left[:, loss.rows] * right[:, loss.columns]
        hessian += left[:, loss.columns] * right[:, loss.rows]
        return np.ascontiguousarray(hessian * np.outer(loss.multiplicity, loss.multiplicity / 2))

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> LossPoint:
        assert isinstance(loss, InverseCovariance)
        point = copy.copy(self)
        point.loss, point.x, point.inverse = loss, x, self.inverse
        for stale in ("entries", "gradient", "sandwich"):
            point.__dict__.pop(stale, None)
        return point

    def lower_bound(self, penalty: BoundPenalty) -> float:
        """The gradient less the measures is minus a subgradient of the penalty, so dual feasible.

        It makes S + U = W + measures, and the dual value is log det(S + U) + size.
        """
        loss, x = self.loss, self.x
        pull = np.zeros(loss.n) if penalty.ridge is None else penalty.ridge * x
        measure = penalty.measures(x, self.gradient + pull, self.hessian_diagonal())[0]
        entries = self.entries + measure / loss.multiplicity
        bound = loss.factorise(entries).log_determinant + loss.size - float(pull @ x) / 2
        return bound if bound > -math.inf else self._bound_from_the_diagonal(penalty)

    def _bound_from_the_diagonal(self, penalty: BoundPenalty) -> float:
        """Far from the optimum: U = diag(lam), which leaves S + U definite if S is a covariance."""
        loss, start = self.loss, self.loss.origin(penalty)
        entries = loss.linear / loss.multiplicity
        entries[start > 0] = 1 / start[start > 0]
        return loss.factorise(entries).log_determinant + loss.size
