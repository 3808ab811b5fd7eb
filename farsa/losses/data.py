"""Losses that sum one term a row: f(x) = sum_i w_i l(z_i, y_i), with z = X x.

With u = w l' and D = diag(w l''), the gradient is X'u and the Hessian is X'DX.
"""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from farsa.arrays import Array, Indices, Vector, scatter, spell
from farsa.kernels import gram
from farsa.kernels.row_maps import RowLoss, Weighted
from farsa.kernels.rows import Rows
from farsa.losses.base import EPSILON, Dual, Loss, LossPoint, SaveHessian
from farsa.matrices import Matrix, as_matrix
from farsa.matrices.base import Costs

SCALE_LIMIT = 1e130  # beyond it, or its inverse, squares and their products leave the doubles
SCALE_RULE = "since its scale must be between 1e-130 and 1e130"
MOST_FREE = 4096  # unpenalised variables for which a dual point is sought


class Terms(NamedTuple):
    """f, u and the diagonal of D at some z."""

    value: float
    slopes: Vector
    curvatures: Vector


class DataLoss(Loss):
    has_dual = True
    matrix: Matrix
    y: Vector
    weights: Vector
    # A restriction that must read all of X anyway evaluates its source, for the whole gradient.
    source: "tuple[DataLoss, Indices] | None" = None

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian) -> None:
        if not (
            isinstance(save_hessian, bool | np.bool_) or str(save_hessian) in ("auto", "thesis")
        ):
            raise ValueError(
                f"save_hessian must be 'auto', 'thesis', True or False, not {save_hessian!r}"
            )
        self.save_hessian = save_hessian
        self.matrix = as_matrix(X, "X")
        height, self.n = self.matrix.shape
        self.rank = height
        self.y, self.weights = self.read_response(y, height)
        # One pass starts the solve and checks X: a NaN or an infinity shows in these sums.
        self.origin_terms, self.origin_gradient, squares = self._evaluate(None, True)
        assert squares is not None
        self.scales = squares
        self.check_response()
        self._check_columns()

    @abstractmethod
    def read_response(self, y: Any, height: int) -> tuple[Vector, Vector]:
        """The checked response, and the weight of each row."""

    @abstractmethod
    def row_loss(self) -> RowLoss:
        """A fresh kernel for the terms."""

    @abstractmethod
    def dual_value(
        self, point: "DataPoint", u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        """s -> minus the conjugate at s u, where `gradient` is X'u; None if u is out of its domain."""

    def check_response(self) -> None:
        """Refuse a y whose faults show only in the value at the origin."""

    def rounding(self, value: float) -> float:
        return 8 * EPSILON * abs(value)

    @property
    def costs(self) -> Costs:  # type: ignore[override]
        return self.matrix.costs

    @property
    def sample_size(self) -> int:  # type: ignore[override]
        return self.matrix.shape[0] if self.matrix.can_thin else 0

    def at(self, x: Vector, diagonal: bool = False) -> "DataPoint":
        if not np.count_nonzero(x):
            return DataPoint(self, x, self.origin_terms, self.origin_gradient, self.scales)
        diagonal = diagonal and not self.constant_hessian
        if self.source is None:
            return DataPoint(self, x, *self._evaluate(x, diagonal))
        whole, variables = self.source
        terms, gradient, squares = whole._evaluate(scatter(x, variables, whole.n), diagonal)
        point = DataPoint(
            self, x, terms, gradient[variables], None if squares is None else squares[variables]
        )
        point.whole_gradient = gradient
        return point

    def restrict(self, variables: Indices) -> "DataLoss":
        part = copy.copy(self)
        part.matrix, part.n = self.matrix.take(variables), len(variables)
        part.source = (self, variables) if part.matrix.reads_all_columns else None
        part.origin_gradient, part.scales = self.origin_gradient[variables], self.scales[variables]
        return part

    def nonzero_counts(self) -> tuple[Array, Array]:
        return self.matrix.nonzero_counts()

    def _evaluate(self, x: Vector | None, diagonal: bool) -> tuple[Terms, Vector, Vector | None]:
        kernel = self.row_loss()
        value, gradient, squares = self.matrix.fused(x, kernel, diagonal)
        return Terms(value, kernel.slopes, kernel.curvatures), gradient, squares

    def _check_columns(self) -> None:
        usable = self.scales < SCALE_LIMIT**2
        if self.scales.min() < SCALE_LIMIT**-2:
            usable &= (self.scales > SCALE_LIMIT**-2) | (self.origin_gradient == 0)
        if usable.all():
            return
        index = int(np.argmin(usable))
        column = self.matrix.column(index)
        row = np.argmax(np.where(np.isnan(column), np.inf, abs(column)))
        message = f"X has {spell(column[row])} at row {row}, column {index}"
        if np.isfinite(column[row]):
            message += f": rescale that column, {SCALE_RULE}"
        raise ValueError(message)


class DataPoint(LossPoint):
    loss: DataLoss
    whole_gradient: Vector | None = None

    def __init__(
        self, loss: DataLoss, x: Vector, terms: Terms, gradient: Vector, diagonal: Vector | None
    ) -> None:
        self.loss, self.x, self.terms, self.gradient = loss, x, terms, gradient
        self.value = terms.value
        self._diagonal = loss.scales if loss.constant_hessian else diagonal

    @property
    def rounding(self) -> float:
        return self.loss.rounding(self.value)

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.matrix.fused(v, Weighted(self.terms.curvatures))[1]

    def hessian_diagonal(self) -> Vector:
        if self._diagonal is None:
            self._diagonal = self.loss.matrix.squares(self.terms.curvatures)
        return self._diagonal

    def scales(self) -> Vector:
        return self.loss.scales

    def hessian(self, sample: int | None = None) -> Vector:
        weights = self.terms.curvatures
        if sample is None:
            return self.loss.matrix.gram(weights)
        if sample < len(weights):
            weights = gram.thin(weights, weights.sum() / sample)
        return self.loss.matrix.gram(weights, np.where(self.loss.scales > 0, self.loss.scales, 1))

    def hessian_root(self) -> Rows:
        return self.loss.matrix.columns(np.sqrt(self.terms.curvatures))

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> "DataPoint":
        assert isinstance(loss, DataLoss)
        gradient = self.whole_gradient if gradient is None else gradient
        if gradient is None:
            gradient = loss.matrix.transposed_times(self.terms.slopes)
        at_origin = self.terms is loss.origin_terms
        return DataPoint(loss, x, self.terms, gradient, loss.scales if at_origin else None)

    def dual(self, free: Indices) -> Dual:
        u: Vector | None = self.terms.slopes
        gradient = self.gradient
        if len(free):
            u = self._slopes_after_newton_step(free)
            if u is not None:
                gradient = self.loss.matrix.transposed_times(u)
                gradient[free] = 0
        value = None if u is None else self.loss.dual_value(self, u, gradient)
        if value is None:  # u = 0 is always feasible
            gradient = np.zeros(len(self.x))
            value = self.loss.dual_value(self, np.zeros(len(self.loss.y)), gradient)
        assert value is not None
        return Dual(gradient, value)

    def _slopes_after_newton_step(self, free: Indices) -> Vector | None:
        """u + D X d, for the step d on the free variables that takes their gradient to 0.

        None if it does not get there to within rounding.
        """
        if len(free) > MOST_FREE:
            return None
        matrix, u, curvatures = (
            self.loss.matrix.take(free),
            self.terms.slopes,
            self.terms.curvatures,
        )
        hessian = matrix.gram(curvatures)
        norms = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
        inverse = scipy.linalg.pinvh(hessian / np.outer(norms, norms)) / np.outer(norms, norms)
        rounding = 1e-14 * np.sqrt(matrix.squares(u * u) * len(u))
        residual = self.gradient[free]
        for _ in range(4):
            u = u - curvatures * matrix.times(inverse @ residual)
            residual = matrix.transposed_times(u)
            if (abs(residual) <= rounding).all():
                return u
        return None
