"""Poisson regression with a log link."""

from sklearn import linear_model

from farsa.estimators.tweedie import FixedPower


class PoissonRegressor(FixedPower, linear_model.PoissonRegressor):  # type: ignore[misc]
    """Minimise half the mean deviance + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    scikit-learn's class has no `l1_ratio`; the default of 0 is its model. `solver` is ignored.
    """

    _counterpart = linear_model.PoissonRegressor
    power = 1.0
