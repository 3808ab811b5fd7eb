"""Every method, on every kind of problem, against an interior-point optimum."""

import functools
import threading
import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from scipy.io import loadmat
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit

import farsa

RELATED = farsa.METHODS[2:]
VARIANTS = [(name, {}) for name in farsa.METHODS] + [
    ("farsa", {"subproblem": "crossover"}),
    ("farsa-reference", {"subproblem": "crossover"}),
    ("iicg", {"algorithm": 1}),
    ("iicg", {"algorithm": 2}),
    ("lhac", {"backtracking": "line-search"}),
    ("oba", {"curvature": "lbfgs"}),
    ("coordinate-descent", {"order": "random"}),
    ("oesom", {"system": "reduced"}),
]
N, n = 80, 9
X, Y, LABELS = generate(rows=N, columns=n)
COUNTS = np.random.default_rng(1).poisson(np.exp(Y / 5))
CLASSES = np.digitize(Y, np.quantile(Y, [1 / 3, 2 / 3]))
A, B, S, SIGNED = X.T @ X, X.T @ Y, np.cov(X[:, :4].T), -LABELS[:, None] * X
WEIGHTS, GROUPS = np.array([0, 1, 2, np.inf, 1, 0.5, 1, 3, 1]), np.arange(n) // 3


def squares(z):
    return cp.sum_squares(z - Y) / 2


def logistic(z):
    return cp.sum(cp.logistic(-cp.multiply(LABELS, z))) / N


def cross_entropy(z):
    return (cp.sum(cp.log_sum_exp(z, axis=1)) - cp.sum(cp.multiply(np.eye(3)[CLASSES], z))) / N


def breslow(x):
    events = np.bincount(CLASSES, COUNTS > 0)
    at_risk = sum(count * cp.log_sum_exp(X[k <= CLASSES] @ x) for k, count in enumerate(events))
    return (at_risk - cp.sum(X[COUNTS > 0] @ x)) / N


def smooth_logistic():
    return farsa.Smooth(
        n, lambda x: np.logaddexp(0, SIGNED @ x).mean(), lambda x: SIGNED.T @ expit(SIGNED @ x) / N
    )


# The loss, its lambda, the shape of x, and the same loss for the oracle.
LOSSES = {
    "least squares": (lambda: farsa.LeastSquares(X, Y), 8.0, n, lambda x: squares(X @ x)),
    "sparse, with an intercept": (
        lambda: farsa.LeastSquares(sp.csr_array(X), Y, save_hessian=False, intercept=True),
        *(8.0, n, lambda x: squares(X @ x + cp.Variable())),
    ),
    "quadratic operator": (
        lambda: farsa.Quadratic(aslinearoperator(A), B),
        *(8.0, n, lambda x: cp.sum_squares(X @ x) / 2 - B @ x),
    ),
    "logistic": (lambda: farsa.Logistic(X, LABELS), 0.02, n, lambda x: logistic(X @ x)),
    "poisson": (
        lambda: farsa.Poisson(X, COUNTS, save_hessian=False),
        *(0.05, n, lambda x: (cp.sum(cp.exp(X @ x)) - COUNTS @ X @ x) / N),
    ),
    "multinomial": (
        lambda: farsa.Multinomial(X, CLASSES),
        0.03,
        (n, 3),
        lambda x: cross_entropy(X @ x),
    ),
    "inverse covariance": (
        lambda: farsa.InverseCovariance(S),
        *(0.05, (4, 4), lambda x: cp.trace(S @ x) - cp.log_det(x)),
    ),
    "smooth": (smooth_logistic, 0.02, n, lambda x: logistic(X @ x)),
    "huber": (
        lambda: farsa.Huber(X, Y, delta=0.5),
        *(0.03, n, lambda x: cp.sum(cp.huber(X @ x - Y, 0.5)) / (2 * N)),
    ),
    "squared hinge": (
        lambda: farsa.SquaredHinge(X, LABELS),
        *(0.05, n, lambda x: cp.sum_squares(cp.pos(1 + SIGNED @ x)) / N),
    ),
    "gamma": (
        lambda: farsa.Tweedie(X, COUNTS + 1, power=2),
        *(0.05, n, lambda x: (cp.sum(X @ x) + (COUNTS + 1) @ cp.exp(-X @ x)) / N),
    ),
    "cox": (lambda: farsa.Cox(X, 1 + CLASSES, COUNTS > 0, ties="breslow"), 0.03, n, breslow),
    "two responses": (
        lambda: farsa.LeastSquares(X, np.c_[Y, LABELS]),
        *(8.0, (n, 2), lambda x: cp.sum_squares(X @ x - np.c_[Y, LABELS]) / 2),
    ),
}
# From lambda, the penalty; from lambda and x, the same and its constraints for the oracle.
PENALTIES = {
    "l1": (farsa.L1, lambda lam, x: (lam * cp.sum(cp.abs(x)), [])),
    "weighted": (
        lambda lam: lam * WEIGHTS,
        lambda lam, x: (lam * np.nan_to_num(WEIGHTS, posinf=0) @ cp.abs(x), [x[3] == 0]),
    ),
    "positive elastic net": (
        lambda lam: farsa.L1(lam, l2=lam, positive=True),
        lambda lam, x: (lam * (cp.sum(x) + cp.sum_squares(x) / 2), [x >= 0]),
    ),
    "groups": (
        lambda lam: farsa.GroupNorm(2 * lam, GROUPS),
        lambda lam, x: (2 * lam * sum(cp.norm(x[k : k + 3]) for k in (0, 3, 6)), []),
    ),
    "bounds": (
        lambda lam: farsa.L1(lam, lower=-0.2, upper=0.3),
        lambda lam, x: (lam * cp.norm1(x), [x >= -0.2, x <= 0.3]),
    ),
}
PAIRS = [(loss, "l1") for loss in LOSSES] + [
    (loss, penalty) for loss in ("least squares", "logistic") for penalty in list(PENALTIES)[1:]
]


@functools.cache
def optimum(loss, penalty):
    _, lam, shape, term = LOSSES[loss]
    x = cp.Variable(shape, symmetric=loss == "inverse covariance")
    penalised, constraints = PENALTIES[penalty][1](lam, x)
    return minimum(term(x) + penalised, constraints)


def quietly(*arguments, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        return farsa.solve(*arguments, **settings)


def accepts(method, options, loss, penalty):
    if penalty in ("groups", "bounds"):
        return method in ("farsa", "ista", "fista", "sparsa") and (
            penalty == "bounds" or not options
        )
    return method != "iicg" or loss in (*list(LOSSES)[:3], "two responses")


@pytest.mark.parametrize(("loss", "penalty"), PAIRS)
@pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
def test_the_optimum_is_reached_or_the_problem_refused(method, options, loss, penalty):
    build, lam = LOSSES[loss][:2]
    solve = functools.partial(
        quietly, build(), PENALTIES[penalty][0](lam), method=method, options=options
    )
    if not accepts(method, options, loss, penalty):
        with pytest.raises(ValueError, match=f"method '{method}' cannot take"):
            solve(callback=pytest.fail)
    elif method == "subgradient":
        assert solve(max_iter=1000).objective == pytest.approx(optimum(loss, penalty), rel=1e-2)
    else:
        result = solve()
        assert result.converged
        assert result.objective == pytest.approx(optimum(loss, penalty), rel=1e-6)


@pytest.mark.parametrize("method", RELATED)
def test_converged_is_never_claimed_early(method):
    """Wide data and columns in wild units, with a budget that some methods cannot meet."""
    for seed in range(4):
        data, y, _ = generate(seed, rows=20, columns=(8, 40)[seed % 2], correlation=2)
        units = 10 ** np.random.default_rng(seed).uniform(-seed, seed, data.shape[1])
        x, lam = cp.Variable(data.shape[1]), 0.05 * abs(data.T @ y).max()
        best = minimum(cp.sum_squares(data @ x - y) / 2 + lam * cp.norm1(x))
        scaled = data * units
        for loss, least in (
            (farsa.LeastSquares(scaled, y), best),
            (farsa.Quadratic(scaled.T @ scaled, scaled.T @ y), best - y @ y / 2),
        ):
            result = quietly(loss, lam * units, method=method, tol=1e-4, max_iter=150)
            assert result.objective >= least - 1e-7 * abs(least)
            assert not result.converged or result.objective <= least + 1e-4 * abs(least)


@pytest.mark.parametrize("method", sorted(set(RELATED) - {"subgradient"}))
def test_the_gap_closes_far_below_the_rounding_of_values(method):
    loss = farsa.LeastSquares(X, Y) if method == "iicg" else farsa.Logistic(X, LABELS)
    result = farsa.solve(loss, 0.02, method=method, gap_tol=1e-11)
    assert result.gap <= 1e-11 * result.objective
    assert quietly(loss, 0.02, method=method, tol=0).status in ("stalled", "converged")


@pytest.mark.parametrize("method", RELATED)
def test_limits_starts_and_paths(method):
    loss, threads = farsa.LeastSquares(X, Y, intercept=True), threading.active_count()
    with pytest.warns(farsa.ConvergenceWarning, match="max_iter"):
        short = farsa.solve(loss, 8.0, method=method, max_iter=1)
    assert (short.iterations, short.history[0].step) == (1, "beta")
    assert short.gap >= short.objective - farsa.solve(loss, 8.0).objective > 0
    assert quietly(loss, 8.0, method=method, max_time=0).status == "max_time"
    assert farsa.solve(loss, 1e9, method=method).iterations == 0
    assert farsa.solve(loss, 8.0, method=method, x0=farsa.solve(loss, 8.0, tol=1e-13)).converged
    with pytest.raises(ZeroDivisionError):
        farsa.solve(loss, 8.0, method=method, callback=lambda now: 1 / (now.iteration - 1))
    assert threading.active_count() == threads
    if method != "subgradient":
        ours, default = (farsa.path(loss, n_lams=3, method=name) for name in (method, "farsa"))
        for result, expected in zip(ours.results, default.results, strict=True):
            assert result.objective == pytest.approx(expected.objective, rel=2e-6)


@pytest.mark.parametrize("method", RELATED)
def test_no_minimum_and_a_wrong_gradient_are_not_convergence(method):
    unbounded = farsa.Quadratic(np.diag([1.0, 0.0]), [1.0, 3.0])
    result = quietly(unbounded, 0.5, method=method, max_iter=100)
    assert not result.converged and np.isfinite(result.x).all()
    if method != "iicg":
        wrong = farsa.Smooth(3, lambda x: np.sum((x - 2) ** 2) / 2, lambda x: 2 - x)
        assert quietly(wrong, 0.1, method=method).status == "line_search_failed"


@pytest.mark.parametrize("method", sorted(set(RELATED) - {"iicg", "subgradient"}))
def test_a_loss_with_a_domain(method):
    barrier = farsa.Smooth(
        1, lambda x: 10 * x[0] - np.log(x[0]) if x[0] > 0 else np.inf, lambda x: 10 - 1 / x
    )
    assert farsa.solve(barrier, 2.0, x0=[5.0], method=method).x == pytest.approx([1 / 12], rel=1e-4)


def test_a_method_that_rises_returns_its_best_point():
    solve = functools.partial(quietly, farsa.LeastSquares(X, Y), 1.0, method="fista")
    objectives = [record.objective for record in solve().history]
    result = solve(max_iter=1 + np.argmax(np.diff(objectives) > 0))
    objectives = [record.objective for record in result.history]
    assert result.objective == min(objectives) < objectives[-1]


@pytest.mark.parametrize("method", ["proximal-newton", "coordinate-descent", "irpn"])
def test_a_huge_hessian_is_refused(method):
    with pytest.raises(ValueError, match="would form H"):
        farsa.solve(farsa.Quadratic(sp.eye_array(5000), np.ones(5000)), 0.1, method=method)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("iicg", {"algorithm": 4}),
        ("lhac", {"seed": -1}),
        ("ista", {"lipschitz": 0}),
        ("nwcg", {"a": 1}),
    ],
)
def test_bad_options(method, options):
    with pytest.raises(ValueError, match="options"):
        farsa.solve(farsa.LeastSquares(X, Y), 1.0, method=method, options=options)


def test_lhac_on_a9a(dataset, optima):
    data, y = dataset("a9a")
    result = farsa.solve(farsa.Logistic(data, y), 1 / len(y), method="lhac")
    assert result.objective == pytest.approx(optima["logistic"]["a9a"]["optimum"], rel=1e-6)


def test_lhac_on_er_692(shared, optima):
    known = optima["inverse_covariance"]["ER_692"]
    loss = farsa.InverseCovariance(loadmat(shared / "datasets/mat/ER_692.mat")["S"])
    result = farsa.solve(loss, known["lam"], method="lhac")
    assert result.objective == pytest.approx(known["optimum"], rel=1e-6)
