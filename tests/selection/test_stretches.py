"""A kernel proposes a path and the driver certifies it. Neither may change the answer."""

import pickle
import signal
import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import STORAGES, generate

import farsa
from farsa.algorithm.proposals import costs, proposer
from farsa.selection.fits import Certified
from farsa.selection.following import screening

X, Y, LABELS = generate(rows=91, columns=403, density=0.3)
WEIGHTS = np.arange(91) % 4 / 2
OFFSET = np.cos(np.arange(91)) / 3
LOSSES = {
    "least squares": (farsa.LeastSquares, Y + 50, OFFSET),
    "logistic": (farsa.Logistic, LABELS, OFFSET),
    "poisson": (farsa.Poisson, np.round(abs(Y)), OFFSET),
    "multinomial": (farsa.Multinomial, np.digitize(Y, [-3, 3]), np.outer(OFFSET, [1, 0, -1])),
}
PENALTIES = {
    "l1": 1.0,
    "free and excluded": np.r_[0, 0, np.inf, np.ones(400)],
    "elastic net": farsa.L1(1.0, l2=0.3),
    "positive": farsa.L1(1.0, positive=True),
    "groups": farsa.GroupNorm(1.0, np.arange(403) % 101),
}
GRID = {"n_lams": 30, "lam_ratio": 0.03}


def proposed(path):
    return sum(isinstance(fits, Certified) for fits, _ in path._stored)


def times(lam, penalty):
    if isinstance(penalty, farsa.GroupNorm):
        return farsa.GroupNorm(lam, penalty.groups)
    if isinstance(penalty, farsa.L1):
        return farsa.L1(lam * penalty.lam, l2=lam * penalty.l2, positive=penalty.positive)
    return lam * penalty


def assert_optimal(path, loss, penalty, tol=1e-6):
    """Some fits against the ordinary iteration, which goes on from them to a tight gap."""
    step = len(path.lams) // 4
    for lam, result in zip(path.lams[::-step], path.results[::-step], strict=True):
        exact = farsa.solve(loss, times(lam, penalty), x0=result, gap_tol=1e-10)
        error = result.objective - exact.objective
        assert result.converged
        assert -exact.gap - 1e-12 <= error <= min(result.gap, tol * abs(exact.objective)) + 1e-12
        assert result.gap <= tol * abs(result.objective) or result.iterations > 1


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("save_hessian", [True, False])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("name", LOSSES)
def test_every_model_is_proposed_and_optimal(name, penalty, save_hessian, storage):
    kind, y, offset = LOSSES[name]
    options = {"weights": WEIGHTS, "offset": offset, "intercept": True, "standardize": True}
    loss = kind(storage(X), y, save_hessian=save_hessian, **options)
    path = farsa.path(loss, PENALTIES[penalty], **GRID)
    assert proposed(path) >= 28
    assert path.results[-1].hessian.saved == save_hessian
    assert_optimal(path, kind(X, y, **options), PENALTIES[penalty])


@pytest.mark.parametrize("storage", [*STORAGES, "single precision", "ones"])
@pytest.mark.parametrize("shape", [(9000, 12), (40, 1300)])
def test_every_storage_with_several_tiles_or_strips(storage, shape):
    data, _, labels = generate(rows=shape[0], columns=shape[1], density=0.4)
    data = (data != 0) * 1.0 if storage == "ones" else data.astype(np.float32).astype(float)
    store = STORAGES.get(storage, sp.csr_array if storage == "ones" else np.float32)
    path = farsa.path(farsa.Logistic(store(data), labels), n_lams=12, lam_ratio=0.1)
    assert proposed(path) == 12
    assert_optimal(path, farsa.Logistic(data, labels), 1.0)


def test_a_ridge_alone_on_a_coarse_grid():
    loss, penalty = farsa.Logistic(X, LABELS, intercept=True), farsa.L1(0.0, l2=1.0)
    path = farsa.path(loss, penalty, lams=np.logspace(2, -4, 8), tol=1e-9)
    assert proposed(path) == 8
    assert_optimal(path, loss, penalty, 1e-9)


def test_a_factor_that_outgrows_its_plan_is_given_up(monkeypatch):
    monkeypatch.setattr(costs, "CHEAP_FACTOR", 0)
    loss = farsa.LeastSquares(X, Y, save_hessian=True)
    path = farsa.path(loss, lams=[2.0, 1.9, 1.8, 1.7])
    assert [isinstance(fits, Certified) for fits, _ in path._stored] == [False, True, True, True]
    assert_optimal(path, loss, 1.0)


def test_gap_tol_is_met_at_every_lambda():
    path = farsa.path(farsa.Logistic(X, LABELS), gap_tol=1e-8, **GRID)
    assert proposed(path) == 30
    assert all(result.gap <= 1e-8 * result.objective for result in path.results)


def test_gap_tol_makes_no_allowance_for_rounding():
    """The fit is exact but for y's last digits, so the objective is known only roughly."""
    loss = farsa.LeastSquares(X[:, :5], X[:, :5].sum(axis=1) + 1e6, intercept=True)
    with pytest.warns(farsa.ConvergenceWarning):
        path = farsa.path(loss, n_lams=8, lam_ratio=1e-12, gap_tol=1e-8)
    assert all(r.gap <= 1e-8 * r.objective for r in path.results if r.converged)


@pytest.mark.parametrize("penalty", ["l1", "groups"])
def test_variables_that_screening_misses_are_found(penalty, monkeypatch):
    monkeypatch.setattr(screening, "UNLIKELY", 3.0)
    misses, learn = [], screening.Screening.learn
    monkeypatch.setattr(screening.Screening, "learn", lambda *a: misses.append(a[-1]) or learn(*a))
    data, _, labels = generate(rows=60, columns=4030, density=1, correlation=0.1)
    penalty = 1.0 if penalty == "l1" else farsa.GroupNorm(1.0, np.arange(4030) // 2)
    loss = farsa.Logistic(data, labels, intercept=True)
    assert_optimal(farsa.path(loss, penalty, **GRID), loss, penalty)
    assert sum(misses) >= 2


@pytest.mark.parametrize(
    "fault",
    [(proposer, "MARGIN", 1e5), (costs, "MOST_FACTOR_STEPS", 1)],
    ids=["careless", "cut short"],
)
@pytest.mark.parametrize("name", LOSSES)
def test_a_poor_kernel_costs_only_time(name, fault, monkeypatch):
    monkeypatch.setattr(*fault)
    loss = LOSSES[name][0](X, LOSSES[name][1], intercept=True)
    path = farsa.path(loss, **GRID)
    assert proposed(path) < 30
    assert_optimal(path, loss, 1.0)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
def test_threads_change_no_bit(name, storage):
    data, y, labels = generate(rows=9000, columns=60, density=0.3)
    responses = {"logistic": labels, "multinomial": np.digitize(y, [-1, 1])}
    loss = LOSSES[name][0](storage(data), responses.get(name, np.round(abs(y))), intercept=True)
    paths = [farsa.path(loss, n_lams=8, lam_ratio=0.05, threads=count) for count in (1, 2, 5)]
    assert len({path.x.tobytes() for path in paths}) == 1
    assert len({tuple(result.gap for result in path.results) for path in paths}) == 1


def test_results_have_every_field():
    loss = farsa.Logistic(X, LABELS, intercept=True, standardize=True)
    path = farsa.path(loss, **GRID)
    for lam, result in zip(path.lams, path.results, strict=True):
        z = X @ result.x + result.intercept
        objective = np.logaddexp(0, -LABELS * z).mean() + lam * abs(result.x) @ X.std(axis=0)
        assert result.objective == pytest.approx(objective, 1e-12)
        last = result.history[-1]
        assert (last.objective, last.nonzeros) == (result.objective, np.count_nonzero(result.x))
        assert [record.step is None for record in result.history].index(True) == result.iterations
        assert result.counts.keys() == {"values", "gradients", "hessian_products", "hessians"}
        assert result.seconds > 0
        assert type(result.gap) is type(result.intercept) is float


def test_a_path_is_stored_sparsely_until_it_is_asked_for():
    chosen = farsa.cross_validate(farsa.LeastSquares(X, Y), n_lams=20, lam_ratio=0.3)
    path, x, best = chosen.path, chosen.path.x, chosen.result_min
    assert "results" not in vars(path)
    assert sum({id(fits): fits.table.size for fits, _ in path._stored}.values()) < x.size / 5
    assert type(path.results) is list
    assert path.results[chosen.index_min] is best
    for copy in (
        pickle.loads(pickle.dumps(path)),
        replace(path),
        farsa.Path(path.lams, path.results),
    ):
        assert vars(copy).keys() == {"lams", "results"}
        np.testing.assert_array_equal(copy.x, x)


@pytest.mark.parametrize("job", [farsa.path, farsa.cross_validate])
def test_ctrl_c_ends_a_long_job(job):
    data, _, labels = generate(rows=3000, columns=3000, density=1)
    loss = farsa.Logistic(data, labels, save_hessian=False)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        started = time.perf_counter()
        with pytest.raises(KeyboardInterrupt):
            job(loss, n_lams=3000, lam_ratio=1e-6, tol=1e-12)
        assert time.perf_counter() - started < 20  # the job itself would take many minutes
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
