"""Estimators with scikit-learn's parameters, scaling and attributes (the `sklearn` extra)."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ImportError("farsa.estimators needs scikit-learn: install farsa's extra `sklearn`")

from farsa.estimators.covariance import GraphicalLasso
from farsa.estimators.least_squares import ElasticNet, GroupLasso, Lasso
from farsa.estimators.least_squares_cv import ElasticNetCV, LassoCV
from farsa.estimators.logistic import LogisticRegression
from farsa.estimators.logistic_cv import LogisticRegressionCV
from farsa.estimators.poisson import PoissonRegressor

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GraphicalLasso",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "PoissonRegressor",
]
