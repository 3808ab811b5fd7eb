"""The models and options that scikit-learn lacks, against cvxpy or an equivalent plain fit."""

import cvxpy as cp
import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from estimator_cases import COUNTS, SIGNAL, TASKS, THREE, TWO, WEIGHTS, X, quick, response
from numpy.testing import assert_allclose
from sklearn import linear_model, svm
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from farsa import estimators

FACTORS = np.array([1, 0.5, 0, 3, 1, 2])
GROUPS = np.array([0, 1, 2, 2, 0, 1])
OFFSET = np.sin(np.arange(90)) / 2
SIGNS = np.where(TWO == "yes", 1, -1)
ALPHA = 0.05
C = 1 / (ALPHA * WEIGHTS.sum())

MODELS = {
    "ElasticNet": ({"alpha": ALPHA}, SIGNAL, lambda z: (z - SIGNAL) ** 2 / 2),
    "LogisticRegression": ({"C": C}, TWO, lambda z: cp.logistic(-cp.multiply(SIGNS, z))),
    "PoissonRegressor": ({"alpha": ALPHA}, COUNTS, lambda z: cp.exp(z) - cp.multiply(COUNTS, z)),
    "GammaRegressor": (
        {"alpha": ALPHA},
        COUNTS + 1,
        lambda z: z + cp.multiply(COUNTS + 1, cp.exp(-z)),
    ),
    "SparseHuberRegressor": (
        {"alpha": ALPHA, "delta": 0.7},
        SIGNAL,
        lambda z: cp.huber(z - SIGNAL, 0.7) / 2,
    ),
    "SquaredHingeClassifier": ({"C": C}, TWO, lambda z: cp.pos(1 - cp.multiply(SIGNS, z)) ** 2),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("grouped", [False, True])
def test_weights_bounds_groups_and_an_offset(name, grouped):
    parameters, y, terms = MODELS[name]
    w, b = cp.Variable(6), cp.Variable()
    if grouped:
        options, constraints = {"groups": GROUPS, "penalty_weights": [1, 0.5, 3]}, []
        factors = np.array([1, 0.5, 3])[GROUPS]
        norm = sum(factors[g == GROUPS][0] * cp.norm(w[g == GROUPS]) for g in range(3))
    else:
        upper = np.array([0.2, 1, 1, 1, 0, np.inf])
        options = {"penalty_weights": FACTORS, "lower": -0.3, "upper": upper}
        factors, norm, constraints = FACTORS, FACTORS @ cp.abs(w), [w >= -0.3, w[:5] <= upper[:5]]
    loss = WEIGHTS @ terms(X @ w + b + OFFSET) / WEIGHTS.sum()
    cp.Problem(
        cp.Minimize(loss + ALPHA * (0.7 * norm + 0.15 * factors @ w**2)), constraints
    ).solve()
    model = getattr(estimators, name)(**parameters, l1_ratio=0.7, **options)
    model.fit(X, y, WEIGHTS, offset=OFFSET)
    assert_allclose(
        np.append(model.coef_, model.intercept_), np.append(w.value, b.value), atol=5e-4
    )


def test_an_infinite_weight_keeps_a_feature_out():
    weights = np.array([np.inf, 1, 1, 1, 1, 1])
    model = estimators.ElasticNetCV(alphas=5, penalty_weights=weights).fit(X, SIGNAL)
    without = linear_model.ElasticNetCV(alphas=5, tol=1e-10).fit(X[:, 1:], SIGNAL)
    assert_allclose(model.coef_, np.append(0, without.coef_), atol=1e-6)


def test_a_group_holds_the_coefficients_of_all_classes():
    model = estimators.LogisticRegression(C=0.1, l1_ratio=1, groups=GROUPS).fit(X, THREE)
    slopes = 0.1 * (np.eye(3)[THREE] - model.predict_proba(X)).T @ X
    for group in (GROUPS == 0, GROUPS == 1):
        coefficients = model.coef_[:, group]
        assert_allclose(slopes[:, group], coefficients / np.linalg.norm(coefficients), atol=1e-4)
    assert not model.coef_[:, GROUPS == 2].any() and np.linalg.norm(slopes[:, GROUPS == 2]) < 1


@pytest.mark.parametrize(
    ("name", "y", "options"),
    [
        ("GroupLasso", SIGNAL, {"groups": GROUPS, "weights": [1, 2, 1]}),
        ("ElasticNet", SIGNAL, {"groups": GROUPS}),
        ("Lasso", SIGNAL, {"penalty_weights": FACTORS, "lower": -1}),
        ("MultiTaskLasso", TASKS, {"penalty_weights": FACTORS}),
    ],
)
def test_cross_validation_scores_the_same_model(name, y, options):
    search = getattr(estimators, name + "CV")(alphas=3, cv=3, **options).fit(X, y)
    for alpha, errors in zip(search.alphas_, search.mse_path_, strict=True):
        model = getattr(estimators, name)(alpha, **options)
        scores = cross_val_score(model, X, y, cv=3, scoring="neg_mean_squared_error")
        assert_allclose(errors, -scores, rtol=1e-4)


def test_each_fold_is_standardised_by_its_own_rows():
    uneven, cv = X * np.geomspace(0.1, 100, 6) * np.linspace(1, 3, 90)[:, None], KFold(3)
    lasso = estimators.LassoCV(alphas=[0.2], cv=cv, standardize=True).fit(uneven, SIGNAL)
    plain = make_pipeline(StandardScaler(), linear_model.Lasso(0.2, tol=1e-10))
    scores = cross_val_score(plain, uneven, SIGNAL, cv=cv, scoring="neg_mean_squared_error")
    assert_allclose(lasso.mse_path_, -scores, rtol=1e-6)
    assert_allclose(lasso.predict(uneven), plain.fit(uneven, SIGNAL).predict(uneven), atol=1e-6)
    options = {"cv": cv, "scoring": "neg_log_loss"}
    search = estimators.LogisticRegressionCV(Cs=[0.1], standardize=True, **options).fit(uneven, TWO)
    plain = make_pipeline(StandardScaler(), linear_model.LogisticRegression(C=0.1, tol=1e-10))
    assert_allclose(
        search.scores_["yes"][:, 0], cross_val_score(plain, uneven, TWO, **options), rtol=1e-5
    )


def test_the_one_standard_error_rule_takes_the_strongest_penalty_within_reach():
    lasso = estimators.LassoCV(alphas=30, rule="1se").fit(X, SIGNAL)
    search = estimators.LogisticRegressionCV(
        Cs=np.geomspace(100, 0.01, 20), scoring="neg_log_loss", rule="1se"
    ).fit(X, TWO)
    curves = (
        (lasso.alphas_, lasso.mse_path_, lasso.alpha_),
        (-search.Cs_, -search.scores_["yes"].T, -search.C_[0]),
    )
    for strengths, errors, chosen in curves:
        means, best = errors.mean(axis=1), errors.mean(axis=1).argmin()
        limit = means[best] + errors[best].std(ddof=1) / np.sqrt(5)
        assert chosen == strengths[means <= limit].max() > strengths[best]
    assert_allclose(lasso.coef_, estimators.Lasso(lasso.alpha_).fit(X, SIGNAL).coef_, atol=1e-6)


def test_predictions_and_scores_take_the_offset():
    model = estimators.PoissonRegressor().fit(X, COUNTS, offset=OFFSET)
    assert_allclose(model.predict(X, offset=OFFSET), model.predict(X) * np.exp(OFFSET))
    shifted = estimators.LassoCV(alphas=4).fit(X, SIGNAL + OFFSET, offset=OFFSET)
    plain = estimators.LassoCV(alphas=4).fit(X, SIGNAL)
    assert_allclose(shifted.mse_path_, plain.mse_path_)
    with pytest.raises(ValueError, match="offset has shape"):
        model.predict(X, offset=OFFSET[1:])


@pytest.mark.parametrize(("y", "offset"), [(TWO, OFFSET), (THREE, X[:, 3:] / 2)])
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("scoring", ["neg_log_loss", get_scorer("neg_log_loss")])
def test_held_out_rows_are_scored_with_their_offset(y, offset, storage, scoring):
    cv = [(np.arange(60), np.arange(60, 90))]
    search = estimators.LogisticRegressionCV(
        Cs=[1], cv=cv, scoring=scoring, use_legacy_attributes=False
    )
    search.fit(storage(X), y, offset=offset)
    model = estimators.LogisticRegression().fit(X[:60], y[:60], offset=offset[:60])
    logs = model.predict_log_proba(X[60:], offset=offset[60:])
    assert_allclose(search.scores_, logs[model.classes_ == y[60:, None]].mean(), rtol=1e-5)


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_squared_hinge_fits_each_class_against_the_rest(l1_ratio):
    options = {"C": 0.1, "fit_intercept": False}
    ours = estimators.SquaredHingeClassifier(**options, l1_ratio=l1_ratio).fit(X, THREE)
    theirs = svm.LinearSVC("l1" if l1_ratio else "l2", **options, tol=1e-9, max_iter=10**5)
    assert_allclose(ours.coef_, theirs.fit(X, THREE).coef_, atol=1e-5)


def test_cox_minimises_the_partial_likelihood_and_reads_each_form_of_y():
    time, event, strata = np.exp(-SIGNAL), OFFSET > -0.3, np.arange(90) % 2
    w = cp.Variable(6)
    at_risk = (time >= time[:, None]) & (strata == strata[:, None])
    terms = [cp.log_sum_exp(X[at_risk[row]] @ w) - X[row] @ w for row in np.flatnonzero(event)]
    cp.Problem(cp.Minimize(sum(terms) / 90 + ALPHA * cp.norm1(w))).solve()
    records = np.array(list(zip(event, time, strict=True)), [("seen", bool), ("days", float)])
    for y in (np.column_stack([time, event]), records):
        model = estimators.CoxRegressor(ALPHA).fit(X, y, strata=strata)
        assert_allclose(model.coef_, w.value, atol=5e-4)
    risk, is_earlier = model.predict(X), (time[:, None] < time) & event[:, None]
    assert model.score(X, records) == pytest.approx((risk[:, None] > risk)[is_earlier].mean())
    with pytest.raises(ValueError, match="y must have two columns"):
        model.fit(X, X)


@pytest.mark.parametrize(
    ("name", "parameters", "offset"),
    [
        ("MultiTaskLassoCV", {"alphas": 2, "cv": 2}, X[:, 4:]),
        ("GammaRegressor", {"upper": 0.1}, OFFSET),
        ("SparseHuberRegressor", {"standardize": True}, OFFSET),
        ("SquaredHingeClassifier", {"C": 0.1}, X[:, 3:]),
        ("LogisticRegression", {"class_weight": {1: 0}}, X[:, 3:]),
    ],
)
def test_on_a_dask_array(name, parameters, offset):
    lazy, y = da.from_array(X, (50, 6)), response(name)
    spread, whole = (quick(name, **parameters).fit(A, y, offset=offset) for A in (lazy, X))
    assert_allclose(spread.coef_, whole.coef_, atol=1e-4)
    assert_allclose(spread.predict(lazy).compute(), whole.predict(X), atol=1e-3)
