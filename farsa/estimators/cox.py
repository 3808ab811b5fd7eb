"""Cox's proportional hazards model, for survival times that may be censored."""

from typing import Any, Self

import numpy as np
from sklearn import linear_model
from sklearn.base import BaseEstimator

import farsa
from farsa.arrays import Array, Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.shared.lazy import blockwise
from farsa.estimators.shared.linear import LinearEstimator
from farsa.estimators.shared.parameters import number, row_weights
from farsa.estimators.shared.solving import MAX_ITER, TOL
from farsa.metrics import concordance


class CoxRegressor(LinearEstimator, BaseEstimator):  # type: ignore[misc]
    """Minimise -(log partial likelihood) / N + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    y has two columns, the time and whether the event was seen then; or is a record array with a
    boolean field and a numeric one, as in scikit-survival; or holds times, with none censored.
    Under Breslow's rule for `ties`, unlike Efron's, weights act like repeating the rows.
    """

    _counterpart = linear_model.LinearRegression
    fit_intercept = False

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 1.0,
        ties: str = "breslow",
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

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, strata: Any = None
    ) -> Self:
        """Each of the `strata`, which label the rows, has a baseline hazard of its own."""
        if is_dask(X):
            raise ValueError("CoxRegressor cannot take a Dask X: its loss is no sum over the rows")
        data = self._read(
            X, _as_columns(y), sample_weight, offset, y_numeric=True, multi_output=True
        )
        loss = farsa.Cox(
            data.X,
            *_time_and_event(data.y),
            ties=self.ties,
            strata=strata,
            weights=data.weights,
            offset=data.offset,
            standardize=self._loss_options()["standardize"],
        )
        self._fit_one(loss, number(self.alpha, "alpha"))
        return self

    @blockwise
    def predict(self, X: Any, *, offset: Any = None) -> Vector:
        """The logarithm of the relative hazard: the higher, the sooner the event."""
        return self._linear_predictor(X, offset)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, strata: Any = None
    ) -> float:
        """Harrell's concordance."""
        risk = np.asarray(self.predict(X, offset=offset))
        weights = row_weights(sample_weight, len(risk))
        return concordance(*_time_and_event(np.asarray(_as_columns(y))), risk, strata, weights)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags

    def _unfitted_counterpart(self) -> Any:
        return self._counterpart(fit_intercept=False)


def _as_columns(y: Any) -> Any:
    """A record array as the two columns, and anything else as it is."""
    if not (names := getattr(getattr(y, "dtype", None), "names", None)):
        return y
    is_event = [y.dtype[name].kind == "b" for name in names]
    if sorted(is_event) != [False, True]:
        raise ValueError(f"a record array y needs a boolean field and a numeric one, not {y.dtype}")
    return np.column_stack([y[names[is_event.index(flag)]] for flag in (False, True)])


def _time_and_event(y: Array) -> tuple[Array, Array]:
    if y.ndim == 1 or y.shape[1:] == (1,):
        return y.ravel(), np.ones(len(y), bool)
    if y.shape[1:] != (2,):
        raise ValueError(
            f"y must have two columns, the time and the event, but has shape {y.shape}"
        )
    return y[:, 0], y[:, 1]
