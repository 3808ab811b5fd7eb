"""Least squares from one read of X, and folds by subtraction, against the rows themselves."""

import numpy as np
import pytest
import scipy.sparse as sp

import farsa
from farsa.cluster.parts import Whole

STORAGES = [np.ascontiguousarray, np.asfortranarray, np.float32, sp.csr_array]


def table(seed, rows=6001, columns=11, density=0.5):
    random = np.random.default_rng(seed)
    X = random.standard_normal((rows, columns)) * 10 ** random.uniform(-2, 2, columns)
    X = np.float32(X * (random.random(X.shape) < density)).astype(float)
    X[:, 1], X[:, 2] = 0.125, 0
    X[7, 2] = 3  # one fold sees only zeros
    y = X @ (1 / abs(X).max(axis=0)) + 0.1 * random.standard_normal(rows) + 50
    return X, y, random


def assert_same_loss(loss, X, y, weights, offset, intercept, standardize):
    """In the user's units, at a point other than the origin."""
    varies = np.ptp(X[weights > 0], axis=0) > 0 if intercept else X[weights > 0].any(axis=0)
    x = varies * np.arange(X.shape[1]) / abs(X).max(axis=0) / X.shape[1]
    variables = loss.layout.pack(x, 49.0 if intercept else None)
    point, exact = loss.for_solves(1, 1e-6).at(variables), loss.at(variables)
    residuals = X @ x + 49.0 * intercept + offset - y
    assert point.error > 0  # it did not read the rows
    assert abs(point.value - weights @ residuals**2 / 2) <= point.rounding
    unit = np.sqrt(np.where(loss.scales > 0, loss.scales, 1))
    noise = 1e-11 * np.sqrt(point.value + loss.origin_value)
    np.testing.assert_allclose(point.gradient / unit, exact.gradient / unit, atol=noise)
    if standardize:
        means = intercept * np.average(X, axis=0, weights=weights)
        spreads = varies * np.sqrt(np.average((X - means) ** 2, axis=0, weights=weights))
        np.testing.assert_allclose(loss.layout.scales, spreads, rtol=1e-10)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("seed", range(8))
def test_one_read_and_its_folds(storage, seed):
    X, y, random = table(seed)
    weights, offset = random.uniform(0.5, 2, len(y)), random.standard_normal(len(y)) * (seed // 4)
    flags = {"intercept": bool(seed & 1), "standardize": bool(seed & 2)}
    loss = farsa.LeastSquares(storage(X), y, weights=weights, offset=offset, **flags)
    assert_same_loss(loss, X, y, weights, offset, **flags)
    for fold in (1, 2):
        rows = np.arange(len(y)) % 5 != fold
        assert_same_loss(loss.on_rows(Whole(rows)), X, y, weights * rows, offset, **flags)


@pytest.mark.parametrize(("storage", "density"), [(np.asarray, 1), (sp.csr_array, 0.05)])
def test_folds_of_many_columns(storage, density):
    X, y, _ = table(0, 3000, 130, density)
    loss = farsa.LeastSquares(storage(X), y, intercept=True, standardize=True).for_folds(1100)
    rows = np.arange(len(y)) % 5 != 2
    assert_same_loss(loss.on_rows(Whole(rows)), X, y, 1.0 * rows, 0.0, True, True)


@pytest.mark.parametrize("outlier", ["X", "y", "weights"])
def test_a_fold_that_would_lose_its_digits_reads_its_rows(outlier):
    X, y, _ = table(0)
    weights = np.ones(len(y))
    {"X": X[:, 4], "y": y, "weights": weights}[outlier][12] = 1e9
    folds, lams = np.arange(len(y)) % 5, np.geomspace(10, 0.01, 20)
    options = {"weights": weights, "intercept": True, "standardize": True}
    loss = farsa.LeastSquares(X, y, **options)
    assert loss.on_rows(Whole(folds != 2)).products is None
    by_rows = farsa.LeastSquares(X, y, save_hessian=False, **options)
    found, expected = (
        farsa.cross_validate(each, folds=folds, lams=lams, keep=True).predictions
        for each in (loss, by_rows)
    )
    np.testing.assert_allclose(found[:, folds == 2], expected[:, folds == 2], rtol=1e-3)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("weight", [0.0, 1.0])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_bad_entry_is_still_named(storage, weight, intercept):
    X, y, _ = table(0)
    X[3000, 5], weights = np.nan, np.where(np.arange(len(y)) == 3000, weight, 1)
    with pytest.raises(ValueError, match="X has NaN at row 3000, column 5"):
        farsa.LeastSquares(storage(X), y, weights=weights, intercept=intercept)


@pytest.mark.parametrize("intercept", [False, True])
def test_a_column_whose_squares_underflow_is_not_taken_for_zeros(intercept):
    X, y, _ = table(0)
    X[:, 3] *= 1e-200
    loss = farsa.LeastSquares(X, y, intercept=intercept)
    assert list(loss.faint) == [3]
    assert farsa.solve(loss, 1.0).x[3] == 0


def test_huge_means_cost_many_columns_no_digits():
    random = np.random.default_rng(0)
    X = random.standard_normal((2001, 100)) + 1e12
    y = (X - 1e12) @ random.standard_normal(100) + random.standard_normal(2001)
    far, near = (farsa.LeastSquares(A, y, intercept=True) for A in (X, X - 1e12))
    found = farsa.cross_validate(far, lams=np.geomspace(1e3, 1, 30)).path
    np.testing.assert_allclose(found.x, farsa.path(near, lams=found.lams).x, atol=1e-8)


def test_a_huge_column_is_refused_without_a_warning():
    X, y, _ = table(0)
    X[:, 1] = 1e200
    with pytest.raises(ValueError, match=r"X has 1e\+200 at row 0, column 1"):
        farsa.LeastSquares(X, y, intercept=True)
