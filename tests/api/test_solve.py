"""`solve` on small problems, against an interior-point solver."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from oracles import STORAGES, case, generate, lasso_optimum, logistic_optimum
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit

import farsa

KINDS = ["logistic", "least-squares"]
FARSA_METHODS = ["farsa", "farsa-reference"]
INPUTS = STORAGES | {
    "dataframe": pd.DataFrame,
    "list": np.ndarray.tolist,
    "operator": aslinearoperator,
}


@pytest.fixture(scope="module", params=KINDS)
def problem(request):
    return case(request.param, columns=60)


@pytest.mark.parametrize("storage", INPUTS)
@pytest.mark.parametrize("method", FARSA_METHODS)
def test_every_storage_gives_the_optimum(problem, storage, method):
    loss, X, y, lam, optimum = problem
    result = farsa.solve(loss(INPUTS[storage](X), y), lam, method=method)
    assert result.converged
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.objective - result.gap <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("subproblem", ["cg", "coordinate-descent", "cholesky"])
@pytest.mark.parametrize("method", FARSA_METHODS)
@pytest.mark.parametrize("save_hessian", [True, False])
@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix])
def test_every_subproblem_solver(problem, subproblem, method, save_hessian, storage):
    loss, X, y, lam, optimum = problem
    loss = loss(storage(X), y, save_hessian=save_hessian)
    result = farsa.solve(loss, lam, method=method, options={"subproblem": subproblem})
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert (result.counts["hessians"] > 0) == (save_hessian or subproblem == "cholesky")
    if subproblem != "coordinate-descent":
        assert any(record.cg_iterations for record in result.history) == (subproblem == "cg")


@pytest.mark.parametrize("method", FARSA_METHODS)
def test_weights_of_zero_and_infinity(method):
    X, y, labels = generate()
    lam = np.array([0, 0, np.inf, *np.linspace(0.001, 0.05, 12)])
    kept = np.isfinite(lam)
    for loss, optimum, response, scale in [
        (farsa.Logistic, logistic_optimum, labels, 1),
        (farsa.LeastSquares, lasso_optimum, y, 200),
    ]:
        expected = optimum(X[:, kept], response, scale * lam[kept])
        result = farsa.solve(loss(X, response), scale * lam, method=method, x0=np.ones(15))
        assert result.x[2] == 0
        assert result.objective == pytest.approx(expected, rel=1e-6)
        assert result.objective - expected * (1 + 1e-8) <= result.gap < 1e-3 * expected


@pytest.mark.parametrize("storage", [np.array, sp.csc_matrix, aslinearoperator])
@pytest.mark.parametrize("method", FARSA_METHODS)
def test_quadratic_is_the_lasso_less_a_constant(storage, method):
    _, X, y, lam, optimum = case("least-squares", columns=300, rows=400)
    result = farsa.solve(farsa.Quadratic(storage(X.T @ X), X.T @ y), lam, method=method)
    assert result.objective == pytest.approx(optimum - y @ y / 2, rel=1e-6)
    assert result.gap is None


@pytest.mark.parametrize("columns", [15, 300])
@pytest.mark.parametrize("with_hessp", [True, False])
@pytest.mark.parametrize("method", FARSA_METHODS)
def test_smooth(columns, with_hessp, method):
    _, X, y, lam, optimum = case("logistic", columns=columns)
    A = -y[:, None] * X
    loss = farsa.Smooth(
        columns,
        lambda x: np.logaddexp(0, A @ x).mean(),
        lambda x: A.T @ expit(A @ x) / len(y),
        (lambda x, v: A.T @ (expit(A @ x) * expit(-A @ x) * (A @ v)) / len(y))
        if with_hessp
        else None,
    )
    result = farsa.solve(loss, lam, method=method)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.gap is None


def test_smooth_with_a_domain_and_with_flat_regions():
    barrier = farsa.Smooth(
        1, lambda x: 10 * x[0] - np.log(x[0]) if x[0] > 0 else np.inf, lambda x: 10 - 1 / x
    )
    assert farsa.solve(barrier, 2.0, x0=[50.0]).x == pytest.approx([1 / 12], rel=1e-3)
    with pytest.raises(ValueError, match="x0"):
        farsa.solve(barrier, 2.0)

    centre = np.array([30.0, -7.0])
    huber = farsa.Smooth(
        2,
        lambda x: np.where(abs(x - centre) < 1, (x - centre) ** 2 / 2, abs(x - centre) - 0.5).sum(),
        lambda x: np.clip(x - centre, -1, 1),
        lambda x, v: v * (abs(x - centre) < 1),
    )
    assert farsa.solve(huber, 0.5).x == pytest.approx([29.5, -6.5], abs=1e-2)


@pytest.mark.parametrize("method", FARSA_METHODS)
def test_warm_starts(problem, method):
    loss, X, y, lam, optimum = problem
    cold = farsa.solve(loss(X, y), lam, tol=1e-12)
    assert farsa.solve(loss(X, y), lam, x0=cold.x, method=method).iterations == 0
    far = farsa.solve(loss(X, y), lam, x0=np.full(60, 300.0))
    assert far.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("method", FARSA_METHODS)
@pytest.mark.parametrize(
    ("limit", "status", "iterations"),
    [
        ({"max_iter": 0}, "max_iter", 0),
        ({"max_iter": 1}, "max_iter", 1),
        ({"max_time": 0}, "max_time", 0),
        ({"callback": lambda progress: progress.iteration == 1}, "callback", 1),
    ],
)
def test_limits_warn_and_the_gap_still_holds(method, limit, status, iterations):
    loss, X, y, lam, optimum = case("logistic", columns=60)
    with pytest.warns(farsa.ConvergenceWarning, match=status):
        result = farsa.solve(loss(X, y), lam, method=method, **limit)
    assert (result.status, result.converged, result.iterations) == (status, False, iterations)
    assert 0 < result.objective - optimum <= result.gap


@pytest.mark.parametrize("method", FARSA_METHODS)
def test_gap_tol_is_a_certificate(problem, method):
    loss, X, y, lam, _ = problem
    result = farsa.solve(loss(X, y), lam, method=method, tol=0.5, gap_tol=1e-7)
    assert result.converged
    assert result.gap <= 1e-7 * result.objective


@pytest.mark.parametrize("method", FARSA_METHODS)
def test_history_callback_and_table_tell_the_same_story(problem, method, capsys):
    loss, X, y, lam, _ = problem
    seen = []
    result = farsa.solve(loss(X, y), lam, method=method, callback=seen.append, verbose=True)
    objectives = [record.objective for record in result.history]
    assert [progress.objective for progress in seen] == objectives
    assert (np.diff(objectives) <= 1e-14 * objectives[0]).all()
    assert result.history[0].step == "beta"
    assert result.history[-1].step is None
    assert result.history[-1].nonzeros == np.count_nonzero(result.x)
    np.testing.assert_array_equal(seen[-1].x, result.x)
    rows = capsys.readouterr().out.splitlines()[1:-1]
    assert [float(row.split()[1]) for row in rows] == pytest.approx(objectives)
    assert result.counts["values"] >= len(objectives) == result.iterations + 1
