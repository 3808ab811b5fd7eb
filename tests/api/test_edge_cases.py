"""Inputs that have broken other l1 solvers."""

import contextlib
import copy
import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import STORAGES, generate, lasso_optimum, logistic_optimum

import farsa


@contextlib.contextmanager
def any_ending():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        yield


def test_a_column_of_1e100():
    X, y = np.array([[-1e100], [-1e100], [1e100], [1e100]]), [-1, -1, 1, 1]
    result = farsa.solve(farsa.Logistic(X, y), 0.25)
    assert result.converged
    assert result.x[0] == pytest.approx(np.log(4e100) / 1e100, rel=1e-4)


@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
def test_separable_rows_and_an_impossible_tolerance(method):
    X = generate(rows=40, columns=5, density=1)[0]
    y = np.sign(X[:, 0] + X[:, 1])
    lam = 1e-6 * abs(X.T @ y).max() / 80
    with any_ending():
        result = farsa.solve(farsa.Logistic(X, y), lam, tol=1e-16, method=method)
    assert result.status in ("converged", "stalled")
    assert result.iterations < 200
    assert result.objective == pytest.approx(logistic_optimum(X, y, lam), rel=1e-5)


def test_a_problem_without_a_minimum_does_not_converge():
    separable = farsa.Logistic([[-1.0], [2.0]], [0, 1])
    unbounded = farsa.Quadratic(np.diag([1.0, 0.0]), [1.0, 3.0])
    for loss, lam in ((separable, 0.0), (unbounded, 1.0)):
        with pytest.warns(farsa.ConvergenceWarning):
            assert np.isfinite(farsa.solve(loss, lam, max_iter=200).x).all()


@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
@pytest.mark.parametrize("hessp", [None, lambda x, v: v])
def test_a_gradient_of_the_wrong_sign_is_named(method, hessp):
    loss = farsa.Smooth(3, lambda x: np.sum((x - 2) ** 2) / 2, lambda x: 2 - x, hessp)
    with pytest.warns(farsa.ConvergenceWarning, match="gradient"):
        assert not farsa.solve(loss, 0.1, method=method).converged


def test_a_small_scale_does_not_stop_the_solve():
    X = 0.001 * np.array([[1.0], [2], [3], [4]])
    assert farsa.solve(farsa.LeastSquares(X, 2 * X), 4e-7).x[0] == pytest.approx(1.986667, abs=1e-6)


def test_an_outlier_does_not_stop_the_solve():
    # Its curvature hides all other rows from Newton's model until its margin is large.
    X, _, y = generate(columns=1, density=1, seed=3)
    optimum = logistic_optimum(X, y, 0.001)
    slope = np.sign(X[:, 0] @ y)
    loss = farsa.Logistic(np.vstack([X, [[1e12 * slope]]]), np.append(y, 1))
    result = farsa.solve(loss, 0.001 * 120 / 121)
    assert result.objective == pytest.approx(optimum * 120 / 121, rel=1e-6)


DEGENERATE = {
    "duplicate columns": lambda X: np.hstack([X, X[:, :4], -X[:, :2]]),
    "a zero column": lambda X: np.hstack([X, 0 * X[:, :1]]),
    "all zero": lambda X: 0 * X,
    "one column": lambda X: X[:, :1],
    "wide, with duplicates": lambda X: np.tile(X, 8),
}


@pytest.mark.parametrize("shape", DEGENERATE)
@pytest.mark.parametrize("lam", [0.0, 0.01])
@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix])
@pytest.mark.parametrize("save_hessian", ["auto", False])
def test_degenerate_matrices(shape, lam, storage, save_hessian):
    X, y, labels = generate(columns=6)
    X = DEGENERATE[shape](X)
    for loss, response, optimum in [
        (farsa.Logistic, labels, logistic_optimum),
        (farsa.LeastSquares, y, lasso_optimum),
    ]:
        for x0 in (None, np.ones(X.shape[1])):
            result = farsa.solve(loss(storage(X), response, save_hessian=save_hessian), lam, x0=x0)
            assert result.objective == pytest.approx(optimum(X, response, lam), rel=1e-6)
            assert result.gap <= 1e-4 * result.objective


@pytest.mark.parametrize(("lam", "optimum"), [(0.0, 0.0), (1.0, 3 / 4 - 1 / 32)])
def test_one_row(lam, optimum):
    result = farsa.solve(farsa.LeastSquares([[1.0, -4.0, 2.0]], [3.0]), lam)
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-25)


def test_nothing_to_explain():
    X, y, _ = generate()
    for loss, lam in [(farsa.LeastSquares(X, 0 * y), 0.1), (farsa.LeastSquares(X, y), np.inf)]:
        result = farsa.solve(loss, lam)
        assert (result.converged, result.iterations, result.x.any()) == (True, 0, False)


@pytest.mark.parametrize("pair", [(0, 1), (1, 2), (2.0, 4.0), (False, True), ("no", "yes")])
@pytest.mark.parametrize("container", [list, np.array, lambda y: np.array(y, object)[:, None]])
def test_any_two_labels_give_the_same_fit(pair, container):
    X, _, y = generate()
    loss = farsa.Logistic(X, container([pair[int(label > 0)] for label in y]))
    assert tuple(loss.classes) == pair
    np.testing.assert_array_equal(
        farsa.solve(loss, 0.01).x, farsa.solve(farsa.Logistic(X, y), 0.01).x
    )


def arrays_of(X):
    if not sp.issparse(X):
        return [X]
    return [
        getattr(X, name) for name in ("data", "indices", "indptr", "row", "col") if hasattr(X, name)
    ]


@pytest.mark.parametrize("storage", [name for name in STORAGES if name != "LIL"])
@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
def test_inputs_may_be_read_only_and_stay_unchanged(storage, method):
    X, y, labels = generate(columns=50)
    X, lam, x0 = STORAGES[storage](X), np.full(50, 0.02), np.full(50, 0.1)
    inputs = [*arrays_of(X), y, labels, lam, x0]
    before = [array.tobytes() for array in inputs]
    for array in inputs:
        array.flags.writeable = False
    for loss in (farsa.Logistic(X, labels), farsa.LeastSquares(X, y)):
        result = farsa.solve(loss, lam, x0=x0, method=method)
        assert result.converged
        assert not np.shares_memory(result.x, x0)
    assert [array.tobytes() for array in inputs] == before


@pytest.mark.parametrize("storage", [np.array, np.asfortranarray, sp.csr_matrix, sp.csc_matrix])
def test_losses_and_results_can_be_copied_and_pickled(storage):
    X, _, y = generate(rows=40, columns=50)
    loss = farsa.Logistic(storage(X), y)
    result = pickle.loads(pickle.dumps(farsa.solve(loss, 0.01)))
    for twin in (pickle.loads(pickle.dumps(loss)), copy.deepcopy(loss)):
        np.testing.assert_array_equal(farsa.solve(twin, 0.01).x, result.x)


@pytest.mark.parametrize("level", [0.0, 3.0, 0.1])
@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix])
def test_a_constant_response_goes_to_the_intercept(level, storage):
    loss = farsa.LeastSquares(storage(generate()[0]), np.full(120, level), intercept=True)
    for result in (farsa.solve(loss, 0.1), *farsa.path(loss, n_lams=3).results):
        assert (result.converged, result.x.any(), result.intercept) == (True, False, level)


def test_two_positives_in_a_thousand():
    loss = farsa.Logistic(generate(rows=1000)[0], np.arange(1000) < 2, intercept=True)
    result = farsa.solve(loss, 1.0)
    assert not result.x.any()
    assert result.intercept == pytest.approx(np.log(2 / 998))


@pytest.mark.parametrize("loss", [farsa.LeastSquares, farsa.Logistic])
def test_a_million_float32_rows_with_a_nearly_constant_column(loss):
    random = np.random.default_rng(0)
    X = random.standard_normal((1_000_000, 3), np.float32)
    X[:, 1] = 10_000 + np.float32(0.002) * X[:, 1]
    standard = (X - X.mean(axis=0, dtype=float)) / X.std(axis=0, dtype=float)
    y = np.sign(standard @ [1, 1, 0] + random.standard_normal(len(X)))
    lam = 0.01 if loss is farsa.Logistic else 10_000
    result = farsa.solve(loss(X, y, intercept=True, standardize=True), lam)
    expected = farsa.solve(loss(standard, y, intercept=True), lam)
    assert result.objective == pytest.approx(expected.objective, rel=1e-6)
    np.testing.assert_allclose(result.x * X.std(axis=0, dtype=float), expected.x, atol=1e-3)


@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix])
@pytest.mark.parametrize("standardize", [True, False])
def test_no_penalty_is_ordinary_least_squares(storage, standardize):
    X, y, _ = generate(density=0.3)
    *x, intercept = np.linalg.lstsq(np.column_stack([X, np.ones(120)]), y)[0]
    with_constant = storage(np.column_stack([X, np.full(120, 0.1)]))
    loss = farsa.LeastSquares(with_constant, y, intercept=True, standardize=standardize)
    result = farsa.solve(loss, np.zeros(16))
    np.testing.assert_allclose([*result.x, result.intercept], [*x, 0, intercept], atol=1e-8)
    assert result.gap < 1e-10


@pytest.mark.parametrize("p", [1.5, 2, np.inf])
@pytest.mark.parametrize("save_hessian", [True, False])
def test_a_group_of_zero_columns(p, save_hessian):
    X, y, _ = generate()
    groups = np.array(list("abc") * 5)
    loss = farsa.LeastSquares(X * (groups != "b"), y, save_hessian)
    result = farsa.solve(loss, farsa.GroupNorm(1.0, groups, p=p), x0=np.ones(15))
    np.testing.assert_array_equal(result.x == 0, groups == "b")
    assert np.isfinite(result.x).all()


def test_an_intercept_and_standardising_keep_a_matrix_sparse():
    # Dense, it would take 320 GB.
    random = np.random.default_rng(0)
    rows, columns = random.integers(200_000, size=(2, 300_000))
    X = sp.csr_matrix(
        (np.ones(300_000), (rows, columns // 2 * (rows % 50 > 0))), (200_000, 200_000)
    )
    y = 2 * X[:, [0]].toarray().ravel() + 5
    result = farsa.solve(farsa.LeastSquares(X, y, intercept=True, standardize=True), 100.0)
    assert np.flatnonzero(result.x).tolist() == [0]
    assert (result.x[0], result.intercept) == pytest.approx((2, 5), rel=0.01)
