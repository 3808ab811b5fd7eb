"""Losses that sum one term a row: f(x) = sum_i w_i l(z_i, y_i), with z = X x + intercept + offset.

With u = w l' and D = diag(w l''), the gradient is X'u and the Hessian is X'DX. The intercept is
the variable of a column of ones.
"""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_flag, as_vector, scatter
from farsa.kernels import gram, vectors
from farsa.kernels.row_maps import RowLoss, Weighted
from farsa.kernels.rows import Rows
from farsa.layout import LinearLayout
from farsa.losses import duality
from farsa.losses.base import EPSILON, Loss, LossPoint, SaveHessian
from farsa.losses.checks import check_columns, read_save_hessian, read_weights
from farsa.matrices import Matrix, as_matrix
from farsa.matrices.design import Columns, Design, moments
from farsa.penalties.base import BoundPenalty

LEAST_KEPT = 0.01  # below this, centring a sparse column would cancel too many digits of H


class Terms(NamedTuple):
    """f, u and the diagonal of D at some z."""

    value: float
    slopes: Vector
    curvatures: Vector


class DataLoss(Loss):
    """Args:
    X: a NumPy array, a SciPy sparse matrix, a dataframe or a LinearOperator. It is read in place
        where possible, so do not change X or y while the loss is in use.
    weights: one for each row; they act like repeating the rows.
    offset: added to z.
    intercept: fit one. It is never penalised.
    standardize: penalise the coefficients of columns scaled to a variance of 1 (without an
        intercept, a mean square of 1). The result's x is still for X as given.
    save_hessian: whether X'DX is formed or only multiplied with. "auto" leaves it to the method,
        "thesis" to Algorithm 8 as printed, and True or False force it.
    """

    has_dual = True
    is_mean = True  # the weights are scaled to sum to 1
    layout: LinearLayout
    matrix: Matrix
    classes: Array | None = None
    outputs: int | None = None  # the columns of x, if it is a matrix
    # A restriction that must read all of X anyway evaluates its source, for the whole gradient.
    source: "tuple[DataLoss, Indices] | None" = None

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        weights: Any = None,
        offset: Any = None,
        intercept: bool = False,
        standardize: bool = False,
        save_hessian: SaveHessian = "auto",
    ) -> None:
        self.save_hessian = read_save_hessian(save_hessian)
        self.has_intercept = as_flag(intercept, "intercept")
        self.standardize = as_flag(standardize, "standardize")
        self.data = as_matrix(X, "X")
        if self.standardize and not self.data.has_entries:
            raise ValueError("standardize cannot be combined with a LinearOperator")
        self.height = self.data.shape[0]
        self.y = self.read_response(y)
        self.offset = None if offset is None else self.read_offset(offset)
        self._prepare(None if weights is None else read_weights(weights, self.height))

    # What each loss supplies.

    @abstractmethod
    def read_response(self, y: Any) -> Vector: ...

    def read_offset(self, offset: Any) -> Vector:
        return as_vector(offset, "offset", self.height, f"X has {self.height} rows")

    @abstractmethod
    def row_loss(self, weights: Vector) -> RowLoss:
        """A fresh kernel for the terms."""

    @abstractmethod
    def null_intercept(self) -> Any:
        """The best intercept for x = 0, or with an offset a guess."""

    @abstractmethod
    def dual_value(
        self, point: "DataPoint", u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        """s -> minus the conjugate at s u, where `gradient` is X'u; None outside its domain."""

    def check_origin(self) -> None:
        """Refuse what shows only in the value at the origin."""
        if not np.isfinite(self.origin_terms.value):
            raise ValueError("the loss overflows at x = 0: rescale y or the offset")

    def rounding(self, value: float) -> float:
        return 8 * EPSILON * abs(value)

    def expand(self, design: Matrix) -> Matrix:
        return design

    def point(self, *parts: Any) -> "DataPoint":
        return DataPoint(self, *parts)

    # What they share.

    def origin(self, penalty: BoundPenalty) -> Vector:
        return self.origin_x.copy()

    def at(self, x: Vector, diagonal: bool = False) -> "DataPoint":
        if self.is_whole and not np.count_nonzero(x != self.origin_x):
            return self.point(x, self.origin_terms, self.origin_gradient, self.scales)
        diagonal = diagonal and not self.constant_hessian
        if self.source is None:
            return self.point(x, *self._evaluate(x, diagonal))
        whole, variables = self.source
        terms, gradient, squares = whole._evaluate(scatter(x, variables, whole.n), diagonal)
        point = self.point(
            x, terms, gradient[variables], None if squares is None else squares[variables]
        )
        point.whole_gradient = gradient
        return point

    def restrict(self, variables: Indices) -> Self:
        part = copy.copy(self)
        part._use(self.matrix.take(variables))
        part.source = (self, variables) if part.matrix.reads_all_columns else None
        part.is_whole, part.scales = False, self.scales[variables]
        return part

    def nonzero_counts(self) -> tuple[Array, Array]:
        return self.matrix.nonzero_counts()

    def on_rows(self, rows: Array) -> Self:
        """The loss of the rows in a mask alone, centred and standardised anew. X is not copied."""
        part = copy.copy(self)
        part._prepare(read_weights(self.weights * rows, self.height))
        return part

    def mean_errors(self, rows: Array, fits: list[tuple[Vector, Any]]) -> Vector:
        """For each x and intercept, the loss on the rows in a mask, for a unit of weight."""
        weights = self.weights * rows / (self.weights @ rows)
        tables = [x.reshape(len(x), -1) for x, _ in fits]
        used = np.flatnonzero(np.any([table.any(axis=1) for table in tables], axis=0))
        used = used if len(used) else np.zeros(1, np.intp)
        matrix, errors = self.data.take(used), []
        for table, (_, intercept) in zip(tables, fits, strict=True):
            z = np.array([matrix.times(column[used]) for column in table.T])
            errors.append(self.row_loss(weights).map((z + np.reshape(intercept, (-1, 1))).ravel()))
        return np.array(errors)

    def _prepare(self, weights: Vector | None) -> None:
        if weights is None:
            self.weights = vectors.filled(self.height, 1 / self.height if self.is_mean else 1.0)
        else:
            self.weights = weights / weights.sum() if self.is_mean else weights
        rows = self.height if weights is None else int(np.count_nonzero(weights))
        self.rank = rows * (self.outputs or 1)
        self.layout = LinearLayout(self.data.shape[1], self.outputs, self.has_intercept)
        self._use(
            self.expand(self._design() if self.has_intercept or self.standardize else self.data)
        )
        self.is_whole, self.origin_x = True, np.zeros(self.n)
        if self.has_intercept:
            self.origin_x[self.layout.intercepts] = self.layout.null_intercept = (
                self.null_intercept()
            )
        # One pass starts the solve and checks X: a NaN or an infinity shows in these sums.
        origin = self._evaluate(self.origin_x if self.has_intercept else None, True)
        self.origin_terms, self.origin_gradient, squares = origin
        assert squares is not None
        self.scales = squares
        self.check_origin()
        if not (self.has_intercept or self.standardize):
            check_columns(self.data, squares, self.origin_gradient)

    def _design(self) -> Design:
        means, variances, squares = moments(self.data, self.weights)
        check_columns(self.data, squares, means)
        spreads = variances if self.has_intercept else squares
        # The intercept does the work of a constant column, whose factor is therefore 0.
        factors = (spreads > 0) / np.sqrt(np.where(self.standardize & (spreads > 0), spreads, 1))
        kept = variances / np.where(squares > 0, squares, 1)  # of a column's squares, once centred
        centred = self.has_intercept & self.data.has_entries
        centred &= self.data.centres_exactly | (kept > LEAST_KEPT)
        shrink = factors**2 * np.where(centred, kept, 1)
        layout = self.layout
        layout.means, layout.centres, layout.factors = means, means * centred, factors
        return Design(self.data, Columns(layout.centres, factors, shrink), self.has_intercept)

    def _use(self, matrix: Matrix) -> None:
        self.matrix, self.n = matrix, matrix.shape[1]
        self._coupling: Vector | None = None
        self.sample_size = matrix.shape[0] if matrix.can_thin else 0

    @property
    def costs(self) -> Any:  # type: ignore[override]
        return self.matrix.costs

    def _evaluate(self, x: Vector | None, diagonal: bool) -> tuple[Terms, Vector, Vector | None]:
        kernel = self.row_loss(self.weights)
        value, gradient, squares = self.matrix.fused(x, kernel, diagonal)
        return Terms(value, kernel.slopes, kernel.curvatures), gradient, squares


class DataPoint(LossPoint):
    loss: DataLoss
    whole_gradient: Vector | None = None
    _coupling: Vector | None = None

    def __init__(
        self, loss: DataLoss, x: Vector, terms: Terms, gradient: Vector, diagonal: Vector | None
    ) -> None:
        self.loss, self.x, self.terms, self.gradient = loss, x, terms, gradient
        self.value = terms.value
        self._diagonal = loss.scales if loss.constant_hessian else diagonal

    @property
    def rounding(self) -> float:
        return self.loss.rounding(self.value)

    def weigh(self, z: Vector) -> Vector:
        """D z."""
        return self.terms.curvatures * z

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

    def stiffened(self, share: float) -> "DataPoint":
        terms = self.terms._replace(
            curvatures=np.maximum(self.terms.curvatures, share * abs(self.terms.slopes))
        )
        return self.loss.point(self.x, terms, self.gradient, None)

    def hessian_root(self) -> Rows:
        return self.loss.matrix.columns(np.sqrt(self.terms.curvatures))

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> "DataPoint":
        assert isinstance(loss, DataLoss)
        gradient = self.whole_gradient if gradient is None else gradient
        if gradient is None:
            gradient = loss.matrix.transposed_times(self.terms.slopes)
        return loss.point(
            x, self.terms, gradient, loss.scales if self.terms is loss.origin_terms else None
        )

    def coupling(self) -> Vector:
        """X'D 1, the Hessian's column for the intercept."""
        owner = self.loss if self.loss.constant_hessian else self
        if owner._coupling is None:
            owner._coupling = self.loss.matrix.transposed_times(self.terms.curvatures)
        return owner._coupling

    def lower_bound(self, penalty: BoundPenalty) -> float:
        return duality.lower_bound(self, penalty)

    def gap_floor(self, penalty: BoundPenalty) -> float:
        if penalty.ridge is not None:
            return 0.0
        scale = penalty.feasible_scale(self.gradient)
        return penalty.value(self.x) + scale * float(self.gradient @ self.x)
