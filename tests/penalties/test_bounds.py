"""L1 within bounds."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from penalty_oracles import LOSSES, Modelled
from scipy.optimize import lsq_linear

import farsa

LOWER = np.array([-0.1, 0, -np.inf, -0.07, -1e30, -np.inf, 0, -0.2, -0.03, -np.inf, -0.1, 0])
UPPER = np.array([0.1, np.inf, 0, 0.03, 1e30, 0.11, 0, 0.07, np.inf, np.inf, 0, 0.13])


def box(model):
    low, high = np.flatnonzero(LOWER > -1e9), np.flatnonzero(UPPER < 1e9)
    return [model.x[j] >= LOWER[j] for j in low] + [model.x[j] <= UPPER[j] for j in high]


def assert_exactly_within(x):
    x = x.T
    assert (x >= LOWER).all() and (x <= UPPER).all()
    for bound in (LOWER, UPPER):
        assert not (np.isclose(x, bound, rtol=1e-12, atol=0) & (x != bound)).any()


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(("storage", "standardize"), [(np.asarray, True), (sp.csr_array, False)])
@pytest.mark.parametrize("l2", [0.0, 0.5])
def test_solves_and_paths_agree_with_cvxpy(name, storage, standardize, l2):
    model = Modelled(name, storage, standardize)
    lam = 0.01 * model.unit
    term = lam * (cp.sum(cp.abs(model.scaled)) + l2 * cp.sum_squares(model.scaled) / 2)
    optimum, bounds = minimum(model.value + term, box(model)), {"lower": LOWER, "upper": UPPER}
    penalty = farsa.L1(lam, l2=lam * l2, **bounds)
    results = [
        farsa.solve(model.loss, penalty, options={"subproblem": subproblem})
        for subproblem in ("auto", "cg", "cholesky", "coordinate-descent", "crossover")
    ]
    for save_hessian in (True, False):
        loss = Modelled(name, storage, standardize, save_hessian=save_hessian).loss
        results.append(farsa.solve(loss, penalty))
        path = farsa.path(loss, farsa.L1(1, l2=l2, **bounds), lams=lam * np.geomspace(50, 1, 20))
        assert all(result.iterations <= 1 for result in path.results)  # so by the kernel
        results.append(path.results[-1])
    for result in results:
        model.check(result, term, optimum)
        assert_exactly_within(result.x)
        assert ((result.x.T == UPPER) | (result.x.T == LOWER))[result.x.T != 0].any()


@pytest.mark.parametrize("method", farsa.METHODS)
def test_each_method_takes_bounds_or_names_them(method):
    model = Modelled("LeastSquares")
    penalty, term = farsa.L1(1.0, lower=LOWER, upper=UPPER), cp.norm1(model.x)
    if method in ("farsa", "ista", "fista", "sparsa"):
        result = farsa.solve(model.loss, penalty, method=method)
        model.check(result, term, minimum(model.value + term, box(model)))
        assert_exactly_within(result.x)
    else:
        with pytest.raises(ValueError, match=f"'{method}' cannot take an L1 with bounds"):
            farsa.solve(model.loss, penalty, method=method)


@pytest.mark.parametrize("rows", [8, 60])
@pytest.mark.parametrize("weights", [0.0, np.where(np.arange(12) == 6, np.inf, 0)])
def test_without_weights_it_is_bounded_least_squares(rows, weights):
    X, y, _ = generate(rows=rows, columns=12)
    result = farsa.solve(farsa.LeastSquares(X, y), farsa.L1(weights, lower=LOWER, upper=UPPER))
    kept = LOWER < UPPER
    best = lsq_linear(X[:, kept], y, (LOWER[kept], UPPER[kept]), method="bvls", tol=1e-14)
    assert result.objective == pytest.approx(best.cost, 1e-6)
    assert result.gap <= 1e-6 * best.cost


def test_a_lower_bound_of_zero_is_positive():
    loss = Modelled("Logistic").loss
    for method in ("farsa", "owlqn"):
        expected = farsa.solve(loss, farsa.L1(0.01, positive=True), method=method).x
        assert (farsa.solve(loss, farsa.L1(0.01, lower=0), method=method).x == expected).all()
    assert farsa.solve(loss, farsa.L1(0.01, positive=True, lower=-1, upper=0.1)).x.min() == 0


@pytest.mark.parametrize("bounds", [{"upper": 0}, {"lower": LOWER, "upper": UPPER}])
@pytest.mark.parametrize("free", [[], [0], [2, 3]])
def test_the_grid_starts_where_the_first_variable_moves(bounds, free):
    weights = 1.0 * ~np.isin(np.arange(12), free)
    loss = Modelled("Logistic", standardize=True).loss
    path = farsa.path(loss, farsa.L1(weights, **bounds), n_lams=2, lam_ratio=0.99, tol=1e-10)
    assert abs(path.x[0] * weights).max() < 1e-8 < abs(path.x[1] * weights).max()


def test_each_fold_has_the_bounds_in_the_units_of_x():
    X, y, _ = generate(rows=60, columns=12)
    X[:20] *= 5
    folds, options = np.arange(60) // 20, {"intercept": True, "standardize": True}
    penalty = farsa.L1(1.0, lower=-0.1, upper=0.2)
    found = farsa.cross_validate(
        farsa.LeastSquares(X, y, **options), penalty, folds=folds, lams=[3.0], tol=1e-12
    )
    penalty = farsa.L1(2.0, lower=-0.1, upper=0.2)
    fit = farsa.solve(farsa.LeastSquares(X[20:], y[20:], **options), penalty, tol=1e-12)
    assert found.errors[0, 0] == pytest.approx(np.mean((X @ fit.x + fit.intercept - y)[:20] ** 2))


def test_a_path_keeps_the_names_and_scales_of_the_features():
    X, y, _ = generate(columns=3)
    loss = farsa.LeastSquares(pd.DataFrame(X, columns=list("abc")), y, standardize=True)
    result = farsa.path(loss, farsa.L1(1.0, upper=0.1), n_lams=3).results[-1]
    assert result.feature_names == list("abc")
    assert result.scales == pytest.approx(np.mean(X**2, axis=0) ** 0.5)


def test_a_start_outside_is_moved_inside():
    loss, seen = Modelled("Logistic", standardize=True).loss, []
    penalty = farsa.L1(0.01, lower=LOWER, upper=UPPER)
    farsa.solve(loss, penalty, x0=np.full(12, 3.0), callback=lambda at: seen.append(at.x))
    assert seen[0] == pytest.approx(np.minimum(UPPER, 3))
    for x in seen:
        assert_exactly_within(x)


@pytest.mark.parametrize("side", [-1.0, 1.0])
def test_only_the_bound_in_the_way_restores_a_minimum(side):
    X = np.column_stack([side * (np.arange(40) < 3), np.cos(np.arange(40))])
    loss, ahead = farsa.Logistic(X, np.arange(40) % 7 < 3), "upper" if side > 0 else "lower"
    assert farsa.solve(loss, farsa.L1([0, 0.01], **{ahead: 5 * side})).x[0] == 5 * side
    behind = {"lower" if side > 0 else "upper": -5 * side}
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        farsa.solve(loss, farsa.L1([0, 0.01], **behind))

    flat = farsa.Quadratic(np.diag([0.0, 1.0]), [2 * side, 0])
    assert list(farsa.solve(flat, farsa.L1(1.0, **{ahead: 5 * side})).x) == [5 * side, 0]
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        assert farsa.solve(flat, farsa.L1(1.0, **behind)).status == "unbounded"


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": 0.5}, "must enclose 0, but lower is 0.5"),
        ({"upper": [1, -2, 3]}, "must enclose 0, but upper is -2 at index 1"),
        ({"upper": np.nan}, "upper is NaN"),
        ({"lower": np.inf}, "lower is infinity"),
        ({"lower": "low"}, "lower must hold real numbers"),
        ({"lower": [-1, -1]}, "lower has 2 entries, but the loss has 3"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        farsa.solve(farsa.LeastSquares(np.eye(3), np.ones(3)), farsa.L1(1.0, **bounds))


def test_the_graphical_lasso_refuses_bounds():
    with pytest.raises(ValueError, match="bounds cannot be combined with InverseCovariance"):
        farsa.solve(farsa.InverseCovariance(np.eye(3)), farsa.L1(0.1, upper=2))


@pytest.mark.parametrize("bounds", [{"upper": 0}, {"lower": -0.05, "upper": 0.1}])
@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array])
def test_a_wide_problem_meets_its_optimality_conditions(bounds, storage):
    """It is large enough for working sets and for screening."""
    X, _, signs = generate(rows=50, columns=2500, density=0.3)
    loss = farsa.Logistic(storage(X), signs, intercept=True)
    path = farsa.path(loss, farsa.L1(1.0, **bounds), n_lams=30, lam_ratio=0.02)
    assert all(result.iterations <= 1 for result in path.results)
    lam, lower, upper = path.lams[-1], bounds.get("lower", -np.inf), bounds["upper"]
    penalty = farsa.L1(lam, **bounds)
    best = farsa.solve(loss, penalty, tol=1e-12, callback=lambda _: None)
    moved = best.x + X.T @ (signs / (1 + np.exp(signs * (X @ best.x + best.intercept)))) / 50
    assert np.clip(moved - moved.clip(-lam, lam), lower, upper) == pytest.approx(best.x, abs=1e-9)
    assert path.results[-1].objective == pytest.approx(best.objective, 1e-6)
    for steps in range(1, best.iterations - 2):
        with pytest.warns(farsa.ConvergenceWarning):
            early = farsa.solve(loss, penalty, tol=1e-12, max_iter=steps)
        assert early.objective - early.gap <= best.objective
