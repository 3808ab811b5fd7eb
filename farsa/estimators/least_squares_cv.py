"""The lasso, the elastic net and the group lasso, with alpha chosen by cross-validation."""

from typing import Any, Self

import numpy as np
from sklearn import linear_model
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

import farsa
from farsa.cluster.parts import is_dask
from farsa.estimators.least_squares import group_lasso_options
from farsa.estimators.paths import AlphaGrid, enet_path, lasso_path
from farsa.estimators.shared import folds, parameters
from farsa.estimators.shared.linear import Data, LinearRegressor
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, one_warning
from farsa.result import Result
from farsa.selection.paths import iterations_to, result_at

PRODUCTS_FOR_A_PATH = 30  # with X, at least


class CrossValidatedLeastSquares(LinearRegressor):
    rule = "min"

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """`params` is metadata for `cv`, such as the rows' `groups`."""
        folds.refuse_unrouted(params, self.cv)
        data = self._read_data(X, y, sample_weight, offset)
        loss, options = self._loss(farsa.LeastSquares, data), self._penalty_options()
        rule, solving = parameters.choice(self.rule, "rule", "min", "1se"), Solving.of(self)
        ratios = parameters.grid(self.l1_ratio, "l1_ratio", parameters.FRACTION)
        response = None if is_dask(X) or offset is not None else data.y
        grid = AlphaGrid.read(self.alphas, self.eps, ratios, response, self.fit_intercept)
        total, penalties = loss.total_weight, [options.penalty(1.0, ratio) for ratio in ratios]
        ranking = solving.for_folds(PRODUCTS_FOR_A_PATH * loss.costs.product)
        settings = grid.settings(total) | ranking.path_settings
        if is_dask(X):
            settings["folds"] = folds.consecutive_folds(loss, folds.fold_count(self.cv, params))
        else:
            settings["folds"] = folds.split(self, self.cv, data.X, data.y, data.weights, params)
        with one_warning():
            runs = [farsa.cross_validate(loss, penalty, **settings) for penalty in penalties]
            best = int(np.argmin([run.mean.min() for run in runs]))
            run = runs[best]
            index = run.index_min if rule == "min" else run.index_1se
            penalty = options.penalty(run.lams[index], ratios[best])
            result = result_at(run.path, index)
            if ranking is not solving:
                result = farsa.solve(loss, penalty, x0=result, **solving.settings)
            result = solving.refined(loss, penalty, result)

        alphas = np.array([grid.alphas(each.lams, total) for each in runs])
        is_automatic = parameters.grid_size(self.alphas, "alphas") is not None
        self.alphas_ = alphas if is_automatic and len(runs) > 1 else alphas[0]
        self.alpha_, self.l1_ratio_ = alphas[best, index], ratios[best]
        self.mse_path_ = np.squeeze([each.errors.T for each in runs]) / result.x[0].size  # tasks
        self.dual_gap_, self.n_iter_ = result.gap / total, iterations_to(run.path, index)
        self._take(result)
        return self

    def get_metadata_routing(self) -> Any:
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=check_cv(self.cv), method_mapping=to_split)

    def _read_data(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> Data:
        return self._read(X, y, sample_weight, offset, y_numeric=True)

    def _take(self, result: Result) -> None:
        self.coef_, self.intercept_ = result.x, result.intercept


class ElasticNetCV(CrossValidatedLeastSquares, linear_model.ElasticNetCV):  # type: ignore[misc]
    """`ElasticNet` with the alpha, and of several the l1_ratio, of least held-out squared error.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    _counterpart = linear_model.ElasticNetCV
    path = staticmethod(enet_path)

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
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())


class LassoCV(CrossValidatedLeastSquares, linear_model.LassoCV):  # type: ignore[misc]
    """`Lasso` with the alpha of least held-out squared error.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    _counterpart = linear_model.LassoCV
    path = staticmethod(lasso_path)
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
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())


class GroupLassoCV(CrossValidatedLeastSquares):
    """`GroupLasso` with the alpha of least held-out squared error."""

    _counterpart = linear_model.LassoCV
    _penalty_options = group_lasso_options
    l1_ratio = 1.0

    def __init__(
        self,
        *,
        groups: Any = None,
        weights: Any = None,
        p: float = 2,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())
