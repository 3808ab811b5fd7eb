"""Sparse regression that outliers in y cannot drag far."""

from typing import Any, Self

from sklearn import linear_model

import farsa
from farsa.estimators.shared.linear import LinearRegressor
from farsa.estimators.shared.parameters import number
from farsa.estimators.shared.solving import MAX_ITER, TOL


class SparseHuberRegressor(LinearRegressor):
    """Minimise the mean Huber loss + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    The loss is r^2 / 2 for a residual r within `delta`, and linear beyond. `delta` is in the units
    of y, whereas scikit-learn's `HuberRegressor` estimates a scale too.
    """

    _counterpart = linear_model.LinearRegression

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        delta: float = 1.0,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        data = self._read(X, y, sample_weight, offset, y_numeric=True)
        self._fit_one(self._loss(farsa.Huber, data, delta=self.delta), number(self.alpha, "alpha"))
        return self

    def _unfitted_counterpart(self) -> Any:
        """Its `tol` means something else."""
        return self._counterpart(fit_intercept=self.fit_intercept)
