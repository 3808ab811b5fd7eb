"""What the estimators of a linear model share."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

import farsa
from farsa.arrays import Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.cluster import blockwise, check_features, measured
from farsa.estimators.parameters import flag, row_weights, solve_settings
from farsa.matrices.frames import as_array_or_sparse, is_sparse_frame

ACCEPTED = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}


class LinearEstimator(BaseEstimator):  # type: ignore[misc]
    coef_: Any
    intercept_: Any
    fit_intercept: bool

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's `locals()` untouched, as cloning requires."""
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def _read(self, X: Any, y: Any, sample_weight: Any, **checks: bool) -> tuple[Any, Any, Any]:
        """Checked arrays. For a Dask X, they are left to the loss, which reads them in blocks."""
        flag(self.fit_intercept, "fit_intercept")
        if is_dask(X):
            check_features(self, X, reset=True)
            if y is None:
                raise ValueError(f"{type(self).__name__} requires y, but it is None")
            if isinstance(sample_weight, numbers.Real):
                raise ValueError("with a Dask X, sample_weight must have an entry for each row")
            return X, y, sample_weight
        if is_sparse_frame(X):
            validate_data(self, X, y, skip_check_array=True)  # the columns' number and names
            X, y = check_X_y(as_array_or_sparse(X, "X"), y, estimator=self, **ACCEPTED, **checks)
        else:
            X, y = validate_data(self, X, y, **ACCEPTED, **checks)
        return X, y, None if sample_weight is None else row_weights(sample_weight, X.shape[0])

    def _loss(self, kind: Any, X: Any, y: Any, weights: Any) -> Any:
        return kind(X, y, weights=weights, intercept=self.fit_intercept)

    def _solve(self, losses: Iterable[Any], penalty: Any) -> list[farsa.Result]:
        """Under `warm_start`, each solve begins where it last ended, if x still has that shape."""
        warm, results = flag(self.warm_start, "warm_start"), []
        earlier = iter(getattr(self, "_results", []) if warm else [])
        settings = solve_settings(self)
        settings["verbose"] = bool(getattr(self, "verbose", False))
        for loss in losses:
            start = next(earlier, None)
            fits = start is not None and start.x.shape == loss.layout.shape
            results.append(farsa.solve(loss, penalty, x0=start if fits else None, **settings))
        self._results = results
        return results

    def _linear_predictor(self, X: Any) -> Vector:
        check_is_fitted(self, "coef_")
        if is_sparse_frame(X):
            validate_data(self, X, reset=False, skip_check_array=True)
            X = check_array(as_array_or_sparse(X, "X"), estimator=self, input_name="X", **ACCEPTED)
        else:
            X = validate_data(self, X, reset=False, **ACCEPTED)
        return safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_


class LinearRegressor(RegressorMixin, LinearEstimator):  # type: ignore[misc]
    @blockwise
    def predict(self, X: Any) -> Vector:
        return self._linear_predictor(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R^2, the share of the variance that the model explains."""
        return measured(r2_score, y, self.predict(X), sample_weight)
