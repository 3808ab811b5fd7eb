"""Every loss with every penalty, against an interior-point solver."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import generate, minimum
from scipy.sparse.linalg import aslinearoperator

import farsa

ROWS, COLUMNS = 90, 40
X, Y, LABELS = generate(rows=ROWS, columns=COLUMNS, density=0.4, seed=1)
X = X + (np.arange(COLUMNS) % 7 == 0)
RANDOM = np.random.default_rng(2)
WEIGHTS = RANDOM.integers(0, 4, ROWS) * 0.7
GROUPS = RANDOM.permutation(np.arange(COLUMNS) // 4)
GROUP_WEIGHTS = np.array([0, np.inf, *RANDOM.uniform(0.5, 2, 8)])
SHARES = np.array([0, np.inf, *RANDOM.uniform(0.5, 2, COLUMNS - 2)])
CLASSES = np.digitize(Y, np.quantile(Y, [0.3, 0.6]))
COUNTS = RANDOM.poisson(np.exp(Y / Y.std()))

# The loss, its response, a lambda, and its terms as a function of z.
LOSSES = {
    "least squares": (farsa.LeastSquares, Y + 5, 8.0, lambda z: cp.square(z - Y - 5) / 2),
    "logistic": (farsa.Logistic, LABELS, 0.02, lambda z: cp.logistic(-cp.multiply(LABELS, z))),
    "poisson": (farsa.Poisson, COUNTS, 0.08, lambda z: cp.exp(z) - cp.multiply(COUNTS, z)),
    "multinomial": (
        farsa.Multinomial,
        CLASSES,
        0.02,
        lambda z: cp.log_sum_exp(z, axis=1) - cp.sum(cp.multiply(np.eye(3)[CLASSES], z), axis=1),
    ),
}


def grouped(p):
    def terms(lam, x):
        parts = [cp.vec(x[label == GROUPS], "C") for label in range(10)]
        norms = [w * cp.norm(part, p) for w, part in zip(GROUP_WEIGHTS[2:], parts[2:], strict=True)]
        return 2 * lam * sum(norms), [parts[1] == 0]

    return lambda lam: farsa.GroupNorm(2 * lam, GROUPS, weights=GROUP_WEIGHTS, p=p), terms


def l1(x):
    return cp.sum(cp.abs(x))


# Each as farsa states it, and as cvxpy's terms and constraints.
PENALTIES = {
    "l1": (farsa.L1, lambda lam, x: (lam * l1(x), [])),
    "weighted": (
        lambda lam: lam * SHARES,
        lambda lam, x: (lam * cp.sum(SHARES[2:] @ cp.abs(x[2:])), [x[1] == 0]),
    ),
    "elastic net": (
        lambda lam: farsa.L1(lam, l2=3 * lam),
        lambda lam, x: (lam * l1(x) + 1.5 * lam * cp.sum_squares(x), []),
    ),
    "ridge": (lambda lam: farsa.L1(0, l2=lam), lambda lam, x: (lam / 2 * cp.sum_squares(x), [])),
    "positive": (lambda lam: farsa.L1(lam, positive=True), lambda lam, x: (lam * l1(x), [x >= 0])),
} | {f"groups, p = {p}": grouped(p) for p in (1, 1.5, 2, 3, np.inf)}


def check(result, optimum, value=None):
    size = abs(optimum)
    assert result.converged
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert value is None or value == pytest.approx(result.objective, rel=1e-10)
    if result.gap is not None:
        assert result.objective - optimum - 1e-7 * size <= result.gap < 1e-3 * size


@pytest.mark.parametrize(
    "extras", ["", "intercept", "weights offset", "intercept weights offset standardize"]
)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_losses_with_data(loss, penalty, extras):
    kind, y, lam, terms = LOSSES[loss]
    tail = (3,) if kind is farsa.Multinomial else ()
    weights = WEIGHTS if "weights" in extras else np.ones(ROWS)
    offset = np.random.default_rng(0).standard_normal((ROWS, *tail)) / 3 * ("offset" in extras)
    spreads = np.ones(COLUMNS)
    if "standardize" in extras:
        spreads = np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())
    x, intercept = cp.Variable((COLUMNS, *tail)), cp.Variable((1, *tail))
    z = X @ x + np.ones((ROWS, 1)) @ intercept * ("intercept" in extras) + offset
    penalised, constraints = PENALTIES[penalty][1](lam, np.diag(spreads) @ x)
    objective = (
        weights @ terms(z) / (1 if kind is farsa.LeastSquares else weights.sum()) + penalised
    )
    optimum = minimum(objective, constraints)

    given = {"intercept": True, "weights": weights, "offset": offset, "standardize": True}
    options = {name: given[name] for name in extras.split()}
    for storage, save_hessian in [
        (np.array, "auto"),
        (sp.csr_matrix, True),
        (sp.csc_matrix, False),
    ]:
        loss = kind(storage(X), y, save_hessian=save_hessian, **options)
        result = farsa.solve(loss, PENALTIES[penalty][0](lam))
        x.value, intercept.value = result.x, np.reshape(result.intercept, (1, *tail))
        check(result, optimum, objective.value)
        assert result.history[-1].nonzeros == np.count_nonzero(result.x)
        assert all(constraint.violation().max() == 0 for constraint in constraints)
    with pytest.warns(farsa.ConvergenceWarning):
        early = farsa.solve(loss, PENALTIES[penalty][0](lam), max_iter=1)
    assert early.objective - early.gap <= optimum + 1e-7 * abs(optimum)
    assert farsa.solve(loss, PENALTIES[penalty][0](lam), x0=result, tol=1e-3).iterations <= 1


@pytest.mark.parametrize("penalty", PENALTIES)
def test_losses_without_data(penalty):
    x, A, b = cp.Variable(COLUMNS), X.T @ X, X.T @ Y
    penalised, constraints = PENALTIES[penalty][1](8.0, x)
    optimum = minimum(cp.sum_squares(X @ x) / 2 - b @ x + penalised, constraints)
    smooth = farsa.Smooth(
        COLUMNS, lambda x: x @ A @ x / 2 - b @ x, lambda x: A @ x - b, lambda x, v: A @ v
    )
    for loss in (farsa.Quadratic(A, b), farsa.Quadratic(sp.csr_matrix(A), b), smooth):
        check(farsa.solve(loss, PENALTIES[penalty][0](8.0)), optimum)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", ["weighted", "elastic net", "positive"])
def test_the_other_routes_agree(loss, penalty):
    kind, y, lam, _ = LOSSES[loss]
    penalty, options = PENALTIES[penalty][0](lam), {"intercept": True, "weights": WEIGHTS}
    optimum = farsa.solve(kind(X, y, **options), penalty, gap_tol=1e-9).objective
    check(farsa.solve(kind(aslinearoperator(X), y, **options), penalty), optimum)
    check(farsa.solve(kind(X, y, **options), penalty, method="farsa-reference", tol=1e-7), optimum)
    for storage in (np.array, sp.csr_matrix):
        unsaved = kind(storage(X), y, save_hessian=False, **options)
        check(farsa.solve(unsaved, penalty, options={"subproblem": "coordinate-descent"}), optimum)


@pytest.mark.parametrize("subproblem", ["cg", "cholesky"])
@pytest.mark.parametrize(
    ("diagonal", "l2", "positive"), [(1, 0, False), (0, 0, False), (1, 0.3, False), (0, 0, True)]
)
def test_inverse_covariance(diagonal, l2, positive, subproblem):
    S = np.cov(X[:10, :12].T)  # singular
    lam, x = 0.1 * (1 - (1 - diagonal) * np.eye(12)), cp.Variable((12, 12), symmetric=True)
    objective = (
        cp.trace(S @ x) - cp.log_det(x) + l1(cp.multiply(lam, x)) + l2 / 2 * cp.sum_squares(x)
    )
    optimum, seen = minimum(objective, [x >= 0] * positive), []
    loss, penalty = farsa.InverseCovariance(S), farsa.L1(lam, l2=l2, positive=positive)
    result = farsa.solve(loss, penalty, callback=seen.append, options={"subproblem": subproblem})
    x.value = result.x
    check(result, optimum, objective.value)
    assert all(np.linalg.eigvalsh(progress.x).min() > 0 for progress in seen)
    with pytest.warns(farsa.ConvergenceWarning):
        early = farsa.solve(loss, penalty, max_iter=1, options={"subproblem": subproblem})
    assert early.objective - early.gap <= optimum + 1e-7 * abs(optimum)


@pytest.mark.parametrize("p", [1.2, 2, 5, np.inf])
@pytest.mark.parametrize("save_hessian", [True, False])
def test_singleton_groups_are_l1(p, save_hessian):
    loss = farsa.Logistic(X, LABELS, intercept=True, save_hessian=save_hessian)
    grouped = farsa.solve(loss, farsa.GroupNorm(0.02, np.arange(COLUMNS), p=p), tol=1e-10)
    plain = farsa.solve(loss, 0.02, tol=1e-10)
    np.testing.assert_allclose(grouped.x, plain.x, atol=1e-4)
    np.testing.assert_array_equal(grouped.x == 0, plain.x == 0)


@given(
    st.integers(0, 2**32),
    st.sampled_from([*LOSSES, "inverse covariance"]),
    st.booleans(),
    st.booleans(),
)
def test_derivatives_match_finite_differences(seed, name, sparse, extras):
    random = np.random.default_rng(seed)
    if name in LOSSES:
        options = {"intercept": True, "weights": WEIGHTS, "standardize": True} if extras else {}
        loss = LOSSES[name][0](sp.csr_matrix(X) if sparse else X, LOSSES[name][1], **options)
        x = random.standard_normal(loss.n) / 10
    else:
        loss = farsa.InverseCovariance(np.cov(X[:, :9].T))
        x = loss.layout.pack(np.eye(9) + random.standard_normal((9, 9)) / 20)
    v, h = random.standard_normal(loss.n), 1e-6
    at, ahead, behind = loss.at(x), loss.at(x + h * v), loss.at(x - h * v)
    size = np.linalg.norm(at.gradient) * np.linalg.norm(v)
    assert (ahead.value - behind.value) / (2 * h) == pytest.approx(at.gradient @ v, abs=1e-7 * size)
    change = (ahead.gradient - behind.gradient) / (2 * h)
    for product in (at.hessian_times(v), at.hessian() @ v):
        np.testing.assert_allclose(product, change, atol=1e-6 * abs(change).max())
