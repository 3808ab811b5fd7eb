"""Estimators with scikit-learn's parameters, scaling and attributes (the `sklearn` extra)."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ImportError("farsa.estimators needs scikit-learn: install farsa's extra `sklearn`")

from farsa.estimators.covariance import GraphicalLasso, GraphicalLassoCV, graphical_lasso
from farsa.estimators.cox import CoxRegressor
from farsa.estimators.huber import SparseHuberRegressor
from farsa.estimators.least_squares import ElasticNet, GroupLasso, Lasso
from farsa.estimators.least_squares_cv import ElasticNetCV, GroupLassoCV, LassoCV
from farsa.estimators.logistic import LogisticRegression
from farsa.estimators.logistic_cv import LogisticRegressionCV
from farsa.estimators.multi_task import (
    MultiTaskElasticNet,
    MultiTaskElasticNetCV,
    MultiTaskLasso,
    MultiTaskLassoCV,
)
from farsa.estimators.paths import enet_path, lasso_path
from farsa.estimators.poisson import PoissonRegressor
from farsa.estimators.squared_hinge import SquaredHingeClassifier
from farsa.estimators.tweedie import GammaRegressor, TweedieRegressor

__all__ = [
    "CoxRegressor",
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GroupLasso",
    "GroupLassoCV",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "PoissonRegressor",
    "SparseHuberRegressor",
    "SquaredHingeClassifier",
    "TweedieRegressor",
    "enet_path",
    "graphical_lasso",
    "lasso_path",
]
