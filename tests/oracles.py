"""Problems, and answers to them that owe nothing to farsa."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import farsa


def generate(seed=0, rows=120, columns=15, density=0.6, correlation=0.5):
    """A dense X with some zeros, a real response, and labels -1 and 1."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((rows, columns)) + correlation * random.standard_normal((rows, 1))
    X *= random.random(X.shape) < density
    y = X @ (random.standard_normal(columns) * (random.random(columns) < 0.5))
    y += random.standard_normal(rows)
    return X, y, np.where(y > np.median(y), 1.0, -1.0)


def logistic_objective(X, y, lam, x):
    signs = np.where(y == y.max(), 1, -1)
    return np.logaddexp(0, -signs * (X @ x)).mean() + np.sum(
        (lam * np.ones(len(x)))[x != 0] * abs(x[x != 0])
    )


def lasso_objective(X, y, lam, x):
    return np.sum((X @ x - y) ** 2) / 2 + np.sum((lam * np.ones(len(x)))[x != 0] * abs(x[x != 0]))


def minimum(objective, constraints=()):
    """By an interior-point method."""
    tight = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL, **tight)


def logistic_optimum(X, y, lam):
    x = cp.Variable(X.shape[1])
    loss = cp.sum(cp.logistic(-cp.multiply(y, X @ x))) / len(y)
    return minimum(loss + cp.norm1(cp.multiply(lam, x)))


def lasso_optimum(X, y, lam):
    x = cp.Variable(X.shape[1])
    return minimum(cp.sum_squares(X @ x - y) / 2 + cp.norm1(cp.multiply(lam, x)))


def case(kind, **shape):
    """A loss class, X, y, a lambda that leaves some zeros, and the optimum."""
    X, y, labels = generate(**shape)
    if kind == "logistic":
        lam = 0.1 * abs(X.T @ labels).max() / (2 * len(y))
        return farsa.Logistic, X, labels, lam, logistic_optimum(X, labels, lam)
    lam = 0.1 * abs(X.T @ y).max()
    return farsa.LeastSquares, X, y, lam, lasso_optimum(X, y, lam)


def with_indices(matrix, indices, indptr):
    matrix.indices, matrix.indptr = matrix.indices.astype(indices), matrix.indptr.astype(indptr)
    return matrix


def unsorted_with_duplicates(X):
    """CSR in which each row holds its entries twice, halved, in falling order."""
    rows = [np.tile(np.flatnonzero(row)[::-1], 2) for row in X]
    values = np.concatenate([X[i, columns] / 2 for i, columns in enumerate(rows)])
    starts = np.cumsum([0, *map(len, rows)])
    return sp.csr_matrix((values, np.concatenate(rows), starts), X.shape)


STORAGES = {
    "C order": np.ascontiguousarray,
    "Fortran order": np.asfortranarray,
    "strided": lambda X: np.repeat(np.repeat(X, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda X: X.astype(X.dtype.newbyteorder(">")),
    "CSR": sp.csr_matrix,
    "CSC": sp.csc_array,
    "COO": sp.coo_array,
    "LIL": sp.lil_matrix,
    "BSR": sp.bsr_matrix,
    "CSR, 64-bit": lambda X: with_indices(sp.csr_matrix(X), np.int64, np.int64),
    "CSC, 64-bit": lambda X: with_indices(sp.csc_matrix(X), np.int64, np.int64),
    "CSR, mixed widths": lambda X: with_indices(sp.csr_matrix(X), np.int64, np.int32),
    "CSR, unsorted": unsorted_with_duplicates,
    "CSC, unsorted": lambda X: unsorted_with_duplicates(X.T).T,
}
