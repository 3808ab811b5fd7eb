import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from estimator_cases import (
    CLASSES,
    COUNTS,
    SHARED,
    SIGNAL,
    TASKS,
    THREE,
    TWO,
    WEIGHTS,
    X,
    assert_close,
    compare,
    quick,
    response,
    their_class,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn import covariance, linear_model
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import farsa
from farsa import estimators
from farsa.matrices.row_space import row_space

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:sklearn")


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.filterwarnings("ignore:The least populated class")  # in one check's tiny data
def test_check_estimator(name):
    outcomes = check_estimator(quick(name), on_skip=None)
    unpassed = {outcome["check_name"] for outcome in outcomes if outcome["status"] != "passed"}
    assert unpassed <= {"check_array_api_input"}  # which runs only under SCIPY_ARRAY_API
    assert len(outcomes) > 30


@pytest.mark.parametrize("name", SHARED)
def test_every_parameter_of_scikit_learn_is_accepted(name):
    ours, theirs = (inspect.signature(c).parameters for c in (type(quick(name)), their_class(name)))
    for key, parameter in theirs.items():
        assert ours[key].kind == parameter.kind
        if key not in ("tol", "max_iter") and parameter.default != "warn":
            assert ours[key].default == parameter.default, key
    model = getattr(estimators, name)(**their_class(name)().get_params())
    assert isinstance(model.fit(X, response(name)), their_class(name))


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
    monkeypatch.setattr("farsa.selection.class_scores.SCORED_TOGETHER", 100)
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
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("PoissonRegressor", {}),
        ("GammaRegressor", {}),
        *(("TweedieRegressor", {"power": power}) for power in (0, 1, 1.5, 3)),
    ],
)
def test_generalised_linear_models(name, parameters, weights):
    compare(name, {"alpha": 0.3} | parameters, X, COUNTS + (name[0] != "P"), weights)


def test_without_a_penalty_equal_columns_get_equal_coefficients():
    single = linear_model.PoissonRegressor(alpha=0, tol=1e-10).fit(X, COUNTS).coef_
    double = estimators.PoissonRegressor(alpha=0).fit(np.hstack([X, X]), COUNTS).coef_
    assert_allclose(double, np.tile(single / 2, 2), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "parameters", "weights"),
    [
        ("MultiTaskLasso", {"alpha": 0.2}, None),
        ("MultiTaskElasticNet", {"alpha": 0.2, "fit_intercept": False}, WEIGHTS),
        ("MultiTaskLassoCV", {"alphas": 6}, WEIGHTS),
        ("MultiTaskElasticNetCV", {"alphas": 6, "l1_ratio": [0.3, 0.9]}, None),
    ],
)
def test_multi_task(name, parameters, weights):
    compare(name, parameters, X, TASKS, weights)


@pytest.mark.parametrize(
    ("name", "y", "options"),
    [
        ("lasso_path", SIGNAL, {"alphas": 7}),
        ("lasso_path", TASKS, {"alphas": [0.01, 0.5]}),
        ("enet_path", SIGNAL, {"alphas": 7, "positive": True, "eps": 0.1}),
        ("enet_path", TASKS[:, :1], {"alphas": 7, "l1_ratio": 0.3}),
    ],
)
def test_path_functions(name, y, options):
    ours = getattr(estimators, name)(X, y, return_n_iter=True, **options)
    theirs = getattr(linear_model, name)(X, y, tol=1e-12, **options)
    for mine, other in zip(ours, theirs, strict=False):
        assert_close(mine, other, name)
    assert len(ours[3]) == len(ours[0])


@pytest.mark.parametrize("y", [TWO, THREE], ids=["binary", "multinomial"])
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
def test_a_ridge_on_wide_data_is_fitted_in_the_span_of_the_rows(y, storage, monkeypatch):
    monkeypatch.setattr("farsa.estimators.shared.classifier.MOST_FACTORED", 10)
    wide = storage(np.hstack([X[:30], np.cos(np.outer(range(30), range(90)))]))
    assert row_space(wide, 50).coordinates.shape == (30, 30)
    compare("LogisticRegression", {}, wide, y[:30], WEIGHTS[:30])
    compare("LogisticRegressionCV", {"Cs": [0.01, 1], "cv": 3}, wide, y[:30])


def test_a_weak_ridge_on_wide_data_does_not_fit_rounding_errors():
    wide = np.random.default_rng(0).standard_normal((40, 200))
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        model = estimators.LogisticRegression(C=np.inf).fit(wide, np.arange(40) % 2)
    assert 0 < abs(model.coef_).max() < 1e3


def test_graphical_lasso_cv():
    ours = estimators.GraphicalLassoCV(n_refinements=2).fit(X)
    theirs = covariance.GraphicalLassoCV(n_refinements=2, tol=1e-9, enet_tol=1e-12).fit(X)
    for name in ("alpha_", "precision_", "location_"):
        assert_close(getattr(ours, name), getattr(theirs, name), name)
    assert_close(ours.cv_results_, theirs.cv_results_, "cv_results_")
    pair = estimators.graphical_lasso(np.cov(X.T, ddof=0), ours.alpha_)
    assert_allclose(pair, [ours.covariance_, ours.precision_], atol=1e-6)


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


@pytest.mark.parametrize("name", ["Lasso", "LassoCV", "LogisticRegressionCV", "GraphicalLasso"])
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


def test_warm_start_begins_at_coefficients_that_were_assigned():
    fitted, model = estimators.Lasso(0.01).fit(X, SIGNAL), estimators.Lasso(0.01, warm_start=True)
    model.coef_, model.intercept_ = fitted.coef_, fitted.intercept_
    assert model.fit(X, SIGNAL).n_iter_ == 0 < fitted.n_iter_


@pytest.mark.parametrize("name", ["LogisticRegression", "LogisticRegressionCV", "GammaRegressor"])
def test_a_fit_that_is_cut_short_warns_once_as_both_libraries_do(name):
    with pytest.warns(farsa.ConvergenceWarning) as caught:
        quick(name, max_iter=1).fit(X, response(name))
    [warning] = caught
    assert issubclass(warning.category, ConvergenceWarning) and warning.filename == __file__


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
        ("LogisticRegressionCV", {"cv": [(np.arange(90), np.arange(0))]}, "tests on no row"),
        ("LogisticRegressionCV", {"cv": []}, "cv has no folds"),
        ("GraphicalLasso", {"covariance": "given"}, "covariance must be"),
        ("GraphicalLassoCV", {"alphas": [0, 1]}, "must be > 0"),
        ("Lasso", {"penalty_weights": [1, 2]}, "penalty_weights has shape"),
        ("Lasso", {"penalty_weights": -np.ones(6)}, "penalty_weights must be"),
        ("Lasso", {"lower": 1}, "lower"),
        ("Lasso", {"groups": range(6), "upper": 1}, "groups cannot be combined"),
        ("LassoCV", {"rule": "2se"}, "rule must be 'min' or '1se'"),
        ("LogisticRegression", {"groups": range(6)}, "no effect on a ridge"),
        ("TweedieRegressor", {"link": "log", "l1_ratio": 1}, "not convex"),
        ("TweedieRegressor", {"power": 2}, "y must be positive, but has 0 at index"),
        ("SparseHuberRegressor", {"delta": 0}, "delta"),
        ("CoxRegressor", {"ties": "exact"}, "ties"),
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
