"""`solve_bqp`, against the optimality conditions and an interior-point solver."""

import runpy

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import minimum
from scipy.sparse.linalg import aslinearoperator

import farsa

STORAGES = [np.array, sp.csr_array, aslinearoperator]
BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "problems" / "boxes.py"))


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("rank", [5, 30])
def test_convex_with_every_kind_of_bound(storage, rank):
    random = np.random.default_rng(0)
    root = random.standard_normal((rank, 20))
    c = root.T @ (3 * random.standard_normal(rank))
    lower, upper = (
        np.tile([-1, -np.inf, 0.5, 0.2, -np.inf], 4),
        np.tile([1, 0, np.inf, 0.2, np.inf], 4),
    )
    x, below, above = cp.Variable(20), np.isfinite(lower), np.isfinite(upper)
    box = [x[below] >= lower[below], x[above] <= upper[above]]
    result = farsa.solve_bqp(storage(root.T @ root), c, lower, upper)
    assert result.converged and result.gap is None
    assert (lower <= result.x).all() and (result.x <= upper).all()
    assert result.objective == pytest.approx(minimum(cp.sum_squares(root @ x) / 2 - c @ x, box))
    assert farsa.solve_bqp(storage(root.T @ root), c, lower, upper, x0=result).iterations == 0


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(1, 12), st.sampled_from(STORAGES), st.booleans())
def test_nonconvex_ends_at_a_second_order_point(seed, n, storage, homogeneous):
    random = np.random.default_rng(seed)
    H, c = random.standard_normal((n, n)), random.standard_normal(n) * (not homogeneous)
    H, unit, seen = H + H.T, 10.0 ** random.integers(-8, 9), []
    result = farsa.solve_bqp(storage(H * unit), c * unit, -1, 2, tol=1e-9, callback=seen.append)
    x, gradient = result.x, H @ result.x - c
    free = (x > -1) & (x < 2)
    assert x == pytest.approx(np.clip(x - gradient, -1, 2), abs=1e-7)
    assert not free.any() or np.linalg.eigvalsh(H[np.ix_(free, free)])[0] > -1e-8
    assert result.objective / unit == pytest.approx(x @ H @ x / 2 - c @ x)
    assert (np.diff([progress.objective for progress in seen]) <= 1e-12 * unit).all()


def test_it_leaves_a_saddle_at_a_corner():
    assert farsa.solve_bqp(np.diag([1.0, -1.0]), [0, 0], 0, 3).x.tolist() == [0, 3]
    assert farsa.solve_bqp(np.diag([1.0, -1.0]), [0, 0], -3, 0).x.tolist() == [0, -3]


@pytest.mark.parametrize(
    ("H", "c", "lower"),
    [
        ([[1, 0], [0, -1]], [1, 1], 0),
        ([[1, 0], [0, -1]], [0, 0], -np.inf),
        ([[0, 0], [0, 0]], [0, 1], 0),
        ([[1, -1], [-1, 1]], [1, 0.3], -np.inf),
        ([[1, -2], [-2, 1]], [1, -0.5], 0),
    ],
)
def test_unbounded(H, c, lower):
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        result = farsa.solve_bqp(H, c, lower, np.inf)
    assert result.status == "unbounded" and np.isfinite(result.x).all()


@pytest.mark.parametrize("row", BENCHMARK["PRINTED"], ids=str)
def test_a_problem_from_each_row_of_the_slides(row):
    products = BENCHMARK["subspace_method"](BENCHMARK["problem"](*row, seed=0))
    assert products < 10 * BENCHMARK["PRINTED"][row][0]


def test_limits():
    box = BENCHMARK["problem"](True, 100, 2, 0)
    for limit, status in (({"max_iter": 3}, "max_iter"), ({"tol": 0}, "stalled")):
        with pytest.warns(farsa.ConvergenceWarning):
            assert farsa.solve_bqp(*box, **limit).status == status


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": [[1, 2], [0, 1]]}, "H .*symmetric"),
        ({"H": np.ones((2, 3))}, "H must be square"),
        ({"H": [[1, 0], [0, np.nan]]}, "H has NaN"),
        ({"c": [1]}, "c has 1 entries"),
        ({"lower": [0, 2]}, "lower is above upper at index 1"),
        ({"lower": [0, 0, 0]}, "lower has 3 entries"),
        ({"lower": np.inf, "upper": np.inf}, "lower has infinity"),
        ({"upper": [1, np.nan]}, "upper has NaN at index 1"),
        ({"upper": None}, "upper must hold real numbers"),
        ({"x0": [0, np.inf]}, "x0 has infinity"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        farsa.solve_bqp(**{"H": np.eye(2), "c": [1, 1], "lower": 0, "upper": 1} | change)
