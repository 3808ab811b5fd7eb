"""Least squares with a matrix Y, against cvxpy, scikit-learn and one response at a time."""

import cvxpy as cp
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import MultiTaskLassoCV

import farsa
from farsa.losses.responses import lassos
from farsa.rows.condensed import PackedCondensed


def problem(rows, columns, responses, density=0.6, seed=0):
    X, random = generate(seed, rows, columns, density)[0], np.random.default_rng(seed)
    Y = X[:, :6] @ random.standard_normal((6, responses)) + random.standard_normal(
        (rows, responses)
    )
    return X, Y + np.arange(responses)


X, Y = problem(40, 9, 5)
WEIGHTS, OFFSET = np.arange(40) % 4 / 2, np.cos(Y)
LAMS = 4.0 * (np.arange(45).reshape(9, 5) % 7 > 0)
PENALTIES = {
    "l1": (4.0, lambda x: 4 * cp.sum(cp.abs(x)), False),
    "free and ridge": (
        farsa.L1(LAMS, l2=LAMS / 2),
        lambda x: cp.sum(cp.multiply(LAMS, cp.abs(x) + cp.square(x) / 4)),
        False,
    ),
    "positive": (farsa.L1(LAMS, positive=True), lambda x: cp.sum(cp.multiply(LAMS, x)), True),
    "multi-task": (
        farsa.GroupNorm(9.0, np.arange(9), weights=np.arange(9) > 0),
        lambda x: 9 * cp.sum(cp.norm(x[1:], axis=1)),
        False,
    ),
}


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("rows", [40, 14])
def test_it_agrees_with_cvxpy(rows, penalty):
    (ours, theirs, is_positive), weights = PENALTIES[penalty], WEIGHTS[:rows]
    spreads = np.sqrt(np.diag(np.cov(X[:rows].T, aweights=weights, ddof=0)))
    x, b = cp.Variable((9, 5), nonneg=is_positive), cp.Variable((1, 5))
    fit = X[:rows] / spreads @ x + np.ones((rows, 1)) @ b + OFFSET[:rows] - Y[:rows]
    best = minimum(cp.sum(weights @ cp.square(fit)) / 2 + theirs(x))
    options = {"weights": weights, "offset": OFFSET[:rows], "intercept": True, "standardize": True}
    for storage in (np.asarray, sp.csr_array, sp.csc_array):
        loss = farsa.LeastSquares(storage(X[:rows]), Y[:rows], **options)
        results = (
            farsa.solve(loss, ours),
            farsa.solve(loss, ours, max_time=1e6),  # which keeps the kernels from proposing
            farsa.path(loss, ours, lams=np.geomspace(5, 1, 60)).results[-1],
        )
        for result in results:
            assert result.converged
            assert result.objective == pytest.approx(best, rel=1e-6)
            assert result.objective - result.gap <= best * (1 + 1e-8)
            z = X[:rows] @ result.x + result.intercept + OFFSET[:rows]
            assert weights @ (z - Y[:rows] - fit.value) ** 2 == pytest.approx(0, abs=1e-5 * best)


@pytest.mark.parametrize("lam", [1.0, 0.02, 1e-4])
def test_thousands_of_lassos_are_proved_at_once_on_any_threads(lam):
    random = np.random.default_rng(0)
    atoms = random.standard_normal((16, 48)) + random.standard_normal((16, 1))
    atoms[:, 1], atoms[:, 2] = atoms[:, 0], 0
    signals = random.standard_normal((16, 4200)) * (np.arange(4200) > 0) + 1e3
    loss = farsa.LeastSquares(atoms, signals, intercept=True)
    result, again = (farsa.solve(loss, lam, threads=threads) for threads in (1, 3))
    assert (result.iterations, result.converged) == (0, True)
    assert result.gap <= 1e-6 * result.objective
    assert result.x.tobytes() == again.x.tobytes()
    for k in (0, 1, 4199):
        alone = farsa.solve(farsa.LeastSquares(atoms, signals[:, k] - 1e3, intercept=True), lam)
        residuals = atoms @ result.x[:, k] + result.intercept[k] - signals[:, k]
        objective = residuals @ residuals / 2 + lam * abs(result.x[:, k]).sum()
        assert objective == pytest.approx(alone.objective, rel=1e-6, abs=1e-12)


def test_a_wrong_proposal_costs_only_time(monkeypatch):
    loss = farsa.LeastSquares(X, Y, intercept=True)
    right = farsa.solve(loss, 4.0)
    monkeypatch.setattr(lassos, "propose", lambda gram, start, penalty: start.x + 1)
    mended = farsa.solve(loss, 4.0)
    assert right.iterations == 0 < mended.iterations
    assert mended.objective == pytest.approx(right.objective, rel=1e-6)


@pytest.mark.parametrize("save_hessian", ["auto", True, False])
@pytest.mark.parametrize(
    ("shape", "storage"),
    [((40, 700, 3), np.asarray), ((1500, 30, 11), np.float32), ((600, 400, 9, 0.02), sp.csr_array)],
)
def test_a_multi_task_path_comes_from_the_kernel(shape, storage, save_hessian):
    data, responses = problem(*shape)
    loss = farsa.LeastSquares(storage(data), responses, save_hessian, intercept=True)
    groups, settings = np.arange(shape[1]), {"n_lams": 30, "lam_ratio": 0.1}
    path = farsa.path(loss, farsa.GroupNorm(1.0, groups), threads=1, **settings)
    assert all(r.iterations <= 1 and r.counts["hessian_products"] == 0 for r in path.results)
    assert not path.x[0].any()
    best = farsa.solve(loss, farsa.GroupNorm(path.lams[-1], groups), tol=1e-10).objective
    assert path.results[-1].objective - path.results[-1].gap <= best
    assert path.results[-1].objective == pytest.approx(best, rel=1e-6)
    again = farsa.path(loss, farsa.GroupNorm(1.0, groups), threads=3, **settings)
    assert again.x.tobytes() == path.x.tobytes()


def test_a_path_from_the_gram_matrix_follows_interleaved_groups():
    data, responses = problem(3000, 12, 1)
    loss, penalty = farsa.LeastSquares(data, responses), farsa.GroupNorm(1.0, np.arange(12) % 4)
    packed = loss.for_solves(100, 1e-6).packed()
    assert isinstance(packed, PackedCondensed)
    order, x = np.argsort(np.arange(12) % 4), np.linspace(0, 1, 12)
    point, nothing = loss.at(x), np.empty(0, int)
    found = packed.examine(order, x[None, order], np.array([point.value]), None, nothing)
    np.testing.assert_allclose(found.gradients[0], point.gradient)
    assert all(result.converged for result in farsa.path(loss, penalty).results)


def test_cross_validation_agrees_with_scikit_learn():
    theirs = MultiTaskLassoCV(alphas=10, cv=4, tol=1e-12, max_iter=10_000).fit(X, Y)
    loss, penalty = farsa.LeastSquares(X, Y, intercept=True), farsa.GroupNorm(1.0, np.arange(9))
    options = {"folds": np.arange(40) // 10, "n_lams": 10, "tol": 1e-12}
    for measure in ("loss", "mse"):
        ours = farsa.cross_validate(loss, penalty, measure=measure, keep=True, **options)
        np.testing.assert_allclose(ours.errors / 5, theirs.mse_path_.T, rtol=1e-5)
    np.testing.assert_allclose(ours.result_min.x, theirs.coef_.T, atol=1e-5)
    np.testing.assert_allclose(ours.result_min.intercept, theirs.intercept_, atol=1e-5)
    np.testing.assert_allclose(((ours.predictions - Y) ** 2).sum(axis=2).mean(axis=1), ours.mean)


@pytest.mark.parametrize("penalty", ["l1", "multi-task"])
@pytest.mark.parametrize(
    ("data", "responses"),
    [
        (aslinearoperator(X), Y.tolist()),
        (pd.DataFrame(X), pd.DataFrame(Y)),
        (np.asfortranarray(X), sp.csr_array(Y)),
        (da.from_array(X, (25, -1)), da.from_array(Y, (15, 2))),
    ],
)
def test_other_storages(data, responses, penalty):
    options = {"weights": WEIGHTS, "offset": OFFSET[:, 0], "intercept": True}
    expected = farsa.solve(farsa.LeastSquares(X, Y, **options), PENALTIES[penalty][0], tol=1e-10)
    result = farsa.solve(farsa.LeastSquares(data, responses, **options), PENALTIES[penalty][0])
    assert result.objective == pytest.approx(expected.objective, rel=1e-6)
    np.testing.assert_allclose(result.intercept, expected.intercept, atol=1e-2)


@pytest.mark.parametrize("method", ["farsa-reference", "fista", "owlqn"])
def test_other_methods_and_a_warm_start(method):
    loss = farsa.LeastSquares(X, Y, intercept=True)
    best = farsa.solve(loss, 4.0)
    assert farsa.solve(loss, 4.0, method=method).objective == pytest.approx(best.objective, 1e-6)
    np.testing.assert_allclose(farsa.solve(loss, 4.0, x0=farsa.solve(loss, 1.0)).x, best.x, 0, 1e-9)


@pytest.mark.parametrize("y", [Y[:, :1], Y[:, :1].T])
def test_one_column_or_row_is_still_a_vector(y):
    result = farsa.solve(farsa.LeastSquares(X, y, intercept=True), 4.0)
    assert (result.x.shape, type(result.intercept)) == ((9,), float)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": Y.T}, "y has 5 rows, but X has 40"),
        ({"y": np.where(Y[3, 2] == Y, np.nan, Y)}, "y has NaN at row 3, column 2"),
        ({"y": np.where(Y[3, 2] == Y, 1e200, Y)}, "y reaches 1e.200 at index 3"),
        ({"y": Y[:, :, None]}, "y must be a vector"),
        ({"X": np.where(X[7, 1] == X, np.inf, X + 1)}, "X has infinity at row"),
        ({"offset": OFFSET[:, :2]}, r"rows by responses is \(40, 5\)"),
        ({"weights": OFFSET}, "weights must be a vector"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        farsa.LeastSquares(**{"X": X, "y": Y} | arguments)
