"""Tiny, degenerate and badly scaled problems end certified, or with an honest status or error."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import logsumexp

import farsa

VALUES = {
    farsa.Logistic: lambda z, y: np.mean(np.logaddexp(0, np.where(y == y.max(), -z, z))),
    farsa.LeastSquares: lambda z, y: np.sum((z - y) ** 2) / 2,
    farsa.Poisson: lambda z, y: np.mean(np.exp(z) - y * z),
    farsa.Multinomial: lambda z, y: np.mean(
        logsumexp(z, axis=1) - z[np.arange(len(y)), np.unique(y, return_inverse=True)[1]]
    ),
}


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("kind", VALUES)
def test_the_ending_is_honest(kind, seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(1, 8), random.integers(1, 5)
    # Few values and repeated columns make ties, zero and constant columns, and separable classes.
    X = random.integers(-1, 2, (rows, columns))[:, random.integers(0, columns, columns)]
    X = X * 10.0 ** random.choice([0, 0, -8, 8, random.uniform(-200, 200)], columns)
    y = random.integers(0, 2 if kind is farsa.Logistic else 3, rows)
    lam = 10 ** random.uniform(-5, 0) * abs(X).max(axis=0)
    try:
        loss = kind(sp.csr_matrix(X) if seed % 2 else X, y, intercept=seed % 3 == 0)
    except ValueError as error:
        extreme = (abs(np.log10(abs(X[X != 0]))) > 50).any()
        assert ("scale" in str(error) and extreme) or (len(set(y)) == 1 and str(error)[:2] == "y ")
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", farsa.ConvergenceWarning)
        result = farsa.solve(loss, lam, max_iter=100)
        assert len(caught) == (not result.converged)
        best = farsa.solve(loss, lam, x0=result, gap_tol=1e-12, max_iter=30)
    value, upper = (
        VALUES[kind](X @ r.x + r.intercept, y) + np.sum(lam @ abs(r.x)) for r in (result, best)
    )
    assert result.objective == pytest.approx(value, rel=1e-9, abs=1e-12)
    assert value - upper <= result.gap + 1e-12
    assert value - upper <= 1e-6 * abs(upper) + 1e-12 or not result.converged
