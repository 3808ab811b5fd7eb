"""Generalised linear models whose variance is a power of the mean."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn import linear_model
from sklearn.metrics import d2_tweedie_score

import farsa
from farsa.arrays import Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.shared.lazy import blockwise, measured
from farsa.estimators.shared.linear import Data, LinearRegressor
from farsa.estimators.shared.parameters import NONNEGATIVE, Interval, choice, number
from farsa.estimators.shared.solving import MAX_ITER, TOL

FINITE = Interval(-NONNEGATIVE.greatest, NONNEGATIVE.greatest, "a finite number")


class TweedieFamily(LinearRegressor):
    power: float
    link = "log"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        data = self._read(X, y, sample_weight, offset, y_numeric=True)
        power, lam = number(self.power, "power", FINITE), number(self.alpha, "alpha")
        if not is_dask(X):
            _check_range(data.y, power)
        if power == 0 and not self._has_log_link():
            loss = self._loss(farsa.LeastSquares, data)
            lam *= loss.total_weight  # this loss is a sum
        elif power == 1 and self._has_log_link():
            loss = self._loss(farsa.Poisson, data)
        elif 1 < power <= 2 and self._has_log_link():
            loss = self._loss(farsa.Tweedie, data, power=power)
        else:
            return self._fit_nonconvex(data)
        self._fit_one(loss, lam)
        return self

    @blockwise
    def predict(self, X: Any, *, offset: Any = None) -> Vector:
        z = self._linear_predictor(X, offset)
        return np.exp(z) if self._has_log_link() else z

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """D^2, the fraction of the deviance that the model explains."""
        metric = partial(d2_tweedie_score, power=self.power)
        return measured(metric, y, self.predict(X, offset=offset), sample_weight)

    def to_sklearn(self) -> Any:
        plain = super().to_sklearn()
        plain._base_loss = self._base_loss
        return plain

    @property
    def _base_loss(self) -> Any:
        """Where scikit-learn's own methods look for the link."""
        return self._get_loss()

    def _has_log_link(self) -> bool:
        link = choice(self.link, "link", "auto", "identity", "log")
        return link == "log" or (link == "auto" and self.power > 0)

    def _fit_nonconvex(self, data: Data) -> Self:
        """farsa solves only convex problems, so scikit-learn's solver takes these."""
        has_options = any(
            option is not None
            for option in (self.penalty_weights, self.lower, self.upper, self.groups, data.offset)
        )
        if has_options or self.l1_ratio or self.standardize or is_dask(data.X):
            raise ValueError(
                f"power={self.power} with link={self.link!r} is not convex, so it takes only what "
                "scikit-learn's class takes; all else needs a power of 0 with the identity link, "
                "or from 1 to 2 with the log link"
            )
        plain = self._unfitted_counterpart().fit(data.X, data.y, data.weights)
        self.coef_, self.intercept_, self.n_iter_ = plain.coef_, plain.intercept_, plain.n_iter_
        return self


def _check_range(y: Vector, power: float) -> None:
    is_outside = y <= 0 if power >= 2 else y < 0
    if power > 0 and is_outside.any():
        rule, index = "be positive" if power >= 2 else "not be negative", np.argmax(is_outside)
        raise ValueError(
            "Some value(s) of y are out of the valid range of the loss: "
            f"y must {rule}, but has {y[index]:g} at index {index}"
        )


class TweedieRegressor(TweedieFamily, linear_model.TweedieRegressor):  # type: ignore[misc]
    """Minimise half the mean deviance + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    That is convex for a power of 0 with the identity link, and from 1 to 2 with the log link. Other
    models go to scikit-learn's `solver`, and take none of farsa's additions, such as `l1_ratio`.
    """

    _counterpart = linear_model.TweedieRegressor

    def __init__(
        self,
        *,
        power: float = 0.0,
        alpha: float = 1.0,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        link: str = "auto",
        solver: str = "lbfgs",
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        verbose: int = 0,
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())


class FixedPower(TweedieFamily):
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
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())


class GammaRegressor(FixedPower, linear_model.GammaRegressor):  # type: ignore[misc]
    """`TweedieRegressor` with a power of 2 and the log link, for y > 0. `solver` is ignored."""

    _counterpart = linear_model.GammaRegressor
    power = 2.0
