"""The default method for `InverseCovariance`: block coordinate ascent on the dual."""

import signal
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from oracles import minimum
from scipy.io import loadmat
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components

import farsa
from farsa.algorithm.graphical import components, dual_ascent
from farsa.kernels import triangles
from farsa.terms.triangles import BlockLayout, TriangleLayout


def correlations(seed, size, rows=40):
    """Of random walks, so strong, and singular if there are few rows."""
    steps = np.random.default_rng(seed).standard_normal((rows, size))
    return np.corrcoef((steps.cumsum(axis=1) + 2 * steps).T)


def objective(S, lam, X):
    assert np.linalg.eigvalsh(X * np.sqrt(np.outer(S.diagonal(), S.diagonal()))).min() > 0
    return np.sum(S * X) + np.sum(np.where(X != 0, lam, 0) * abs(X)) - np.linalg.slogdet(X)[1]


def optimum(S, lam, positive=False):
    """A tight solve's objective, once NumPy has confirmed it by a dual point."""
    X = farsa.solve(farsa.InverseCovariance(S), farsa.L1(lam, positive=positive), tol=1e-13).x
    shift = np.clip(np.linalg.inv(X) - S, -np.inf if positive else -lam, lam)
    W = S + np.where(X != 0, np.where(X > 0, lam, -lam), shift)
    upper, lower = objective(S, lam, X), 2 * np.log(np.linalg.cholesky(W).diagonal()).sum() + len(S)
    assert upper - lower <= 1e-8 * len(S)
    return upper


def check(result, S, lam, best, tol=1e-6):
    assert result.converged
    assert result.objective == pytest.approx(objective(S, lam, result.x), rel=1e-9)
    assert result.objective - best - 1e-10 * len(S) <= result.gap <= tol * abs(result.objective)


def sweeps(result):
    return sum(record.cg_iterations for record in result.history)


@pytest.mark.parametrize("lam", [0.7, 0.2, 0.05, 0.01])
@pytest.mark.parametrize("diagonal", [0, 1])
def test_few_sweeps_at_any_lambda(lam, diagonal):
    S, lam = correlations(0, 90), lam * (1 - (1 - diagonal) * np.eye(90))
    result = farsa.solve(farsa.InverseCovariance(S), lam)
    check(result, S, lam, optimum(S, lam))
    assert result.counts["hessian_products"] == 0
    assert sweeps(result) <= 25


@pytest.mark.parametrize("seed", range(40))
def test_random_weights_scales_and_signs(seed):
    random = np.random.default_rng(seed)
    size, positive = random.integers(2, 60), seed % 4 == 0
    S = correlations(seed, size, random.choice([size // 2 + 3, 5 * size]))
    S *= np.outer(*2 * [random.choice([-1, 1], size)])
    lam = np.triu(10 ** random.uniform(-2, 0) * random.uniform(0.5, 1, S.shape), 1)
    lam[np.triu(random.random(S.shape) < 0.1 * (seed % 3), 1)] = np.inf
    lam[0, 1] *= seed % 2 or np.isinf(lam[0, 1])
    lam += lam.T + np.diag(random.choice([0, 0.1], size))
    best, units = optimum(S, lam, positive), 10 ** random.uniform(-30, 30, size)
    S, lam = S * np.outer(units, units), lam * np.outer(units, units)
    result = farsa.solve(farsa.InverseCovariance(S), farsa.L1(lam, positive=positive))
    check(result, S, lam, best + 2 * np.log(units).sum())
    assert not result.x[np.isinf(lam)].any()
    assert not (positive and result.x.min() < 0)


@pytest.mark.parametrize("positive", [False, True])
def test_against_an_interior_point_method(positive):
    S, x = correlations(1, 10, 8), cp.Variable((10, 10), symmetric=True)
    best = minimum(cp.trace(S @ x) - cp.log_det(x) + 0.1 * cp.sum(cp.abs(x)), [x >= 0] * positive)
    result = farsa.solve(farsa.InverseCovariance(S), farsa.L1(0.1, positive=positive), tol=1e-10)
    assert result.objective == pytest.approx(best, rel=1e-7)
    np.testing.assert_array_equal(result.x == 0, abs(x.value) < 1e-5)


def test_unscaled_variables_with_few_rows():
    X = np.random.default_rng(0).standard_normal((31, 100)) * np.linspace(1, 10, 100)
    S, lam = np.cov(X.T), 0.1 * (1 - np.eye(100))
    result = farsa.solve(farsa.InverseCovariance(S), lam)
    check(result, S, lam, optimum(S, lam))
    assert sweeps(result) <= 25


def test_faces(shared):
    S = np.corrcoef(loadmat(shared / "datasets/mat/Yale.mat")["X"][:, :300].T)
    result = farsa.solve(farsa.InverseCovariance(S), 0.1)
    check(result, S, 0.1, optimum(S, 0.1))
    assert sweeps(result) <= 15


def test_dense_graphs_and_no_penalty():
    S = np.corrcoef(np.random.default_rng(0).standard_normal((120, 400)))
    check(farsa.solve(farsa.InverseCovariance(S), 0.005), S, 0.005, optimum(S, 0.005))
    result = farsa.solve(farsa.InverseCovariance(S), 0)
    np.testing.assert_allclose(result.x, np.linalg.inv(S), atol=1e-10)
    assert sweeps(result) == 0


@pytest.mark.parametrize("seed", range(4))
def test_an_indefinite_s_needs_no_primal_steps(seed):
    noise = np.triu(np.random.default_rng(seed).uniform(-0.09, 0.09, (50, 50)), 1)
    S, lam = correlations(seed, 50, 20) + noise + noise.T, 0.1 * (1 - np.eye(50))
    assert np.linalg.eigvalsh(S).min() < -0.3
    result = farsa.solve(farsa.InverseCovariance(S), lam)
    check(result, S, lam, optimum(S, lam))
    assert result.counts["hessian_products"] + result.counts["hessians"] == 0


def test_a_known_graph_with_fewer_rows_than_variables():
    S, band = correlations(0, 40, 8), abs(np.subtract.outer(*2 * [np.arange(40)])) <= 2
    result = farsa.solve(farsa.InverseCovariance(S), np.where(band, 0, np.inf), tol=1e-13)
    np.testing.assert_array_equal(result.x != 0, band)
    np.testing.assert_allclose(np.linalg.inv(result.x)[band], S[band], atol=1e-5)
    assert result.counts["hessian_products"] + result.counts["hessians"] == 0


def test_copies_of_a_variable():
    copies = np.arange(60) % 12
    S = correlations(2, 12)[np.ix_(copies, copies)]
    check(farsa.solve(farsa.InverseCovariance(S), 0.05), S, 0.05, optimum(S, 0.05))


def test_independent_blocks_are_solved_apart():
    parts = [correlations(seed, size) for seed, size in enumerate([130, 2, 55, *12 * [7]])]
    parts += 30 * [np.eye(1)]
    S, order = block_diag(*parts), np.random.default_rng(0).permutation(301)
    S = np.where(S == 0, 0.1, S)[np.ix_(order, order)]
    X = block_diag(*(farsa.solve(farsa.InverseCovariance(A), 0.2, tol=1e-12).x for A in parts))
    result = farsa.solve(farsa.InverseCovariance(S), 0.2, tol=1e-12)
    np.testing.assert_allclose(result.x, X[np.ix_(order, order)], atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_components_and_blocks(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 400)
    A = np.triu(random.standard_normal((size, size)))
    A, places = A + np.triu(A, 1).T, np.triu_indices(size)
    up, down = (np.full(len(places[0]), bound) for bound in (2.9, 3.1))
    labels = triangles.components(A[places], up, down, size)
    expected = connected_components((A < -2.9) | (A > 3.1))[1]
    np.testing.assert_array_equal(labels[:, None] == labels, expected[:, None] == expected)
    rebuilt, whole = np.zeros(len(up)), TriangleLayout.whole(size)
    for members in components.split(labels):
        assert len(members) <= max(2 * components.SMALL, np.bincount(labels).max())
        whole.write(whole.block(A[places], members).T, rebuilt, members)
    linked = (labels[:, None] == labels)[places]
    np.testing.assert_array_equal(rebuilt[linked], A[places][linked])
    blocks = BlockLayout(components.split(labels), labels)
    variables, (rows, columns) = blocks.fold(A), blocks.locate(np.arange(blocks.n))
    np.testing.assert_array_equal(variables, A[rows, columns])
    np.testing.assert_array_equal(blocks.at_entries(rows, columns), np.arange(blocks.n))
    np.testing.assert_array_equal(blocks.unpack(variables)[0][places][linked], A[places][linked])


@pytest.mark.parametrize("options", [None, {"subproblem": "cg"}])
@pytest.mark.parametrize("positive", [False, True])
def test_only_the_components_are_held(options, positive):
    random = np.random.default_rng(0)
    order = random.permutation(240)
    S = block_diag(*(correlations(seed, 60) for seed in range(4)))[np.ix_(order, order)]
    S += 0.002 * np.corrcoef(random.standard_normal((240, 300)))
    lam = random.uniform(0.2, 0.4, S.shape) * (1 - np.eye(240))
    loss, penalty = farsa.InverseCovariance(S), farsa.L1(lam, positive=positive)
    assert components.on_components(loss, penalty.bind(loss.layout)).n < loss.n / 3
    result = farsa.solve(loss, penalty, options=options)
    whole = farsa.solve(loss, penalty, x0=np.eye(240), tol=1e-10)  # a start keeps all entries
    check(result, S, (lam + lam.T) / 2, whole.objective)


def test_every_iterate_is_definite_and_its_gap_true():
    S, lam = correlations(3, 80), 0.02 * (1 - np.eye(80))
    loss, best, seen = farsa.InverseCovariance(S), optimum(S, lam), []
    result = farsa.solve(loss, lam, tol=1e-12, callback=seen.append)
    assert result.iterations >= 2
    objectives = [objective(S, lam, progress.x) for progress in seen]
    assert objectives == pytest.approx([record.objective for record in result.history])
    assert np.diff(objectives).max() <= 1e-10
    for most in range(result.iterations):
        with pytest.warns(farsa.ConvergenceWarning, match="max_iter"):
            early = farsa.solve(loss, lam, tol=1e-12, max_iter=most)
        assert early.objective - best - 1e-10 <= early.gap < np.inf


def test_tolerances_that_rounding_cannot_meet():
    loss = farsa.InverseCovariance(correlations(3, 30))
    for settings in ({"tol": 0}, {"gap_tol": 1e-17}):
        with pytest.warns(farsa.ConvergenceWarning, match="rounding"):
            result = farsa.solve(loss, 0.1, **settings)
        assert result.status == "stalled"
        assert result.gap < 1e-10


def test_any_start():
    S = correlations(4, 60)
    loss, best = farsa.InverseCovariance(S), optimum(S, 0.1)
    for x0 in (1e9 * np.eye(60), 1e-9 * np.eye(60), correlations(5, 60, 200)):
        check(farsa.solve(loss, 0.1, x0=x0), S, 0.1, best)
    assert farsa.solve(loss, 0.1, x0=farsa.solve(loss, 0.1, tol=1e-12)).iterations == 0


def test_a_path_reuses_its_work():
    S, lams = correlations(5, 80), np.geomspace(0.3, 0.1, 30)
    loss = farsa.InverseCovariance(S)
    path, cold = farsa.path(loss, lams=lams), [farsa.solve(loss, lam) for lam in lams]
    for warm, alone, lam in zip(path.results, cold, lams, strict=True):
        check(warm, S, lam, alone.objective)
    assert sum(map(sweeps, path.results)) <= 0.8 * sum(map(sweeps, cold))


@pytest.mark.parametrize("careful", [True, False])
def test_a_shortcut_that_fails_is_given_up(careful, monkeypatch):
    S = correlations(6, 40)
    best, reckless = optimum(S, 0.2), components.Sweeps(relaxation=30.0, forcing=0.1)
    monkeypatch.setattr(
        dual_ascent, "ATTEMPTS", (reckless, dual_ascent.ATTEMPTS[-1])[: 1 + careful]
    )
    result = farsa.solve(farsa.InverseCovariance(S), 0.2)
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert (result.counts["hessian_products"] + result.counts["hessians"] == 0) == careful


def test_threads_change_no_bit():
    loss = farsa.InverseCovariance(correlations(7, 200))
    one, three = (farsa.solve(loss, 0.3, threads=threads) for threads in (1, 3))
    np.testing.assert_array_equal(one.x, three.x)
    assert one.gap == three.gap


def test_a_signal_interrupts_a_sweep():
    S = correlations(8, 600)
    W, complements = (S + np.eye(600)) / 2, np.zeros(600)
    rows = components.BoxAscent(W, W - 0.1, W + 0.1, np.zeros_like(W), complements, 0.1)

    def interrupt(*_):
        if complements[0]:
            raise KeyboardInterrupt
        signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3)

    usual = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            interrupt()
            rows.sweep(1.0)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)
    assert not complements[-1]


@pytest.mark.parametrize(("blocks", "matrices"), [(1, 12), (20, 1)])
def test_memory(blocks, matrices):
    S = block_diag(*(correlations(seed, 50 if blocks > 1 else 400) for seed in range(blocks)))
    tracemalloc.start()
    try:
        farsa.solve(farsa.InverseCovariance(S), 0.3, tol=1e-10)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= (matrices + 1) * S.nbytes  # one is the output
