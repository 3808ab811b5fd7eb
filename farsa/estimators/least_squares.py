"""Penalised least squares. scikit-learn's loss is a mean and farsa's a sum, so lam = alpha N."""

from itertools import chain
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from sklearn.utils.metadata_routing import UNUSED

import farsa
from farsa.cluster.parts import as_parts, is_dask
from farsa.estimators.linear import LinearRegressor
from farsa.estimators.parameters import MAX_ITER, TOL, elastic_net, number


class PenalisedLeastSquares(LinearRegressor):
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        """Each column of a two-dimensional y is fitted by itself. The input is always checked."""
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True, multi_output=True)
        if sp.issparse(y):
            raise ValueError("y must be dense, not a sparse matrix")
        alpha, y = number(self.alpha, "alpha"), y if is_dask(y) else np.asarray(y)
        X, weights = as_parts(X, weights=weights)
        losses = (self._loss(farsa.LeastSquares, X, target, weights) for target in _columns(y))
        first = next(losses)
        total = first.total_weight
        results = self._solve(chain([first], losses), self._penalty(alpha * total))
        which: Any = 0 if len(results) == 1 else slice(None)
        self.coef_ = np.array([result.x for result in results])[which]
        intercepts = np.array([result.intercept for result in results])
        self.intercept_ = intercepts if y.ndim == 2 and self.fit_intercept else intercepts[0]
        self.dual_gap_ = np.array([result.gap for result in results])[which] / total
        self.n_iter_ = [result.iterations for result in results][which]
        return self

    @property
    def sparse_coef_(self) -> Any:
        return sp.csr_matrix(self.coef_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _penalty(self, lam: float) -> Any:
        return elastic_net(lam, self.l1_ratio, self.positive)


def _columns(y: Any) -> list[Any]:
    if y.ndim != 2:
        return [y]
    return [getattr(y, "iloc", y)[:, index] for index in range(y.shape[1])]


class ElasticNet(PenalisedLeastSquares):
    """Minimise |y - X w - b|^2 / 2N + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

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
    ) -> None:
        self._keep(locals())


class Lasso(ElasticNet):
    """Minimise |y - X w - b|^2 / 2N + alpha |w|_1.

    `precompute`, `copy_X`, `random_state` and `selection` are ignored.
    """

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
    ) -> None:
        self._keep(locals())


class GroupLasso(PenalisedLeastSquares):
    """Minimise |y - X w - b|^2 / 2N + alpha times the sum over the groups g of weights_g |w_g|_p.

    `groups`, `weights` and `p` are those of `farsa.GroupNorm`; without `groups`, each feature is a
    group.
    """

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
    ) -> None:
        self._keep(locals())

    def _penalty(self, lam: float) -> farsa.GroupNorm:
        groups = np.arange(self.n_features_in_) if self.groups is None else self.groups
        return farsa.GroupNorm(lam, groups, weights=self.weights, p=self.p)
