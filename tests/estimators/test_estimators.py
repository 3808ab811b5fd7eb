import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn import covariance, linear_model
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import farsa
from farsa import estimators

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:sklearn")

rng = np.random.default_rng(0)
X = (rng.standard_normal((90, 6)) + 0.5) * (rng.random((90, 6)) < 0.7)
SIGNAL = X @ [1.5, -2, 0, 0, 0.5, 0] + rng.standard_normal(90)
WEIGHTS = rng.uniform(0.2, 3, 90)
COUNTS = rng.poisson(np.exp(SIGNAL / 3))
TWO = np.where(SIGNAL > 0.5, "yes", "no")
THREE = np.digitize(SIGNAL, [-1, 0.5])
SHORT_GRIDS = {
    "LassoCV": {"alphas": 4, "cv": 3},
    "ElasticNetCV": {"alphas": 4, "cv": 3},
    "LogisticRegressionCV": {"Cs": [0.1, 1]},
}


def quick(name):
    return getattr(estimators, name)(**SHORT_GRIDS.get(name, {}))


def response(name):
    return THREE if name.startswith("Logistic") else COUNTS


def their_class(name):
    return getattr(covariance if name == "GraphicalLasso" else linear_model, name)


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
    for attribute in (a for a in vars(theirs) if a.endswith("_") and not a.startswith("_")):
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


@pytest.mark.parametrize("name", estimators.__all__)
def test_check_estimator(name):
    outcomes = check_estimator(quick(name), on_skip=None)
    unpassed = {outcome["check_name"] for outcome in outcomes if outcome["status"] != "passed"}
    assert unpassed <= {"check_array_api_input"}  # which runs only under SCIPY_ARRAY_API
    assert len(outcomes) > 30


@pytest.mark.parametrize("name", sorted(set(estimators.__all__) - {"GroupLasso"}))
def test_every_parameter_of_scikit_learn_is_accepted(name):
    ours, theirs = (inspect.signature(c).parameters for c in (type(quick(name)), their_class(name)))
    for key, parameter in theirs.items():
        assert ours[key].kind == parameter.kind
        if key not in ("tol", "max_iter") and parameter.default != "warn":
            assert ours[key].default == parameter.default, key


@settings(max_examples=30)
@given(
    alpha=st.floats(1e-3, 3),
    l1_ratio=st.floats(0.05, 1),
    fit_intercept=st.booleans(),
    positive=st.booleans(),
    storage=st.sampled_from([np.asarray, sp.csr_array, sp.csc_matrix]),
    weights=st.sampled_from([None, WEIGHTS]),
)
def test_elastic_net(storage, weights, **parameters):
    compare("ElasticNet", parameters, storage(X), SIGNAL, weights)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("y", [SIGNAL, SIGNAL[:, None], np.column_stack([SIGNAL, COUNTS])])
def test_lasso_with_one_or_more_targets(y, fit_intercept):
    lasso = compare("Lasso", {"alpha": 0.1, "fit_intercept": fit_intercept}, X, y)
    assert lasso.sparse_coef_.nnz == np.count_nonzero(lasso.coef_) < lasso.coef_.size


@pytest.mark.parametrize(
    ("name", "parameters", "weights"),
    [
        ("LassoCV", {"alphas": 12}, None),
        ("LassoCV", {"alphas": [0.01, 1, 0.1], "fit_intercept": False, "n_jobs": 1}, WEIGHTS),
        ("LassoCV", {"alphas": 8, "positive": True, "eps": 0.01}, WEIGHTS),
        ("ElasticNetCV", {"alphas": 8, "cv": KFold(3, shuffle=True, random_state=0)}, None),
        ("ElasticNetCV", {"alphas": 8, "l1_ratio": [0.2, 0.9, 0.5]}, WEIGHTS),
        ("ElasticNetCV", {"alphas": [0.3, 0.03], "l1_ratio": [0.2, 1]}, None),
    ],
)
def test_cross_validated_least_squares(name, parameters, weights):
    compare(name, parameters, X, SIGNAL, weights)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["binary", "multinomial"])
@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({}, None),
        ({"C": np.inf}, None),
        ({"C": 0.2, "class_weight": "balanced"}, WEIGHTS),
        ({"C": 0.2, "l1_ratio": 1, "solver": "saga", "random_state": 0}, None),
        ({"l1_ratio": 0.5, "solver": "saga", "random_state": 0, "fit_intercept": False}, None),
    ],
)
def test_logistic_regression(y, parameters, weights):
    compare("LogisticRegression", parameters, X, y, weights)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"penalty": "l1", "solver": "liblinear"}, {"l1_ratio": 1}),
        ({"penalty": "l2", "l1_ratio": None}, {}),
        ({"penalty": "elasticnet", "l1_ratio": 0.3}, {"l1_ratio": 0.3}),
        ({"penalty": None}, {"C": np.inf}),
    ],
)
def test_penalty_is_the_older_spelling_of_l1_ratio(old, new):
    first, second = (estimators.LogisticRegression(**p).fit(X, TWO).coef_ for p in (old, new))
    assert_allclose(first, second)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["binary", "multinomial"])
@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({}, None),
        ({"scoring": "neg_log_loss", "class_weight": "balanced", "fit_intercept": False}, WEIGHTS),
        ({"l1_ratios": [0.0], "refit": False, "use_legacy_attributes": False}, None),
        ({"l1_ratios": [0.2, 0.9], "solver": "saga", "scoring": "neg_log_loss"}, None),
        ({"l1_ratios": [0.2, 0.9], "solver": "saga", "use_legacy_attributes": False}, None),
    ],
)
def test_logistic_regression_cv(y, parameters, weights):
    parameters = {"Cs": [1, 0.1, 3], "cv": 4, "random_state": 0} | parameters
    compare("LogisticRegressionCV", parameters, X, y, weights)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["binary", "multinomial"])
@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss"])
@pytest.mark.parametrize(("storage", "weights"), [(np.array, None), (sp.csc_matrix, WEIGHTS)])
def test_scores_of_all_Cs_at_once_are_the_scorers(y, scoring, storage, weights, monkeypatch):
    monkeypatch.setattr("farsa.estimators.logistic_folds.SCORED_TOGETHER", 100)
    outlying = X * np.where(np.arange(90) % 30, 1, -100)[:, None]  # so that chances are clipped
    options = {"Cs": 3, "l1_ratios": [0, 1], "use_legacy_attributes": False}
    options["cv"] = [(np.flatnonzero(np.arange(90) % 30), np.arange(45))]
    at_once, in_turn = (
        estimators.LogisticRegressionCV(scoring=way, **options).fit(storage(outlying), y, weights)
        for way in (scoring, get_scorer(scoring))
    )
    assert_allclose(at_once.scores_, in_turn.scores_, rtol=1e-6)


def test_folds_side_by_side_give_the_same_bits():
    one, three = (
        estimators.LogisticRegressionCV(Cs=3, n_jobs=jobs, use_legacy_attributes=False)
        for jobs in (1, 3)
    )
    one.fit(X, THREE), three.fit(X, THREE)
    for name in ("coef_", "coefs_paths_", "scores_", "n_iter_"):
        assert np.array_equal(getattr(one, name), getattr(three, name)), name


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_poisson_regressor(weights):
    compare("PoissonRegressor", {"alpha": 0.3}, X, COUNTS, weights)


def test_sparse_poisson_meets_its_optimality_conditions():
    model = estimators.PoissonRegressor(alpha=0.1, l1_ratio=1).fit(X, COUNTS)
    slopes, used = X.T @ (COUNTS - model.predict(X)) / len(X), model.coef_ != 0
    assert 0 < used.sum() < 6
    assert_allclose(slopes[used], 0.1 * np.sign(model.coef_[used]), atol=1e-5)
    assert (abs(slopes[~used]) < 0.1).all()


def test_group_lasso_meets_its_optimality_conditions():
    groups, weights = np.array(list("aabcab")), {"a": 2, "b": 1, "c": 1.5}
    model = estimators.GroupLasso(0.2, groups=groups, weights=weights).fit(X, SIGNAL)
    slopes, used = X.T @ (SIGNAL - model.predict(X)) / len(X), groups == "a"
    assert np.array_equal(model.coef_ != 0, used)
    assert_allclose(slopes[used], 0.4 * model.coef_[used] / np.linalg.norm(model.coef_), atol=1e-4)
    for label in "bc":
        assert np.linalg.norm(slopes[groups == label]) < 0.2 * weights[label]
    lasso = linear_model.Lasso(0.2, tol=1e-10).fit(X, SIGNAL)
    assert_close(estimators.GroupLasso(0.2).fit(X, SIGNAL).coef_, lasso.coef_, "single features")


@pytest.mark.parametrize(
    ("parameters", "data"),
    [({}, X), ({"assume_centered": True}, X), ({"covariance": "precomputed"}, np.cov(X.T))],
)
def test_graphical_lasso(parameters, data):
    model = compare("GraphicalLasso", {"alpha": 0.05, "enet_tol": 1e-12} | parameters, data)
    assert 6 < np.count_nonzero(model.precision_) < 36


@pytest.mark.parametrize("name", estimators.__all__)
def test_in_a_pipeline_under_a_parallel_grid_search(name):
    model = quick(name)
    key = next(key for key in ("alpha", "C", "eps", "tol") if key in model.get_params())
    grid = {f"{name.lower()}__{key}": [1e-1, 1e-3]}
    search = GridSearchCV(make_pipeline(StandardScaler(), model), grid, cv=3, error_score="raise")
    frame = pd.DataFrame(X, columns=list("abcdef"))
    serial, parallel = (
        clone(search).set_params(n_jobs=n).fit(frame, response(name)) for n in (1, 2)
    )
    assert_allclose(parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"])
    assert np.isfinite(parallel.best_score_)


@pytest.mark.parametrize("name", ["Lasso", "GroupLasso", "LogisticRegression", "PoissonRegressor"])
def test_warm_start(name):
    model = quick(name).set_params(warm_start=True)
    model.set_params(**({"C": 10} if name.startswith("Logistic") else {"alpha": 0.01}))
    y = response(name)
    first, cold = model.fit(X, y).coef_, model.n_iter_
    assert_allclose(model.fit(X, y).coef_, first, atol=1e-4)
    assert model.n_iter_ < cold
    assert model.fit(X[:, :3], y).coef_.shape[-1] == 3


def test_a_fit_that_is_cut_short_warns():
    with pytest.warns(farsa.ConvergenceWarning):
        estimators.LogisticRegression(max_iter=1).fit(X, TWO)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("Lasso", {"alpha": -1}, "alpha must be"),
        ("Lasso", {"alpha": np.nan}, "alpha must be"),
        ("Lasso", {"fit_intercept": "yes"}, "fit_intercept must be"),
        ("Lasso", {"tol": -1}, "tol must be"),
        ("ElasticNet", {"l1_ratio": 2}, "l1_ratio must be a number from 0 to 1"),
        ("GroupLasso", {"groups": [0, 1]}, "groups"),
        ("LassoCV", {"alphas": 0}, "alphas must be"),
        ("LassoCV", {"alphas": []}, "alphas is empty"),
        ("LassoCV", {"eps": 0}, "eps must be"),
        ("LassoCV", {"n_jobs": 0}, "n_jobs must be"),
        ("ElasticNetCV", {"l1_ratio": [0, 1]}, "l1_ratio=0 has no automatic grid"),
        ("LogisticRegression", {"C": 0}, "C must be"),
        ("LogisticRegression", {"penalty": "l3"}, "penalty must be"),
        ("LogisticRegressionCV", {"Cs": [1, -1]}, "each of Cs must be"),
        ("LogisticRegressionCV", {"cv": [np.split(THREE.argsort(), 2)]}, "no row of the class 2"),
        ("LogisticRegressionCV", {"cv": [(np.arange(90), np.arange(0))]}, "tests on no row"),
        ("LogisticRegressionCV", {"cv": []}, "cv has no folds"),
        ("GraphicalLasso", {"covariance": "given"}, "covariance must be"),
    ],
)
def test_a_bad_parameter_is_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        quick(name).set_params(**parameters).fit(X, response(name))


def test_a_constant_feature_has_no_precision():
    with pytest.raises(ValueError, match="feature 6 of X has no variance"):
        estimators.GraphicalLasso().fit(np.column_stack([X, np.full(90, 0.1)]))


def test_scikit_learn_is_needed_only_by_the_estimators(tmp_path):
    script = "import sys; sys.modules['sklearn'] = None; import farsa; import farsa.estimators"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"farsa.estimators needs scikit-learn" in run.stderr
