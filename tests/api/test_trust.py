"""Random hard problems: `converged` must mean within tol, and the gap must bound the error."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import lasso_objective, logistic_objective

import farsa


def hard_problem(seed):
    """Nearly dependent, uncentred, badly scaled or heavy-tailed columns, and a small lambda."""
    random = np.random.default_rng(seed)
    rows, columns = random.choice([3, 20, 150, 1500]), random.choice([1, 4, 30, 200])
    X = random.standard_t(random.choice([1, 30]), (rows, columns))
    if random.random() < 0.5:
        rank = max(1, columns // 3)
        X = X[:, :rank] @ random.standard_normal((rank, columns)) + 10 ** random.uniform(-4, 0) * X
    X += random.choice([0, 0, 100])
    X *= random.random(X.shape) < random.choice([0.1, 1, 1])
    score = X @ (random.standard_normal(columns) * (random.random(columns) < 0.3))
    y = score + (score.std() + 1e-3) * 10 ** random.uniform(-3, 0) * random.standard_normal(rows)
    X *= 10 ** random.uniform(-1, 1, columns) * 10 ** random.uniform(-6, 6)
    X = sp.csr_matrix(X) if random.random() < 0.3 else X
    if random.random() < 0.5:
        loss, objective, y = farsa.LeastSquares, lasso_objective, y * 10 ** random.uniform(-6, 6)
        largest = abs(X.T @ y).max()
    else:
        loss, objective, y = farsa.Logistic, logistic_objective, np.where(y > np.median(y), 1, -1)
        largest = abs(X.T @ y).max() / (2 * rows)
    return loss, objective, X, y, largest * 10 ** random.uniform(-6, 0) + 1e-30


@pytest.mark.parametrize("seed", range(150))
def test_converged_and_gap_are_true(seed):
    loss, objective, X, y, lam = hard_problem(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        best = farsa.solve(loss(X, y, save_hessian=True), lam, gap_tol=1e-11)
        unsaved = farsa.solve(loss(X, y, save_hessian=False), lam, max_iter=60)
    upper = objective(X, y, lam, best.x)  # the optimum is no higher, whoever found this point
    for result in (farsa.solve(loss(X, y), lam), unsaved):
        error = objective(X, y, lam, result.x) - upper
        assert error <= result.gap + 1e-12 * upper
        assert error <= 1e-6 * upper or not result.converged


def hard_model(seed):
    """Heavy-tailed counts or hard columns, under any loss with data and any penalty."""
    _, _, X, y, _ = hard_problem(seed)
    random = np.random.default_rng([seed, 1])
    rows, columns = X.shape
    if random.random() < 0.5:
        X = np.floor(random.pareto(1.2, X.shape) * random.pareto(1.5, (rows, 1)))
        y = np.log1p(X) @ random.standard_normal(columns) + random.standard_normal(rows)
    ranks = np.argsort(np.argsort(y + 1e-9 * random.random(rows))) / rows
    loss, y = [
        (farsa.LeastSquares, y),
        (farsa.Logistic, ranks > 0.5),
        (farsa.Poisson, random.poisson(np.exp(8 * ranks**4))),
        (farsa.Multinomial, np.floor(3 * ranks)),
    ][random.integers(4)]
    options = {name: random.random() < 0.5 for name in ("intercept", "standardize")}
    loss = loss(X, y, weights=random.exponential(size=rows), **options)
    groups = random.integers(1 + columns // 3, size=columns)
    penalty = [
        farsa.L1,
        lambda lam: farsa.L1(lam, l2=lam, positive=True),
        *(lambda lam, p=p: farsa.GroupNorm(lam, groups, p=p) for p in (2, 2, 1.5, 4, np.inf)),
    ][random.integers(7)]
    largest = farsa.path(loss, penalty(1.0), n_lams=1).lams[0]
    return loss, penalty(largest * 10 ** random.uniform(-4, 0))


@pytest.mark.parametrize("seed", [*range(60), 559])
def test_every_model_converges_to_within_tol(seed):
    loss, penalty = hard_model(seed)
    result = farsa.solve(loss, penalty)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        best = farsa.solve(loss, penalty, x0=result, gap_tol=1e-10, max_iter=100)
    error = result.objective - best.objective
    assert error <= min(1e-6 * abs(best.objective), result.gap)
