"""Groups within a box, against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest

import farsa
from farsa.penalties.bounded_groups import BoundedGroupNorm


@pytest.mark.parametrize("seed", range(8))
def test_the_solution_and_the_gap(seed):
    random = np.random.default_rng(seed)
    X = random.standard_normal((25, 6)) * random.uniform(0.3, 3, 6)
    Y = X @ random.standard_normal((6, 3)) + random.standard_normal((25, 3))
    lower, upper = random.choice([0, 0.1, 0.5, np.inf], (2, 6, 3)) * [[[-1]], [[1]]]
    weights, ridge = random.choice([0, 5, 20, 100], 6) + np.eye(6)[0], 3.0 * (seed % 2)
    loss = farsa.LeastSquares(X, Y, intercept=True)
    norm = farsa.GroupNorm(1.0, np.arange(6), weights=weights, l2=ridge)
    penalty = BoundedGroupNorm(norm, lower, upper)

    B = cp.Variable((6, 3))
    squares = cp.sum_squares(Y - Y.mean(axis=0) - (X - X.mean(axis=0)) @ B)
    objective = (squares + ridge * cp.sum_squares(B)) / 2 + weights @ cp.norm(B, 2, axis=1)
    box = [lower.clip(-99) <= B, upper.clip(max=99) >= B]
    optimum = cp.Problem(cp.Minimize(objective), box).solve(cp.CLARABEL, tol_gap_rel=1e-11)

    result = farsa.solve(loss, penalty, gap_tol=1e-11)
    assert result.objective == pytest.approx(optimum, rel=1e-8)
    assert result.x == pytest.approx(B.value, abs=1e-4)
    assert np.array_equal(result.x, result.x.clip(lower, upper))
    for iterations in range(3):
        with pytest.warns(farsa.ConvergenceWarning):
            early = farsa.solve(loss, penalty, method="ista", max_iter=iterations)
        assert early.objective - early.gap <= result.objective


def test_other_norms_are_refused():
    penalty = BoundedGroupNorm(farsa.GroupNorm(1.0, [0, 0], p=3), 0, 1)
    with pytest.raises(ValueError, match="p = 2"):
        farsa.solve(farsa.LeastSquares(np.eye(2), [1, 2]), penalty)
