"""Paths and cross-validation."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso, LassoCV, lasso_path
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import farsa
from farsa.selection.folds import make_splits

X, Y, LABELS = generate(rows=150, columns=400, density=0.3)
GROUPS = np.arange(400) % 80
LOSSES = {
    "least squares": lambda: farsa.LeastSquares(X, Y + 3, intercept=True),
    "logistic": lambda: farsa.Logistic(sp.csr_matrix(X), LABELS, intercept=True, standardize=True),
    "poisson": lambda: farsa.Poisson(
        X, np.round(abs(Y)), intercept=True, offset=np.log1p(abs(X[:, 0]))
    ),
    "multinomial": lambda: farsa.Multinomial(X, np.digitize(Y, [-3, 3]), intercept=True),
    "quadratic": lambda: farsa.Quadratic(X.T @ X, X.T @ Y),
}
FREE_FIRST = np.append(0, np.ones(399))
PENALTIES = {
    "l1": lambda lam: lam * FREE_FIRST,
    "elastic net": lambda lam: farsa.L1(lam * FREE_FIRST, l2=lam * FREE_FIRST),
    "positive": lambda lam: farsa.L1(lam * FREE_FIRST, positive=True),
    "groups": lambda lam: farsa.GroupNorm(lam, np.append(-1, GROUPS[1:]), weights=FREE_FIRST[:81]),
}


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_a_path_starts_where_all_is_zero_and_matches_cold_solves(loss, penalty):
    loss, penalty = LOSSES[loss](), PENALTIES[penalty]
    path = farsa.path(loss, penalty(1.0), n_lams=25, lam_ratio=0.05)
    assert path.lams == pytest.approx(path.lams[0] * np.geomspace(1, 0.05, 25))
    assert not path.results[0].x[1:].any()
    assert farsa.solve(loss, penalty(0.995 * path.lams[0]), tol=1e-10).x[1:].any()
    for lam, result in zip(path.lams[::4], path.results[::4], strict=True):
        assert result.objective == pytest.approx(
            farsa.solve(loss, penalty(lam), tol=1e-9).objective, rel=1e-6
        )


def test_a_path_agrees_with_scikit_learn_and_forms_h_once():
    tall = X[:, :30]
    alphas, coefficients, _ = lasso_path(tall, Y, tol=1e-12, max_iter=10_000)
    path = farsa.path(farsa.LeastSquares(tall, Y), tol=1e-12)
    np.testing.assert_allclose(path.lams, alphas * len(Y))
    np.testing.assert_allclose(path.x, coefficients.T, atol=1e-5)
    assert sum(result.counts["hessians"] for result in path.results) == 1


def test_an_inverse_covariance_path_starts_at_a_diagonal():
    S = np.cov(X[:, :20].T)
    path = farsa.path(farsa.InverseCovariance(S), n_lams=5, lam_ratio=0.1)
    assert path.lams[0] == pytest.approx(abs(np.triu(S, 1)).max())
    np.testing.assert_allclose(path.x[0], np.diag(1 / (S.diagonal() + path.lams[0])), atol=2e-3)
    assert np.count_nonzero(path.x[-1]) > 100


@pytest.mark.parametrize(
    "loss", [farsa.LeastSquares, farsa.Logistic, farsa.Poisson, farsa.Multinomial]
)
def test_weights_repeat_rows(loss):
    rows, y, weights = X[:6, :7] + 1, np.array([1, 0, 1, 0, 1, 1]), np.array([0, 1, 3, 1, 2, 1])
    options, settings = {"intercept": True, "standardize": True}, {"n_lams": 10, "tol": 1e-12}
    penalty = farsa.L1(1.0, l2=0.5)
    weighted = farsa.path(loss(rows, y, weights=weights, **options), penalty, **settings)
    repeated = farsa.path(
        loss(rows.repeat(weights, 0), y.repeat(weights), **options), penalty, **settings
    )
    np.testing.assert_allclose(weighted.lams, repeated.lams)
    np.testing.assert_allclose(weighted.x, repeated.x, atol=1e-4)


def test_each_lambda_has_its_own_status():
    with pytest.warns(farsa.ConvergenceWarning, match="9 of the fits") as caught:
        path = farsa.path(farsa.Logistic(X, LABELS), n_lams=10, max_iter=1)
    assert len(caught) == 1
    assert [result.status for result in path.results] == ["converged"] + ["max_iter"] * 9


def test_given_lams_stop_and_progress(capsys):
    loss = farsa.LeastSquares(X[:, :9], Y)
    assert farsa.path(loss, lams=[0, 5, 2]).lams.tolist() == [5, 2, 0]
    assert not capsys.readouterr().err
    path = farsa.path(loss, stop=lambda result: np.count_nonzero(result.x) > 3, progress=True)
    assert [np.count_nonzero(x) > 3 for x in path.x] == [False] * (len(path.lams) - 1) + [True]
    assert "lambda" in capsys.readouterr().err


def test_cross_validation_agrees_with_scikit_learn():
    data, folds = X[:, :60], KFold(5)
    theirs = LassoCV(cv=folds, tol=1e-12, max_iter=100_000).fit(data, Y)
    loss = farsa.LeastSquares(data, Y, intercept=True)
    for given in (
        folds.split(data),
        np.arange(150) // 30,
        list("abcde"[i // 30] for i in range(150)),
    ):
        ours = farsa.cross_validate(loss, folds=given, tol=1e-12)
        np.testing.assert_allclose(ours.errors, theirs.mse_path_.T, rtol=1e-5)
        assert ours.lam_min == pytest.approx(theirs.alpha_ * 150)
    np.testing.assert_allclose(ours.result_min.x, theirs.coef_, atol=1e-5)
    threshold = ours.mean.min() + theirs.mse_path_[ours.index_min].std(ddof=1) / np.sqrt(5)
    assert ours.lam_1se == ours.lams[ours.mean <= threshold].max() > ours.lam_min


@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix])
def test_each_fold_is_standardised_by_its_own_rows(storage):
    data = X[:, :20] * np.where(np.arange(150) < 50, 5, 1)[:, None]
    loss = farsa.LeastSquares(storage(data), Y, intercept=True, standardize=True)
    ours = farsa.cross_validate(loss, folds=np.arange(150) // 50, lams=[30.0], tol=1e-12)
    model = make_pipeline(StandardScaler(), Lasso(30 / 150, tol=1e-12))
    theirs = cross_val_score(model, data, Y, cv=KFold(3), scoring="neg_mean_squared_error")
    np.testing.assert_allclose(ours.errors[:, 0], -theirs, rtol=1e-5)


def test_held_out_errors_of_classes_are_mean_losses():
    classes, folds = np.digitize(Y, [-3, 3]), np.arange(150) % 2
    ours = farsa.cross_validate(
        farsa.Multinomial(X, classes, intercept=True), folds=folds, lams=[0.03], tol=1e-12
    )
    fit = farsa.solve(farsa.Multinomial(X[1::2], classes[1::2], intercept=True), 0.03, tol=1e-12)
    z = X[::2] @ fit.x + fit.intercept
    expected = np.mean(np.log(np.exp(z).sum(axis=1)) - z[np.arange(75), classes[::2]])
    assert ours.errors[0, 0] == pytest.approx(expected, rel=1e-4)


def test_folds_are_stratified_seeded_and_independent_of_threads():
    rare = np.arange(150) < 10
    loss = farsa.Logistic(X[:, :30], rare, intercept=True)
    tests = [test.value for _, test in make_splits(loss, 5, 0)]
    assert [(test.sum(), rare[test].sum()) for test in tests] == [(30, 2)] * 5
    errors = [
        farsa.cross_validate(
            loss, n_lams=5, lam_ratio=0.1, seed=seed, threads=threads
        ).errors.tobytes()
        for seed, threads in [(0, 1), (0, 3), (1, 3)]
    ]
    assert errors[0] == errors[1] != errors[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"folds": 1}, "folds must be a whole number from 2 to 150"),
        ({"folds": np.zeros(150)}, "fold 0 no row with any weight to fit on"),
        ({"folds": np.arange(9)}, "folds has 9 entries"),
        ({"folds": [([0, 1], [999])]}, "pairs of training and test rows"),
        ({"folds": None}, "folds must be a count"),
        ({"folds": LABELS}, "without fold 0, the class -1.0 has no weight"),
        ({"lams": [1, -1]}, "lams must not be negative, but has -1 at index 1"),
        ({"lam_ratio": 2}, "lam_ratio must be at most 1"),
        ({"penalty": 0}, "give lams"),
        (
            {"method": "farsa-reference", "penalty": farsa.GroupNorm(1, GROUPS)},
            "cannot take a GroupNorm",
        ),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        farsa.cross_validate(farsa.Logistic(X, LABELS, intercept=True), **{"n_lams": 2} | arguments)


def test_the_standard_error_leaves_out_each_folds_constant():
    random = np.random.default_rng(0)
    data = random.standard_normal((200, 6))
    loss = farsa.Poisson(data, random.poisson(20 * np.exp(0.3 * data[:, 0])), intercept=True)
    chosen = farsa.cross_validate(loss, folds=np.arange(200) % 5, n_lams=20)
    assert chosen.lam_1se == pytest.approx(1.19953, 1e-5)  # as from glmnet
    assert chosen.mean.max() < -30  # still the mean loss, with its constant


@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array, aslinearoperator])
def test_repeated_rows_count_as_often_as_they_stand(storage):
    random, data = np.random.default_rng(0), X[:, :20]
    pairs = [(random.integers(100, size=100), random.integers(100, 150, size=60)) for _ in range(3)]
    loss = farsa.LeastSquares(storage(data), Y, intercept=True)
    ours = farsa.cross_validate(loss, folds=pairs, lams=[15.0], tol=1e-12)
    theirs = cross_val_score(
        Lasso(15 / 150, tol=1e-12), data, Y, cv=pairs, scoring="neg_mean_squared_error"
    )
    np.testing.assert_allclose(ours.errors[:, 0], -theirs, rtol=1e-5)


def test_held_out_errors_take_weights_and_offsets():
    classes, folds, weights = np.digitize(Y, [-3, 3]), np.arange(150) % 2, np.arange(150) % 3
    offset, data = X[:, :3] / 2, sp.csr_array(X[:, 3:40])
    options = {"intercept": True, "standardize": True}
    loss = farsa.Multinomial(data, classes, weights=weights, offset=offset, **options)
    ours = farsa.cross_validate(loss, folds=folds, lams=[0.1, 0.03], tol=1e-12)
    rest = farsa.Multinomial(
        data[1::2], classes[1::2], weights=weights[1::2], offset=offset[1::2], **options
    )
    fit = farsa.solve(rest, 0.03, tol=1e-12)
    z = data[::2] @ fit.x + fit.intercept + offset[::2]
    terms = np.log(np.exp(z).sum(axis=1)) - z[np.arange(75), classes[::2]]
    assert ours.errors[0, 1] == pytest.approx(np.average(terms, weights=weights[::2]), rel=1e-5)


@pytest.mark.parametrize("function", [farsa.path, farsa.cross_validate])
def test_a_grid_given_as_the_penalty_is_pointed_to_lams(function):
    X, y, _ = generate(rows=30, columns=5)
    with pytest.raises(ValueError, match=r"has 2 entries, but .* write lams="):
        function(farsa.LeastSquares(X, y), [0.1, 0.01])


@pytest.mark.parametrize("storage", [np.asarray, np.asfortranarray, np.float32, sp.csr_array])
@pytest.mark.parametrize("fraction", [0.02, 0.8])
def test_a_path_packs_only_the_rows_with_weight(storage, fraction):
    X, _, y = generate(rows=50_000, columns=10)
    X, rows = storage(X), np.random.default_rng(0).random(50_000) < fraction
    loss = farsa.Logistic(X, y, weights=1.0 * rows, intercept=True)
    tracemalloc.start()
    found = farsa.path(loss)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = farsa.path(farsa.Logistic(X[rows], y[rows], intercept=True), lams=found.lams)
    np.testing.assert_allclose(found.x, expected.x, atol=1e-4)
    assert fraction > 0.5 or peak < 20 * 8 * len(y)  # far below a vector for each lambda
