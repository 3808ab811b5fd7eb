"""Several responses that use the same features: the group lasso, with a group for each feature."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn import linear_model

import farsa
from farsa.estimators.least_squares import ElasticNet
from farsa.estimators.least_squares_cv import CrossValidatedLeastSquares
from farsa.estimators.paths import enet_path, lasso_path
from farsa.estimators.shared.linear import Data, LinearEstimator, as_table, start_at
from farsa.estimators.shared.parameters import number
from farsa.estimators.shared.penalty import PenaltyOptions
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, one_warning
from farsa.result import Result


class MultiTask:
    """What the classes below do differently from those for one response."""

    def _read_data(self: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> Data:
        data = self._read(X, y, sample_weight, offset, y_numeric=True, multi_output=True)
        if data.y.ndim != 2:
            single = self._counterpart.__name__.removeprefix("MultiTask")
            raise ValueError(
                f"y must have a column for each task. For mono-task outputs, use {single}"
            )
        return data

    def _penalty_options(self: Any) -> PenaltyOptions:
        options = LinearEstimator._penalty_options(self)
        return replace(options, groups=np.arange(options.width)) if self.groups is None else options

    def _take(self: Any, result: Result) -> None:
        table = as_table(result)
        self.coef_ = table[:, :-1].copy()
        self.intercept_ = table[:, -1].copy() if self.fit_intercept else 0.0


class MultiTaskElasticNet(MultiTask, ElasticNet, linear_model.MultiTaskElasticNet):  # type: ignore[misc]
    """Minimise |Y - X W - b|^2 / 2N + alpha (l1_ratio |W|_21 + (1 - l1_ratio) |W|^2 / 2).

    |W|_21 sums the 2-norms of the features' coefficients. `copy_X`, `random_state` and `selection`
    are ignored.
    """

    _counterpart = linear_model.MultiTaskElasticNet

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        check_input: bool = True,
        *,
        offset: Any = None,
    ) -> Self:
        data = self._read_data(X, y, sample_weight, offset)
        loss, alpha = self._loss(farsa.LeastSquares, data), number(self.alpha, "alpha")
        penalty = self._penalty_options().penalty(alpha * loss.total_weight, self.l1_ratio)
        start = start_at(self._warm_table(data.y.shape[1]), loss)
        with one_warning():
            result = Solving.of(self).solve(loss, penalty, start)
        self.dual_gap_, self.n_iter_ = result.gap / loss.total_weight, result.iterations
        self._take(result)
        return self


class MultiTaskLasso(MultiTaskElasticNet, linear_model.MultiTaskLasso):  # type: ignore[misc]
    """`MultiTaskElasticNet` with an l1_ratio of 1."""

    _counterpart = linear_model.MultiTaskLasso
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())


class MultiTaskElasticNetCV(
    MultiTask,
    CrossValidatedLeastSquares,
    linear_model.MultiTaskElasticNetCV,  # type: ignore[misc]
):
    """`MultiTaskElasticNet` with the alpha and l1_ratio of least held-out squared error."""

    _counterpart = linear_model.MultiTaskElasticNetCV
    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.5,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        groups: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())


class MultiTaskLassoCV(MultiTask, CrossValidatedLeastSquares, linear_model.MultiTaskLassoCV):  # type: ignore[misc]
    """`MultiTaskLasso` with the alpha of least held-out squared error."""

    _counterpart = linear_model.MultiTaskLassoCV
    path = staticmethod(lasso_path)
    l1_ratio = 1.0

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        groups: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())
