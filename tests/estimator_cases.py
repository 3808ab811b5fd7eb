"""Small data for the estimators' tests, and the comparison with scikit-learn's classes."""

import numpy as np
from numpy.testing import assert_allclose
from sklearn import covariance, linear_model

from farsa import estimators

rng = np.random.default_rng(0)
X = (rng.standard_normal((90, 6)) + 0.5) * (rng.random((90, 6)) < 0.7)
SIGNAL = X @ [1.5, -2, 0, 0, 0.5, 0] + rng.standard_normal(90)
WEIGHTS = rng.uniform(0.2, 3, 90)
COUNTS = rng.poisson(np.exp(SIGNAL / 3))
TWO = np.where(SIGNAL > 0.5, "yes", "no")
THREE = np.digitize(SIGNAL, [-1, 0.5])
TASKS = np.column_stack([SIGNAL, COUNTS])
CLASSES = [name for name in estimators.__all__ if name[0].isupper()]
SHARED = [name for name in CLASSES if hasattr(linear_model, name) or hasattr(covariance, name)]


def quick(name, **parameters):
    if name == "LogisticRegressionCV":
        parameters = {"Cs": [0.1, 1]} | parameters
    elif name == "GraphicalLassoCV":
        parameters = {"alphas": [0.1, 0.01], "cv": 2} | parameters
    elif name.endswith("CV"):
        parameters = {"alphas": 4, "cv": 3} | parameters
    return getattr(estimators, name)(**parameters)


def response(name):
    if name.startswith(("Logistic", "SquaredHinge")):
        return THREE
    return TASKS if name.startswith("MultiTask") else COUNTS + name.startswith(("Gamma", "Cox"))


def their_class(name):
    return getattr(covariance if name.startswith("Graphical") else linear_model, name)


def assert_close(ours, theirs, name):
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs), name
        ours, theirs = list(ours.values()), list(theirs.values())
    assert np.shape(ours) == np.shape(theirs), name
    if np.asarray(theirs).dtype.kind == "f":
        assert_allclose(ours, theirs, rtol=2e-4, atol=2e-4, err_msg=name)
    else:
        assert np.array_equal(ours, theirs), name


def compare(name, parameters, X, *data):
    """Fit both classes alike, scikit-learn's to a tight tolerance, and compare all they expose."""
    ours = getattr(estimators, name)(**parameters).fit(X, *data)
    theirs = their_class(name)(**parameters, tol=1e-10, max_iter=100_000).fit(X, *data)
    for attribute in (a for a in vars(theirs) if a.endswith("_") and a[0] != "_" and a != "eps_"):
        mine, other = getattr(ours, attribute), getattr(theirs, attribute)
        if attribute == "n_iter_":
            assert np.shape(mine) == np.shape(other)
        elif attribute == "costs_":
            assert_close(mine[-1], other[-1], attribute)
        else:
            assert_close(mine, other, attribute)
    for method in ("predict", "predict_proba", "decision_function", "mahalanobis"):
        if hasattr(theirs, method):
            assert_close(getattr(ours, method)(X), getattr(theirs, method)(X), method)
    assert_close(ours.score(X, *data[:1]), theirs.score(X, *data[:1]), "score")
    return ours
