"""Poisson regression with a log link."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.metrics import d2_tweedie_score

import farsa
from farsa.arrays import Vector
from farsa.estimators.cluster import blockwise, measured
from farsa.estimators.linear import LinearRegressor
from farsa.estimators.parameters import MAX_ITER, TOL, elastic_net, number


class PoissonRegressor(LinearRegressor):
    """Minimise half the mean deviance + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    scikit-learn's class has no `l1_ratio`; the default of 0 is its model. `solver` is ignored.
    """

    def __init__(
        self,
        *,
        alpha: float = 1.0,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        solver: str = "lbfgs",
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        penalty = elastic_net(number(self.alpha, "alpha"), self.l1_ratio)
        [result] = self._solve([self._loss(farsa.Poisson, X, y, weights)], penalty)
        self.coef_, self.intercept_, self.n_iter_ = result.x, result.intercept, result.iterations
        return self

    @blockwise
    def predict(self, X: Any) -> Vector:
        return np.exp(self._linear_predictor(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """D^2, the share of the deviance that the model explains."""
        return measured(partial(d2_tweedie_score, power=1), y, self.predict(X), sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags
