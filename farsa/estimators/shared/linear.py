"""The base classes of the linear models.

An estimator inherits from one of them first, and then from scikit-learn's class of its name, so
that `isinstance` holds while fitting and predicting are farsa's.
"""

import numbers
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from farsa.arrays import Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.shared.export import Exportable
from farsa.estimators.shared.lazy import blockwise, check_features, measured
from farsa.estimators.shared.parameters import flag, row_offsets, row_weights
from farsa.estimators.shared.penalty import PenaltyOptions
from farsa.estimators.shared.solving import Solving, as_start, collected_failures, one_warning
from farsa.matrices.frames import as_array_or_sparse, is_sparse_frame
from farsa.result import Result

ACCEPTED = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}
FAINT_RIDGE = 1e-9  # of the least curvature: too little to move a fit, but far above rounding


class Data(NamedTuple):
    """The arguments of `fit`."""

    X: Any
    y: Any
    weights: Any
    offset: Any


class LinearEstimator(Exportable):
    coef_: Any
    intercept_: Any
    n_iter_: Any
    n_features_in_: int
    fit_intercept: bool
    l1_ratio: Any
    # For a class that lacks one of these parameters, and for pickles older than they are:
    penalty_weights: Any = None
    lower: Any = None
    upper: Any = None
    groups: Any = None
    standardize = positive = warm_start = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse, tags.array_api_support = True, False
        return tags

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's `locals()` untouched, as cloning requires."""
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def _read(self, X: Any, y: Any, sample_weight: Any, offset: Any, **checks: bool) -> Data:
        """Checked arrays. For a Dask X, they are left to the loss, which reads them in blocks."""
        if is_dask(X):
            check_features(self, X, reset=True)
            if y is None:
                raise ValueError(f"{type(self).__name__} requires y, but it is None")
            if isinstance(sample_weight, numbers.Real):
                raise ValueError("with a Dask X, sample_weight must have an entry for each row")
            return Data(X, y if is_dask(y) else np.asarray(y), sample_weight, offset)
        if is_sparse_frame(X):
            validate_data(self, X, y, skip_check_array=True)  # the columns' number and names
            X, y = check_X_y(as_array_or_sparse(X, "X"), y, estimator=self, **ACCEPTED, **checks)
        else:
            X, y = validate_data(self, X, y, **ACCEPTED, **checks)
        if sp.issparse(y):
            raise ValueError("y must be dense, not a sparse matrix")
        return Data(X, y, row_weights(sample_weight, len(y)), row_offsets(offset, len(y)))

    def _loss_options(self) -> dict[str, bool]:
        intercept = flag(self.fit_intercept, "fit_intercept")
        return {"intercept": intercept, "standardize": flag(self.standardize, "standardize")}

    def _loss(self, loss_class: Any, data: Data, **options: Any) -> Any:
        rows = {"weights": data.weights, "offset": data.offset}
        return loss_class(data.X, data.y, **rows, **self._loss_options(), **options)

    def _penalty_options(self) -> PenaltyOptions:
        options = self.positive, self.penalty_weights, self.lower, self.upper, self.groups
        return PenaltyOptions(self.n_features_in_, *options)

    def _warm_table(self, outputs: int) -> Vector | None:
        """Under `warm_start`, the model so far as from `as_table`, if it has the right shape."""
        if not (flag(self.warm_start, "warm_start") and hasattr(self, "coef_")):
            return None
        coefficients = np.atleast_2d(
            self.coef_.toarray() if sp.issparse(self.coef_) else self.coef_
        )
        intercepts = np.ravel(getattr(self, "intercept_", 0.0))
        if coefficients.shape != (outputs, self.n_features_in_) or outputs % len(intercepts):
            return None
        return np.column_stack([coefficients, np.resize(intercepts, outputs)]).astype(np.float64)

    def _fit_one(self, loss: Any, lam: float) -> None:
        """Fit a model with one output."""
        solving, options = Solving.of(self), self._penalty_options()
        start = start_at(self._warm_table(1), loss)
        if start is None and lam == 0:
            # With dependent columns many fits are best. Like scikit-learn's, take the shortest.
            curvatures = loss.at(loss.origin_x).hessian_diagonal()
            ridge = FAINT_RIDGE * curvatures.min(where=curvatures > 0, initial=curvatures.max())
            with collected_failures():
                start = solving.solve(loss, options.penalty(ridge, 0.0))
        with one_warning(stacklevel=5):
            result = solving.solve(loss, options.penalty(lam, self.l1_ratio), start)
        self.coef_, self.intercept_ = result.x, result.intercept
        self.n_iter_ = result.iterations + (0 if start is None else start.iterations)

    def _linear_predictor(self, X: Any, offset: Any = None) -> Vector:
        check_is_fitted(self, "coef_")
        if is_sparse_frame(X):
            validate_data(self, X, reset=False, skip_check_array=True)
            X = check_array(as_array_or_sparse(X, "X"), estimator=self, input_name="X", **ACCEPTED)
        else:
            X = validate_data(self, X, reset=False, **ACCEPTED)
        z = safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_
        if (offsets := row_offsets(offset, len(z))) is None:
            return z
        if offsets.size != z.size:
            raise ValueError(f"offset has shape {offsets.shape}, but the model's z has {z.shape}")
        return z + offsets.reshape(z.shape)


def as_table(result: Result) -> Vector:
    """A row of coefficients for each output, with its intercept last."""
    coefficients = np.atleast_2d(result.x.T)
    table = np.empty((len(coefficients), coefficients.shape[1] + 1))
    table[:, :-1], table[:, -1] = coefficients, result.intercept
    return table


def start_at(table: Vector | None, loss: Any) -> Result | None:
    """The inverse of `as_table`."""
    return (
        None
        if table is None
        else as_start(table[:, :-1].T.reshape(loss.layout.shape), table[:, -1])
    )


class LinearRegressor(LinearEstimator, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    @blockwise
    def predict(self, X: Any, *, offset: Any = None) -> Vector:
        return self._linear_predictor(X, offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """R^2, the fraction of the variance that the model explains."""
        return measured(r2_score, y, self.predict(X, offset=offset), sample_weight)
