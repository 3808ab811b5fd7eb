"""Penalised least squares. scikit-learn's loss is a mean and farsa's a sum, so lam = alpha N."""

from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from sklearn import linear_model
from sklearn.utils.metadata_routing import UNUSED

import farsa
from farsa.cluster.parts import as_parts
from farsa.estimators.paths import enet_path
from farsa.estimators.shared.linear import Data, LinearRegressor, start_at
from farsa.estimators.shared.parameters import number
from farsa.estimators.shared.penalty import PenaltyOptions
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, one_warning


class PenalisedLeastSquares(LinearRegressor):
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        check_input: bool = True,
        *,
        offset: Any = None,
    ) -> Self:
        """Each column of a two-dimensional y is fitted by itself. The input is always checked."""
        data = self._read(X, y, sample_weight, offset, y_numeric=True, multi_output=True)
        alpha, solving, targets = number(self.alpha, "alpha"), Solving.of(self), _columns(data.y)
        offsets = [None] * len(targets) if offset is None else _columns(data.offset)
        if len(offsets) != len(targets):
            raise ValueError(f"y has {len(targets)} columns, but offset has {len(offsets)}")
        X, weights = as_parts(data.X, weights=data.weights)
        table, results = self._warm_table(len(targets)), []
        with one_warning():
            for index, target in enumerate(targets):
                loss = self._loss(farsa.LeastSquares, Data(X, target, weights, offsets[index]))
                penalty = self._penalty_options().penalty(alpha * loss.total_weight, self.l1_ratio)
                start = None if table is None else start_at(table[[index]], loss)
                results.append(solving.solve(loss, penalty, start))
        which: Any = 0 if len(results) == 1 else slice(None)
        self.coef_ = np.array([result.x for result in results])[which]
        intercepts = np.array([result.intercept for result in results])
        self.intercept_ = intercepts if data.y.ndim == 2 and self.fit_intercept else intercepts[0]
        self.dual_gap_ = np.array([result.gap for result in results])[which] / loss.total_weight
        self.n_iter_ = [result.iterations for result in results][which]
        return self

    @property
    def sparse_coef_(self) -> Any:
        return sp.csr_matrix(self.coef_)


def _columns(y: Any) -> list[Any]:
    if np.ndim(y) != 2:
        return [y]
    return [getattr(y, "iloc", y)[:, index] for index in range(y.shape[1])]


class ElasticNet(PenalisedLeastSquares, linear_model.ElasticNet):  # type: ignore[misc]
    """Minimise |y - X w - b|^2 / 2N + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    _counterpart = linear_model.ElasticNet
    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int = MAX_ITER,
        copy_X: bool = True,
        tol: float = TOL,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())


class Lasso(ElasticNet, linear_model.Lasso):  # type: ignore[misc]
    """Minimise |y - X w - b|^2 / 2N + alpha |w|_1.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

    _counterpart = linear_model.Lasso
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())


def group_lasso_options(estimator: Any) -> PenaltyOptions:
    width, groups = estimator.n_features_in_, estimator.groups
    groups = np.arange(width) if groups is None else groups
    return PenaltyOptions(width, weights=estimator.weights, groups=groups, p=estimator.p)


class GroupLasso(PenalisedLeastSquares):
    """Minimise |y - X w - b|^2 / 2N + alpha times the sum over the groups g of weights_g |w_g|_p.

    `groups`, `weights` and `p` are those of `farsa.GroupNorm`; without `groups`, each feature is a
    group.
    """

    _counterpart = linear_model.Lasso
    _penalty_options = group_lasso_options
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Any = None,
        weights: Any = None,
        p: float = 2,
        fit_intercept: bool = True,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
