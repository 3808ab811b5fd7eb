"""The lasso and the elastic net, with alpha chosen by cross-validation."""

from typing import Any, Self

import numpy as np
from sklearn.model_selection import check_cv

import farsa
from farsa.estimators import parameters
from farsa.estimators.cluster import consecutive_folds
from farsa.estimators.linear import LinearRegressor
from farsa.estimators.parameters import MAX_ITER, POSITIVE_SHARE, SHARE, TOL
from farsa.selection.paths import iterations_to


class CrossValidatedLeastSquares(LinearRegressor):
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        loss = self._loss(farsa.LeastSquares, X, y, weights)
        total, ratios = loss.total_weight, parameters.grid(self.l1_ratio, "l1_ratio", SHARE)
        settings = parameters.solve_settings(self) | {"progress": bool(self.verbose)}
        if loss.is_remote:
            settings["folds"] = consecutive_folds(loss, self.cv)
        else:
            settings["folds"] = list(check_cv(self.cv).split(X, y))
        if count := parameters.grid_size(self.alphas, "alphas"):
            if not ratios.all():
                raise ValueError("l1_ratio=0 has no automatic grid: give alphas as an array")
            eps = parameters.number(self.eps, "eps", POSITIVE_SHARE)
            settings |= {"n_lams": count, "lam_ratio": eps}
        else:
            given = np.sort(parameters.grid(self.alphas, "alphas"))[::-1]
            settings["lams"] = given * total

        penalties = [parameters.elastic_net(1.0, ratio, self.positive) for ratio in ratios]
        runs = [farsa.cross_validate(loss, penalty, **settings) for penalty in penalties]
        best = int(np.argmin([run.mean.min() for run in runs]))
        alphas = np.array([run.lams / total if count else given for run in runs])
        self.alphas_ = alphas if count and len(runs) > 1 else alphas[0]
        self.alpha_, self.l1_ratio_ = alphas[best, runs[best].index_min], ratios[best]
        self.mse_path_ = np.squeeze([run.errors.T for run in runs])
        result = runs[best].result_min
        self.coef_, self.intercept_ = result.x, result.intercept
        self.dual_gap_ = result.gap / total
        self.n_iter_ = iterations_to(runs[best].path, runs[best].index_min)
        return self


class ElasticNetCV(CrossValidatedLeastSquares):
    """`ElasticNet` with the alpha, and of several the l1_ratio, of least held-out squared error.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.5,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._keep(locals())


class LassoCV(CrossValidatedLeastSquares):
    """`Lasso` with the alpha of least held-out squared error.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    l1_ratio = 1.0

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._keep(locals())
