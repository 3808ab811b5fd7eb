"""The ways round a pass over the data must change neither the answer nor the truth of the gap."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate

import farsa
from farsa.matrices import by_class
from farsa.rows.condensed import Condensed


def tall_problem(seed):
    """From an easy fit to a nearly exact one, on columns that may be nearly dependent."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((4000, 3)) @ random.standard_normal((3, 8))
    X += 10 ** random.uniform(-6, 0) * random.standard_normal(X.shape) + random.choice([0, 1e3])
    X *= random.random(X.shape) < random.choice([0.3, 1])
    y = X @ random.standard_normal(8) + 10 ** random.uniform(-7, 0) * random.standard_normal(4000)
    return sp.csr_array(X) if seed % 2 else X, y, bool(random.integers(2))


@pytest.mark.parametrize("seed", range(20))
def test_least_squares_from_the_gram_matrix(seed):
    X, y, intercept = tall_problem(seed)
    loss = farsa.LeastSquares(X, y, intercept=intercept)
    assert isinstance(loss.for_solves(12, 1e-6), Condensed)
    weights = np.where(np.arange(8) < seed % 3 // 2, 0.0, 1.0)  # sometimes a free variable
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        path = farsa.path(loss, weights, n_lams=12, lam_ratio=1e-11)
        for lam, result in zip(path.lams, path.results, strict=True):
            best = farsa.solve(loss, lam * weights, x0=result, tol=1e-13)
            actual, least = (
                np.sum((X @ r.x + r.intercept - y) ** 2) / 2 + lam * weights @ abs(r.x)
                for r in (result, best)
            )
            assert result.objective == pytest.approx(actual, 1e-7)
            assert actual - least <= result.gap + 1e-8 * least
            assert actual - least <= 1e-6 * least or not result.converged


@pytest.mark.parametrize("kind", [farsa.Logistic, farsa.Poisson])
@pytest.mark.parametrize("storage", [np.asfortranarray, sp.csr_array])
def test_the_bound_on_the_intercepts_coupling_holds(kind, storage):
    X, _, labels = generate(rows=60, columns=200, density=0.2)
    weights = np.random.default_rng(0).random(60) * (np.arange(60) > 5)
    loss = kind(storage(X), labels + 1, weights=weights, intercept=True, standardize=True)
    variables, x = np.array([3, 17, 200]), np.zeros(201)
    x[variables] = 1.0, -2.0, 0.5
    point = loss.restrict(variables).at(x[variables]).recast(loss, x)
    bounded, exact = point.coupling(), loss.at(x).hessian()[-1]
    assert bounded.doubt.any()
    assert (abs(bounded.column - exact) <= bounded.doubt + 1e-12).all()
    for sides in ({}, {"lower": 0}, {"upper": 0}):
        penalty = farsa.L1(1.0, **sides).bind(loss.layout)
        step, worst = bounded.balance(point.gradient, penalty)
        truth = point.gradient - step * exact
        assert (penalty.pressure(worst) >= penalty.pressure(truth) - 1e-12).all()


@pytest.mark.parametrize("intercept", [False, True])
def test_a_centred_sparse_matrix_is_the_dense_one(intercept):
    X, y, _ = generate(density=0.15)
    X = abs(X)
    sparse, dense = (
        farsa.LeastSquares(A, y, intercept=intercept, standardize=True)
        for A in (sp.csr_array(X), X)
    )
    for variables in (np.arange(sparse.n), np.array([1, 4, 9])):
        x = np.arange(len(variables)) - 2.0
        point, hessian = sparse.restrict(variables).at(x), dense.restrict(variables).at(x).hessian()
        np.testing.assert_allclose(point.hessian(), hessian, atol=1e-10)
        np.testing.assert_allclose(point.hessian_times(x), hessian @ x, atol=1e-10)
        root = point.hessian_root()
        squares = root.product(np.ones(root.width), squared=True)
        np.testing.assert_allclose(squares, hessian.diagonal(), atol=1e-10)


@pytest.mark.parametrize(
    "settings",
    [{"options": {"subproblem": "coordinate-descent"}}, {"method": "coordinate-descent"}],
)
def test_coordinate_descent_on_centred_sparse_columns(settings):
    X, y, _ = generate(density=0.15)
    loss = farsa.LeastSquares(sp.csr_array(abs(X)), y, intercept=True, save_hessian=False)
    expected = farsa.solve(farsa.LeastSquares(abs(X), y, intercept=True), 2.0, tol=1e-12)
    result = farsa.solve(loss, 2.0, gap_tol=1e-9, **settings)
    assert result.objective == pytest.approx(expected.objective, 1e-9)
    assert result.iterations < 30


def test_slow_sweeps_are_not_taken_for_convergence():
    """Along the valley of a quadratic without a dual, each sweep gains next to nothing."""
    A = np.array([[1, 1 - 1e-10], [1 - 1e-10, 1]])
    b = A @ [1e4 + 1, -1e4]
    with pytest.warns(farsa.ConvergenceWarning):
        options = {"subproblem": "coordinate-descent"}
        result = farsa.solve(farsa.Quadratic(A, b), 0.0, options=options, max_iter=30)
    assert result.objective > -(b @ [1e4 + 1, -1e4]) / 2 + 1e-3


@pytest.mark.parametrize("storage", [np.asarray, np.float32, sp.csc_array])
@pytest.mark.parametrize("at_once", [False, True])
def test_both_ways_to_the_multinomial_hessian(storage, at_once, monkeypatch):
    monkeypatch.setattr(by_class, "STRIP_ENTRIES", 1000)
    X, y, _ = generate(density=0.2)
    random = np.random.default_rng(0)
    options = {"weights": random.random(len(y)).round(1), "intercept": True, "standardize": True}
    loss = farsa.Multinomial(storage(X), np.digitize(y, [-1, 0, 1]), **options)
    part = loss.restrict(np.sort(random.choice(loss.n, 30, replace=False)))
    matrix = part.blocks.value.matrix
    matrix.couples_at_once = matrix.is_read_once = at_once
    x, v = random.standard_normal((2, 30)) / 3
    change = (part.at(x + 1e-6 * v).gradient - part.at(x - 1e-6 * v).gradient) / 2e-6
    np.testing.assert_allclose(part.at(x).hessian() @ v, change, atol=1e-8)
    np.testing.assert_allclose(part.at(x).hessian_times(v), change, atol=1e-8)
