"""Dask collections under the local scheduler, against the same rows in one array."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from clusters import PROBLEMS, ROWS, SPREAD, X, frame, noisy, sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.metrics import get_scorer

import farsa
from farsa import estimators
from farsa.cluster.spread import Spread

random = np.random.default_rng(1)
WEIGHTS = random.random(ROWS) * (np.arange(ROWS) >= 500)  # a whole block has none


def assert_same(spread, whole):
    assert spread.converged
    assert spread.objective == pytest.approx(whole.objective, 1e-9)
    assert spread.objective - spread.gap <= whole.objective
    assert spread.gap <= 1e-6 * abs(whole.objective)
    np.testing.assert_allclose(spread.x, whole.x, atol=1e-4)
    np.testing.assert_allclose(spread.intercept, whole.intercept, atol=1e-4)


@pytest.mark.parametrize("storage", SPREAD)
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_loss_on_every_collection(name, storage):
    kind, y, lam = PROBLEMS[name]
    offset = random.standard_normal((ROWS, 3) if name == "multinomial" else ROWS) / 5
    options = {"intercept": True, "standardize": storage != "dense"}
    whole = kind(X, y, weights=WEIGHTS, offset=offset, **options)
    weights = dd.from_pandas(pd.Series(WEIGHTS), npartitions=2)
    loss = kind(
        SPREAD[storage](X), da.from_array(y, 377), weights=weights, offset=offset, **options
    )
    assert isinstance(loss, kind) and loss.is_remote
    assert_same(farsa.solve(loss, lam, tol=1e-10), farsa.solve(whole, lam, tol=1e-10))


@settings(max_examples=15)
@given(st.lists(st.integers(0, 60), max_size=6), st.sampled_from(list(PROBLEMS)))
def test_the_cuts_do_not_matter_even_if_a_block_has_one_class(cuts, name):
    kind, y, lam = PROBLEMS[name]
    order = np.argsort(y[:60], kind="stable")
    chunks = tuple(np.diff([0, *sorted(cuts), 60]).tolist())
    loss, whole = (kind(A, y[order]) for A in (da.from_array(X[order], (chunks, -1)), X[order]))
    lam /= 20 if name == "least squares" else 1
    assert farsa.solve(loss, lam, tol=1e-10).objective == pytest.approx(
        farsa.solve(whole, lam, tol=1e-10).objective, 1e-9
    )


@pytest.mark.parametrize(
    ("penalty", "settings"),
    [
        (farsa.GroupNorm(0.02, np.arange(12) // 3), {}),
        (farsa.L1([0, 0, np.inf] + [0.01] * 9, positive=True), {}),
        (0.01, {"options": {"subproblem": "coordinate-descent"}}),
        (0.01, {"method": "farsa-reference"}),
    ],
)
def test_other_penalties_and_methods(penalty, settings):
    kind, y, _ = PROBLEMS["logistic"]
    spread, whole = (
        farsa.solve(kind(A, y, intercept=True, save_hessian="thesis"), penalty, **settings)
        for A in (sparse(X, 500), X)
    )
    assert spread.objective == pytest.approx(whole.objective, 1e-6)
    assert spread.objective - spread.gap <= whole.objective


def test_many_columns_use_a_working_set():
    A = sp.random_array((600, 3000), density=0.01, format="csr", rng=random)
    y = A[:, :300].sum(axis=1) + random.logistic(size=600) / 5 > 1.5
    spread, whole = (
        farsa.solve(farsa.Logistic(B, y, intercept=True), 1e-3, tol=1e-10)
        for B in (sparse(A, (200, -1)), A)
    )
    assert_same(spread, whole)


@pytest.mark.parametrize("name", ["logistic", "least squares"])
def test_paths_and_cross_validation(name):
    kind, y, _ = PROBLEMS[name]
    labels = np.arange(ROWS) % 2
    spread, whole = (
        farsa.cross_validate(kind(A, y, intercept=True), n_lams=4, folds=folds, tol=1e-10)
        for A, folds in ((frame(X), da.from_array(labels, 900)), (X, labels))
    )
    np.testing.assert_allclose(spread.lams, whole.lams, rtol=1e-9)
    np.testing.assert_allclose(spread.errors, whole.errors, rtol=1e-4)
    np.testing.assert_allclose(spread.path.x, whole.path.x, atol=1e-4)


def test_tiny_chunks_are_joined_and_the_sum_does_not_depend_on_threads():
    kind, y, lam = PROBLEMS["logistic"]
    loss = kind(da.from_array(X, (5, -1)), y)
    assert 16 < len(loss.blocks.values) <= 64
    one, three = (farsa.solve(loss, lam, threads=count) for count in (1, 3))
    assert one.x.tobytes() == three.x.tobytes()
    assert one.objective == pytest.approx(farsa.solve(kind(X, y), lam).objective, 1e-6)


def test_a_long_line_search_takes_three_rounds(monkeypatch):
    kind, y, lam = PROBLEMS["poisson"]
    y, rounds, fetch = 1000 * y, [], Spread._fetch
    loss, options = kind(SPREAD["dense"](X), y), {"max_iter": 1}
    monkeypatch.setattr(Spread, "_fetch", lambda *given: rounds.append(1) or fetch(*given))
    with pytest.warns(farsa.ConvergenceWarning):
        spread, whole = (farsa.solve(each, lam, **options) for each in (loss, kind(X, y)))
    assert spread.history[0].backtracks == whole.history[0].backtracks > 5
    assert len(rounds) == 1 + 3 + 1  # H, the search, the gap


def spoilt(array, place, value):
    array = np.array(array, object if isinstance(value, str) else float)
    array[place] = value
    return array


@pytest.mark.parametrize("storage", ["dense", "sparse", "frame"])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_bad_entry_is_named_by_its_row_in_the_whole(storage, intercept):
    bad = SPREAD[storage](spoilt(X, ([1234, 1400], 7), np.nan))
    with pytest.raises(ValueError, match="X has NaN at row 1234, column 7"):
        farsa.Logistic(bad, noisy > 0, intercept=intercept)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (farsa.LeastSquares, {"y": spoilt(noisy, 1100, np.inf)}, "y has infinity at index 1100"),
        (farsa.Logistic, {"y": spoilt(noisy > 0, [700, 1100], np.nan)}, "y has NaN at index 700"),
        (farsa.Logistic, {"y": np.arange(ROWS) // 500}, "exactly two classes, but has 3"),
        (farsa.Poisson, {"y": spoilt(abs(noisy), 999, -1)}, "has -1 at index 999"),
        (farsa.LeastSquares, {"weights": spoilt(WEIGHTS, 1499, -2)}, "has -2 at index 1499"),
        (farsa.LeastSquares, {"weights": 0 * WEIGHTS}, "weights are all zero"),
        (farsa.LeastSquares, {"offset": spoilt(noisy, 501, "a")}, "has 'a' at index 501"),
        (farsa.LeastSquares, {"y": noisy[1:]}, "y has 1499 entries, but X has 1500 rows"),
        (farsa.LeastSquares, {"y": da.zeros(7)}, "y has 7 entries, but X has 1500 rows"),
        (farsa.LeastSquares, {"X": da.zeros(ROWS)}, "X must be a matrix"),
        (farsa.LeastSquares, {"X": da.zeros((0, 3))}, "X has no rows"),
    ],
)
def test_other_bad_input(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(**{"X": SPREAD["dense"](X), "y": noisy} | arguments)


def shuffled_frames():
    table = pd.DataFrame({"a": noisy, "b": X[:, 0], "key": np.arange(ROWS) * 7 % 40})
    whole = dd.from_pandas(table.assign(y=3 * table.a - 2 * table.b), npartitions=5)
    other = dd.from_pandas(pd.DataFrame({"key": range(40), "c": 1.0}), npartitions=3)
    return {
        "sort_values": lambda: whole.sort_values("key"),
        "set_index": lambda: whole.set_index("key"),
        "shuffle": lambda: whole.shuffle("key"),
        "merge": lambda: whole.merge(other, on="key", broadcast=False),
        "twice, on disk": lambda: whole.shuffle("a", shuffle_method="disk").sort_values("key"),
    }


@pytest.mark.parametrize(
    ("how", "as_arrays"), [*((how, False) for how in shuffled_frames()), ("merge", True)]
)
def test_the_rows_of_a_shuffled_frame_stay_together(how, as_arrays):
    table = shuffled_frames()[how]()
    A, y = (part.values if as_arrays else part for part in (table[["a", "b"]], table.y))
    result = farsa.solve(farsa.LeastSquares(A, y), 1e-6, tol=1e-10)
    np.testing.assert_allclose(result.x, [3, -2], atol=1e-6)


def test_a_shuffled_frame_keeps_its_order_for_what_is_computed_later():
    table = shuffled_frames()["shuffle"]()
    A, targets = table[["a", "b"]], table[["y", "b"]]
    fitted = estimators.Lasso(1e-9, tol=1e-10).fit(A, targets)
    np.testing.assert_allclose(fitted.coef_, [[3, -2], [0, 1]], atol=1e-6)
    assert fitted.score(A, targets, sample_weight=table.key) == pytest.approx(1)


def test_such_a_loss_refuses_to_be_pickled():
    with pytest.raises(TypeError, match="build it again"):
        pickle.dumps(farsa.LeastSquares(frame(X), noisy))


LABELS, THREE = PROBLEMS["logistic"][1], PROBLEMS["multinomial"][1]
FITS = [
    (estimators.Lasso(0.05), np.column_stack([noisy, -noisy])),
    (estimators.ElasticNet(0.05), noisy),
    (estimators.GroupLasso(0.05, groups=np.arange(12) // 2), noisy),
    (estimators.LassoCV(alphas=4, cv=2), noisy),
    (estimators.ElasticNetCV(alphas=[0.1, 0.01], cv=2), noisy),
    (estimators.PoissonRegressor(alpha=0.01), PROBLEMS["poisson"][1]),
    (estimators.LogisticRegression(C=0.1, l1_ratio=1, class_weight="balanced"), LABELS),
    (estimators.LogisticRegression(C=0.1, class_weight={0: 3}), THREE),
    (estimators.LogisticRegressionCV(Cs=[1e-4, 1], cv=2), LABELS),
]


@pytest.mark.parametrize(("estimator", "y"), FITS)
@pytest.mark.parametrize("storage", ["sparse", "frame"])
def test_estimators_fit_and_predict(estimator, y, storage):
    spread, weights = SPREAD[storage](X), WEIGHTS + 0.1
    whole = clone(estimator).fit(X, y, sample_weight=weights)
    fitted = clone(estimator).fit(spread, da.from_array(y, 600), sample_weight=weights)
    np.testing.assert_allclose(fitted.coef_, whole.coef_, atol=1e-4)
    assert hasattr(fitted, "feature_names_in_") == (storage == "frame")
    lazy_y = frame(y[:, None])["x0"] if y.ndim == 1 else y
    score = fitted.score(spread, lazy_y, sample_weight=da.from_array(weights, 400))
    assert score == pytest.approx(whole.score(X, y, sample_weight=weights), abs=1e-3)
    for name in ("predict", "predict_proba", "decision_function"):
        if hasattr(whole, name):
            lazy, expected = getattr(fitted, name)(spread), getattr(whole, name)(X)
            assert isinstance(lazy, da.Array) and lazy.ndim == expected.ndim
            if expected.dtype.kind == "f":
                np.testing.assert_allclose(lazy.compute(), expected, atol=1e-3)
            else:
                np.testing.assert_array_equal(lazy.compute(), expected)


@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss"])
def test_scores_summed_over_blocks_are_near_those_of_other_folds(scoring):
    estimator = estimators.LogisticRegressionCV(
        Cs=[1e-3, 1], cv=2, scoring=scoring, use_legacy_attributes=False
    )
    spread, whole = (clone(estimator).fit(A, THREE) for A in (SPREAD["dense"](X), X))
    np.testing.assert_allclose(spread.scores_.mean(axis=0), whole.scores_.mean(axis=0), atol=0.02)
    assert whole.score(frame(X).values, THREE) == pytest.approx(
        get_scorer(scoring)(whole, X, THREE)
    )


@pytest.mark.parametrize("centred", [False, True])
def test_graphical_lasso(centred):
    estimator = estimators.GraphicalLasso(0.01, assume_centered=centred)
    spread, whole = (clone(estimator).fit(A) for A in (sparse(X, 500), X))
    np.testing.assert_allclose(spread.precision_, whole.precision_, atol=1e-6)
    np.testing.assert_allclose(spread.location_, whole.location_, atol=1e-12)


def test_estimators_refuse_what_needs_all_rows_at_once():
    with pytest.raises(ValueError, match="cv must be None or a count"):
        estimators.LassoCV(cv=[([0], [1])]).fit(frame(X), noisy)
    with pytest.raises(ValueError, match="scoring must be 'accuracy' or 'neg_log_loss'"):
        estimators.LogisticRegressionCV(scoring="roc_auc").fit(frame(X), LABELS)
    with pytest.raises(ValueError, match="feature names should match"):
        estimators.Lasso().fit(frame(X), noisy).predict(frame(X).rename(columns={"x0": "a"}))
