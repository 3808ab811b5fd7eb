"""`converged` must be true: within tol, also of the deviance, and never without a minimum."""

import numpy as np
import pytest
from scipy.special import xlogy

import farsa
from farsa.algorithm.stopping import allowed_errors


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
