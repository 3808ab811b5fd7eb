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
