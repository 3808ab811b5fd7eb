"""l1_ls, SLEP, SPAMS and QUIC, against their recorded results and independent solvers."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from recorded_data import SIGNS, A, Y
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import lars_path

import matlab_compat as mc

LASSO = [0.863700, 0, -1.910857, 0.026698, 0.043276, 0.119001]
NONNEGATIVE = [0.532266, 0, 0, 0, 0, 0.007099]
RANDOM = np.random.default_rng(3)
D = RANDOM.standard_normal((8, 14))
SIGNALS = D @ RANDOM.uniform(-0.5, 1, (14, 5)) ** 3 + RANDOM.standard_normal((8, 5)) / 10
S = np.cov(A.T)


def minimiser(variable, objective, *constraints):
    accuracy = {f"tol_{name}": 1e-11 for name in ("gap_abs", "gap_rel", "feas")}
    cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL, **accuracy)
    return pytest.approx(variable.value, abs=2e-5)


def test_l1_ls(capsys):
    x, status, history = mc.l1_ls(A, Y[:, None], 4, 1e-3, 1)
    assert (x, status) == (pytest.approx(LASSO, abs=1e-6), "Solved")
    objective = np.sum((A @ x - Y) ** 2) + 4 * abs(x).sum()
    assert history[:3, -1] == pytest.approx([0, objective, objective], abs=1e-7)
    assert (len(history), capsys.readouterr().out) == (6, "")
    assert mc.l1_ls_nonneg(A, Y, 4, nargout=1) == pytest.approx(NONNEGATIVE, abs=1e-6)
    assert "converged" in capsys.readouterr().out
    assert mc.l1_ls(A, Y, 4, [], True, [], [], np.ones(6))[0] == pytest.approx(LASSO, abs=1e-6)


@pytest.mark.parametrize("wrap", [np.array, sp.csc_matrix, aslinearoperator, lambda M: M.dot])
def test_l1_ls_with_operators(wrap):
    x = mc.l1_ls(wrap(A), wrap(A.T), 30, 6, Y, 4, [], True, nargout=1)
    assert x == pytest.approx(LASSO, abs=2e-6)


@pytest.mark.parametrize("suffix", ["", "_nonneg"])
def test_the_largest_lambda_of_l1_ls(suffix):
    largest = getattr(mc, f"find_lambdamax_l1_ls{suffix}")(A.T, Y)
    solve = getattr(mc, f"l1_ls{suffix}")
    assert [solve(A, Y, f * largest, [], 1)[0].any() for f in (0.999, 1.001)] == [True, False]


@pytest.mark.parametrize("storage", [np.array, sp.csc_matrix])
@pytest.mark.parametrize(
    ("z", "opts", "expected"),
    [
        (2, [], LASSO),
        (0.1, {"rFlag": 1, "rsL2": 0.05}, [0.681161, 0, -1.656739, 0, 0, 0.048399]),
        (0.1, {"rFlag": 1.0, "rsL2": 0.05, "nFlag": 1}, [0.502351, 0, -1.318259, 0, 0, 0]),
    ],
)
def test_recorded_least_squares_of_slep(storage, z, opts, expected):
    assert mc.LeastR(storage(A), Y, z, opts)[0] == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("z", "opts", "expected"),
    [
        (0.05, {"tFlag": 5}, [0.586709, 0, -2.986992, 0, 0, 0, 0.241599]),
        (0.1, {"rFlag": 1, "sWeight": [2, 1]}, [1.328221, 0.054434, -4.067548, 0, 0, 0, 0.800627]),
    ],
)
def test_recorded_logistic_regression_of_slep(z, opts, expected):
    x, c, _, _ = mc.LogisticR(A, SIGNS, z, opts)
    assert [*x, c] == pytest.approx(expected, abs=3e-6)


def test_the_last_objective_and_scaled_rows():
    x, funVal, ValueL = mc.nnLeastR(A, Y, 2, [])
    assert x == pytest.approx(NONNEGATIVE, abs=1e-6)
    assert funVal[-1] == pytest.approx(np.sum((A @ x - Y) ** 2) / 2 + 2 * x.sum())
    assert ValueL.shape == funVal.shape
    scaled = (A - A.mean(axis=0)) / np.sqrt(np.mean(A**2, axis=1))[:, None]
    expected = pytest.approx(mc.nnLogisticR(scaled, SIGNS, 0.01)[0], abs=1e-5)
    for storage in (np.array, sp.csr_array):
        assert mc.nnLogisticR(storage(A), SIGNS, 0.01, {"nFlag": 2})[0] == expected


@pytest.mark.parametrize(("q", "norm", "dual"), [(2, 2, 2), (3, 3, 1.5), (1e6, "inf", 1)])
def test_groups(q, norm, dual):
    opts = {"ind": [0, 2, 3, 6], "gWeight": [1, 2, 0.5], "q": q}
    groups = list(zip(np.split(np.arange(6), [2, 3]), opts["gWeight"], strict=True))
    x, c, W, both = cp.Variable(6), cp.Variable(), cp.Variable((6, 2)), np.c_[Y, SIGNS]
    penalty = sum(weight * cp.norm(x[group], norm) for group, weight in groups)
    largest = max(np.linalg.norm((Y @ A)[group], dual) / weight for group, weight in groups)
    squares = cp.sum_squares(A @ x - Y) / 2 + 0.2 * largest * penalty
    assert mc.glLeastR(A, Y, 0.2, opts | {"rFlag": 1})[0] == minimiser(x, squares)
    logistic = cp.sum(cp.logistic(-cp.multiply(SIGNS, A @ x + c))) / 30 + 0.05 * penalty
    assert mc.glLogisticR(A, SIGNS, 0.05, opts)[0] == minimiser(x, logistic)
    rows = cp.sum_squares(A @ W - both) / 2 + 3 * sum(cp.norm(W[j], norm) for j in range(6))
    assert mc.mcLeastR(A, both, 3, {"q": q})[0] == minimiser(W, rows)


@pytest.mark.parametrize("mode", [0, 1, 2])
@pytest.mark.parametrize("extra", [{}, {"pos": True}, {"lambda2": 0.2}, {"weighted": True}])
def test_the_modes_of_mexlasso(mode, extra):
    lam = {0: 0.8, 1: 1.0, 2: 0.7}[mode]
    param, W = {"lambda": lam, "mode": mode, "K": 100} | extra, np.ones((14, 5))
    if "weighted" in extra:
        W += np.arange(70).reshape(14, 5) % 3 / 2
    found = (
        mc.mexLassoWeighted(SIGNALS, D, W, param) if W.max() > 1 else mc.mexLasso(SIGNALS, D, param)
    )
    assert sp.issparse(found)
    for x, w, code in zip(SIGNALS.T[:3], W.T, found.toarray().T, strict=False):
        a = cp.Variable(14, nonneg="pos" in extra)
        squares = cp.sum_squares(x - D @ a) + extra.get("lambda2", 0) * cp.sum_squares(a)
        norm = w @ cp.abs(a)
        problems = [(squares, norm <= lam), (norm, squares <= lam), (squares / 2 + lam * norm,)]
        assert code == minimiser(a, *problems[mode])
    if not extra:
        again = mc.mexLasso(SIGNALS, D.T @ D, D.T @ SIGNALS, param)
        assert again.toarray() == pytest.approx(found.toarray(), abs=1e-5)


def test_a_level_out_of_reach_gives_least_squares():
    found = mc.mexLasso(Y, A, {"lambda": 1e-3, "mode": 1}).toarray()[:, 0]
    assert found == pytest.approx(np.linalg.lstsq(A, Y, rcond=None)[0], abs=1e-6)


@pytest.mark.parametrize("signal", range(5))
@pytest.mark.parametrize("pos", [False, True])
def test_the_path_of_mexlasso_has_the_breakpoints_of_lars(signal, pos):
    x, param = SIGNALS[:, signal], {"lambda": 0.05, "pos": pos}
    expected = lars_path(D, x, method="lasso", alpha_min=0.05 / 8, positive=pos)[2]
    found, path = mc.mexLasso(x, D, param, nargout=2)
    assert path[:, :-1] == pytest.approx(expected[:, :-1], abs=1e-6)
    assert found.toarray()[:, 0] == pytest.approx(path[:, -1], abs=1e-5)
    last = np.flatnonzero(np.count_nonzero(expected, axis=0) > 2)[0] - 1
    stopped = mc.mexLasso(x, D, param | {"L": 2}).toarray()[:, 0]
    assert stopped == pytest.approx(expected[:, last], abs=1e-6)


def test_mexlasso_refits():
    plain, refitted = (mc.mexLasso(SIGNALS, D, {"lambda_": 2, "ols": k}).toarray() for k in (0, 1))
    assert np.array_equal(plain != 0, refitted != 0)
    assert (D.T @ (SIGNALS - D @ refitted))[plain != 0] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("L", [0.05, 0.02 * (1 - np.eye(6))], ids=["scalar", "matrix"])
def test_quic_meets_its_optimality_conditions(L):
    X, W, opt, _, iterations, gap = mc.QUIC("default", S, L, 1e-6, 0, 100, np.eye(6), np.eye(6))
    assert pytest.approx(np.eye(6), abs=1e-10) == X @ W
    assert (W - S)[X != 0] == pytest.approx((L * np.sign(X))[X != 0], abs=1e-6)
    assert (abs(W - S) <= L + 1e-6).all()
    assert 0 < np.count_nonzero(X) < 36
    assert opt == pytest.approx(np.sum(S * X) - np.linalg.slogdet(X)[1] + np.sum(L * abs(X)))
    assert (iterations.dtype, gap < 1e-8) == (np.int32, True)


def test_the_modes_of_quic():
    X, _, opt, _, iterations, _ = mc.QUIC("path", S, 0.1, [0.2, 1, 0.1])
    assert (X.shape, iterations.dtype) == ((6, 6, 3), np.int32)
    for k, lam in enumerate([0.02, 0.1, 0.01]):
        assert X[:, :, k] == pytest.approx(mc.QUIC(S, lam, nargout=1), abs=1e-5)
    _, _, objectives, times, count, gaps = mc.QUIC("trace", S, 0.01, [], [], 50)
    assert objectives.shape == times.shape == gaps.shape == (50,)
    assert objectives[count - 1] == pytest.approx(opt[2])
    assert (np.diff(times[:count]) > 0).all()
    assert not objectives[count:].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.l1_ls(A, Y), "takes A, y and lambda"),
        (lambda: mc.l1_ls(A, Y, -1), "lambda must be"),
        (lambda: mc.l1_ls(A, A.T, 6, 30, Y, 1), "m by n is"),
        (lambda: mc.l1_ls(A, Y, 1, [], 1, nargout=4), "nargout must be"),
        (lambda: mc.LeastR(A, Y, 2, {"rFlag": 1}), "a ratio from 0 to 1"),
        (lambda: mc.LogisticR(A, SIGNS > 0, 0.1), "-1 and 1"),
        (lambda: mc.glLeastR(A, Y, 1), "opts.ind must"),
        (lambda: mc.glLeastR(A, Y, 1, {"ind": [0, 2, 5]}), "last column to 6"),
        (lambda: mc.glLeastR(A, Y, 1, {"ind": [0, 6], "q": 0.5}), "opts.q must"),
        (lambda: mc.mexLasso(SIGNALS, D, {}), "needs the field lambda"),
        (lambda: mc.mexLasso(SIGNALS, D.T, {"lambda": 1}), "the signals come first"),
        (lambda: mc.mexLasso(SIGNALS, D, {"lambda": 1, "mode": 3}), "param.mode"),
        (lambda: mc.mexLasso(SIGNALS, D, D, {"lambda": 1}), "are not D'D and D'X"),
        (lambda: mc.mexLassoWeighted(Y, A, np.zeros(6), {"lambda": 1}), "W must be positive"),
        (lambda: mc.QUIC("path", S, 0.1), "takes S, L and path"),
        (lambda: mc.QUIC("quick", S, 0.1), "'quick' is not a mode"),
        (lambda: mc.QUIC(S, 0.1, [], [], [], np.eye(6)), "together"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
