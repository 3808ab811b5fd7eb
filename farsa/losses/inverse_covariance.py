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
from scipy.linalg.lapack import dpotrf, dpotri

from farsa.arrays import Indices, Vector
from farsa.kernels.sandwich import sandwich
from farsa.layout import TriangleLayout
from farsa.losses.base import EPSILON, Loss, LossPoint
from farsa.matrices.base import Costs
from farsa.matrices.symmetric import Symmetric
from farsa.penalties.base import BoundPenalty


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

    def factorise(self, entries: Vector) -> tuple[Vector, float]:
        """The Cholesky factor of the matrix with these entries, and its log determinant or -inf."""
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = entries
        factor, failed = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
        return factor, -math.inf if failed else 2 * float(np.log(factor.diagonal()).sum())

    @cached_property
    def pattern(self) -> tuple[Indices, Indices, Indices]:
        """The CSR starts and indices of both triangles, and the variable of each entry."""
        mirrored = np.flatnonzero(self.rows != self.columns)
        rows = np.concatenate([self.rows, self.columns[mirrored]])
        order = np.argsort(rows, kind="stable")
        columns = np.concatenate([self.columns, self.rows[mirrored]])[order]
        variables = np.concatenate([np.arange(self.n), mirrored])[order]
        return np.searchsorted(rows[order], np.arange(self.size + 1)), columns, variables

    def _use(self, rows: Indices, columns: Indices) -> None:
        self.rows, self.columns, self.n = rows, columns, len(rows)
        self.multiplicity = np.where(rows == columns, 1.0, 2.0)
        self.linear = self.multiplicity * self.covariance[rows, columns]
        self.costs = Costs(self.size * (0.8 * self.n + 3 * self.size), 40.0 * self.n**2)
        self.__dict__.pop("pattern", None)


class InverseCovariancePoint(LossPoint):
    loss: InverseCovariance

    def __init__(self, loss: InverseCovariance, x: Vector) -> None:
        self.loss, self.x = loss, x
        self.factor, self.log_determinant = loss.factorise(x)
        self.value = float(loss.linear @ x) - self.log_determinant

    @cached_property
    def inverse(self) -> Vector:
        lower = dpotri(self.factor, lower=True)[0]
        return np.ascontiguousarray(lower + np.tril(lower, -1).T)

    @cached_property
    def gradient(self) -> Vector:  # type: ignore[override]
        loss = self.loss
        return loss.linear - loss.multiplicity * self.inverse[loss.rows, loss.columns]

    @cached_property
    def rounding(self) -> float:
        terms = float(abs(self.loss.linear) @ abs(self.x)) + abs(self.log_determinant)
        return 8 * EPSILON * (terms + self.loss.size)

    def hessian_times(self, v: Vector) -> Vector:
        loss = self.loss
        starts, indices, variables = loss.pattern
        product = sandwich(self.inverse, starts, indices, v[variables], loss.rows, loss.columns)
        return loss.multiplicity * product

    def hessian_diagonal(self) -> Vector:
        W, rows, columns = self.inverse, self.loss.rows, self.loss.columns
        return (
            self.loss.multiplicity**2
            / 2
            * (W[rows, rows] * W[columns, columns] + W[rows, columns] ** 2)
        )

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
        point.__dict__.pop("gradient", None)
        return point

    def lower_bound(self, penalty: BoundPenalty) -> float:
        """The gradient less the measures is minus a subgradient of the penalty, so dual feasible.

        It makes S + U = W + measures, and the dual value is log det(S + U) + size.
        """
        loss, x = self.loss, self.x
        pull = np.zeros(loss.n) if penalty.ridge is None else penalty.ridge * x
        measure = penalty.measures(x, self.gradient + pull, self.hessian_diagonal())[0]
        entries = self.inverse[loss.rows, loss.columns] + measure / loss.multiplicity
        bound = loss.factorise(entries)[1] + loss.size - float(pull @ x) / 2
        return bound if bound > -math.inf else self._bound_from_the_diagonal(penalty)

    def _bound_from_the_diagonal(self, penalty: BoundPenalty) -> float:
        """Far from the optimum: U = diag(lam), which leaves S + U definite if S is a covariance."""
        loss, start = self.loss, self.loss.origin(penalty)
        entries = loss.linear / loss.multiplicity
        entries[start > 0] = 1 / start[start > 0]
        return loss.factorise(entries)[1] + loss.size
