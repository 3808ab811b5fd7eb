"""`converged` must be true: within tol, also of the deviance, and never without a minimum."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from scipy.special import xlogy

import farsa
import matlab_compat
from farsa.algorithm.tuned.stopping import allowed_errors

CLASSIFIERS = farsa.Logistic, farsa.Multinomial


def test_poisson_is_judged_against_its_deviance():
    random = np.random.default_rng(0)
    X = random.standard_normal((100, 2))
    y = random.poisson(1e6 * np.exp(0.002 * X[:, 0]))
    loss = farsa.Poisson(X, y, intercept=True)
    assert loss.floor == pytest.approx(np.mean(y - xlogy(y, y)), 1e-14)
    slopes = (X - X.mean(axis=0)).T @ y / 100
    # The effect is so small that one Newton step from 0 gives it.
    expected = 0.75 * slopes[0] / (y.mean() * X[:, 0].var())
    result = farsa.solve(loss, abs(slopes).max() / 4)
    assert result.converged
    assert result.x == pytest.approx([expected, 0], 2e-3)
    assert expected == pytest.approx(0.0015, 0.1)


def test_the_allowed_error_of_several_objectives():
    objectives, roundings = np.array([-90.0, -2.0, -100.0]), np.full(3, 1e-9)
    assert allowed_errors(objectives, roundings, -100.0, 0.01) == pytest.approx([0.1, 0.02, 4e-9])
    assert allowed_errors(objectives, roundings, None, 0.01) == pytest.approx([0.9, 0.02, 1])


def test_measures_that_alternate_at_the_optimum():
    random = np.random.default_rng(0)
    X, y = 1.0 * (random.random((6, 18)) < 0.35), random.random(6)
    # So small a lambda all but interpolates, with the least l1 norm.
    least = linprog(np.ones(36), A_eq=np.hstack([X, -X]), b_eq=y).fun
    x, _ = matlab_compat.lasso(X, y, Lambda=1e-8, Standardize=False, Intercept=False)
    assert abs(x).sum() == pytest.approx(least, 1e-5)
    result = farsa.solve(farsa.LeastSquares(X, y), 6e-8, tol=1e-12)
    assert result.converged and result.iterations < 20


@pytest.mark.parametrize("kind", [*CLASSIFIERS, farsa.LeastSquares, farsa.Poisson])
@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("tiny", [1e-200, 1e-160, 1e-140])
def test_a_penalty_holds_a_tiny_column_at_zero(kind, storage, intercept, tiny):
    X, y = np.random.default_rng(0).standard_normal((10, 3)), np.arange(10) % 2 * 2
    X[:, 0] += y
    X[:, 1] = tiny * (np.arange(10) == 3)
    loss = kind(storage(X), y, intercept=intercept)
    result = farsa.solve(loss, 0.1)
    without = farsa.solve(kind(X[:, ::2], y, intercept=intercept), 0.1)
    assert not result.x[1].any() and result.x.any()
    assert result.objective == pytest.approx(without.objective, 1e-6)
    assert not farsa.solve(kind(storage(X[:, 1:2]), y, intercept=intercept), 0.1).x.any()
    for lam in (0.0, tiny / 1000):  # then it would need a huge coefficient
        with pytest.warns(farsa.ConvergenceWarning, match="column 1 of X is too small"):
            result = farsa.solve(loss, [0.1, lam, 0.1])
        assert result.gap > 0.01 * abs(result.objective)


def flagged(kind, exception=False, **options):
    """The last column marks three rows in which y is 0, or with an exception all but one."""
    random = np.random.default_rng(0)
    X, y = (
        random.standard_normal((300, 4)),
        random.integers(2 + (kind is not farsa.Logistic), size=300),
    )
    X[:, 3], y[:3] = (
        np.arange(300) < 3,
        [0, exception, 2 * (exception and kind is farsa.Multinomial)],
    )
    return kind(X, y, **options)


@pytest.mark.parametrize("kind", [*CLASSIFIERS, farsa.Poisson])
@pytest.mark.parametrize("options", [{}, {"intercept": True, "standardize": True}])
@pytest.mark.parametrize("settings", [{}, {"gap_tol": 1e-4}, {"method": "proximal-newton"}])
def test_a_free_flag_that_separates_leaves_no_minimum(kind, options, settings):
    for penalty in (
        0.0,
        [0.01, 0.01, 0.01, 0],
        farsa.GroupNorm(0.01, [0, 0, 1, 1], weights=[1, 0]),
    ):
        if "method" in settings and isinstance(penalty, farsa.GroupNorm):
            continue
        with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
            result = farsa.solve(flagged(kind, **options), penalty, **settings)
        assert result.status == "stalled" and np.isfinite(result.x).all()
        assert farsa.solve(flagged(kind, True, **options), penalty, **settings).converged


@pytest.mark.parametrize("kind", [farsa.Logistic, farsa.Poisson])
def test_what_restores_a_minimum(kind):
    for penalty in (farsa.L1(0.0, positive=True), farsa.L1(0.0, l2=1e-3), 1e-6):
        assert farsa.solve(flagged(kind, intercept=True), penalty).converged


def test_a_row_without_weight_does_not_restore_a_minimum():
    loss = flagged(farsa.Logistic, True, weights=np.arange(300) != 1)
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        farsa.solve(loss, 0.0)


def test_separation_among_many_free_variables():
    random = np.random.default_rng(0)
    X, y = sp.csr_array(np.tile(np.eye(300), (4, 1))), np.arange(1200) < 600
    X = sp.hstack([X, random.standard_normal((1200, 1))])
    assert farsa.solve(farsa.Logistic(X, y, intercept=True), 0.0).converged
    y[290::300] = False
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        farsa.solve(farsa.Logistic(X, y, intercept=True), 0.0)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("storage", [np.array, sp.csr_array, aslinearoperator])
def test_an_unbounded_quadratic(seed, storage):
    random = np.random.default_rng(seed)
    B = random.standard_normal((5, 6))
    flat = np.linalg.svd(B)[2][-1]
    # Along the flat direction the slope is 1, and the penalty's is lam times its l1 norm.
    loss = farsa.Quadratic(storage(B.T @ B), B.T @ random.standard_normal(5) + flat)
    assert farsa.solve(loss, 1.05 / abs(flat).sum()).converged
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        assert farsa.solve(loss, 0.95 / abs(flat).sum()).status == "unbounded"
