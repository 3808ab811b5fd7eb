"""GroupNorm with an l1 norm and a ridge."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import minimum
from penalty_oracles import LOSSES, Modelled
from scipy.optimize import brentq

import farsa

GROUPS = np.array([3, 0, 0, 1, 2, 1, 0, 2, 2, 1, 4, 3])
WEIGHTS = np.array([1.5, 1.0, 2.0, 0.0, 1.0])
UNEVEN = np.arange(12) % 3 / 2


def term_of(model, lam, p, l1, l2):
    table = cp.reshape(model.scaled, (12, -1), order="C")
    parts = [cp.vec(table[np.flatnonzero(g == GROUPS)], order="C") for g in range(5)]
    norms = sum(weight * cp.norm(part, p) for weight, part in zip(WEIGHTS, parts, strict=True))
    sizes, squares = cp.sum(cp.abs(table), axis=1), cp.sum(cp.square(table), axis=1)
    return lam * (norms + cp.sum(cp.multiply(l1, sizes) + cp.multiply(l2 / 2, squares)))


def penalty_of(lam, p, l1, l2):
    return farsa.GroupNorm(lam, GROUPS, weights=WEIGHTS, p=p, l1=lam * l1, l2=lam * l2)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(("storage", "standardize"), [(np.asarray, True), (sp.csc_array, False)])
@pytest.mark.parametrize(("l1", "l2"), [(1.0, 0.0), (0.0, 2.0), (UNEVEN, 0.5)])
def test_solves_and_paths_agree_with_cvxpy(name, storage, standardize, l1, l2):
    for save_hessian in (True, False):
        model = Modelled(name, storage, standardize, save_hessian=save_hessian)
        lam, term = 0.02 * model.unit, term_of(model, 0.02 * model.unit, 2, l1, l2)
        if save_hessian:
            optimum = minimum(model.value + term)
        result = farsa.solve(model.loss, penalty_of(lam, 2, l1, l2), callback=lambda _: None)
        model.check(result, term, optimum)
        path = farsa.path(model.loss, penalty_of(1, 2, l1, l2), lams=lam * np.geomspace(30, 1, 20))
        model.check(path.results[-1], term, optimum)
        assert all(result.iterations <= 1 for result in path.results)  # so by the kernel


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, np.inf])
@pytest.mark.parametrize(("l1", "l2"), [(0.7, 0.0), (0.3, 1.0), (UNEVEN[::-1], UNEVEN)])
def test_every_norm_and_an_uneven_ridge(p, l1, l2):
    model = Modelled("LeastSquares")
    term, penalty = term_of(model, 4.0, p, l1, l2), penalty_of(4.0, p, l1, l2)
    optimum = minimum(model.value + term)
    for settings in ({}, {"options": {"subproblem": "cg"}}, {"method": "fista"}):
        model.check(farsa.solve(model.loss, penalty, **settings), term, optimum)
    early = farsa.solve(model.loss, penalty, tol=0.1, method="ista")
    assert early.objective - early.gap <= optimum < early.objective


def test_zeros_within_a_nonzero_group_are_exact():
    y = np.array([3.0, -4.5, 0.4, 0.6, -0.7])
    penalty = farsa.GroupNorm(1.0, [0, 0, 0, 1, 1], l1=0.5)
    x = farsa.solve(farsa.LeastSquares(np.eye(5), y), penalty, tol=1e-13).x
    assert x[:2] == pytest.approx(np.array([2.5, -4]) * (1 - 1 / np.hypot(2.5, 4)))
    assert not x[2:].any()


@pytest.mark.parametrize(("p", "q"), [(2, 2), (1.5, 3), (np.inf, 1)])
def test_the_grid_starts_at_the_dual_norm(p, q):
    y = np.array([3.0, -4.5, 0.4, 0.6, -0.7])
    first = brentq(lambda t: np.linalg.norm(np.maximum(abs(y[:3]) - t / 2, 0), q) - t, 0, 9)
    penalty = farsa.GroupNorm(1.0, [0, 0, 0, 1, 1], p=p, l1=0.5, l2=1.0)
    path = farsa.path(farsa.LeastSquares(np.eye(5), y), penalty, n_lams=2, lam_ratio=0.99)
    assert path.lams[0] == pytest.approx(first, 1e-10)
    assert abs(path.x[0]).max() < 1e-12 < abs(path.x[1]).max()


def test_a_wide_path_is_screened_and_certified():
    random = np.random.default_rng(0)
    X = random.standard_normal((40, 3000))
    loss = farsa.LeastSquares(X, X[:, :30:4].sum(axis=1), intercept=True)
    penalty = farsa.GroupNorm(1.0, np.arange(3000) // 10, l1=0.5)
    path = farsa.path(loss, penalty, n_lams=30, lam_ratio=0.02)
    assert all(result.iterations <= 1 for result in path.results)
    for lam, result in list(zip(path.lams, path.results, strict=True))[1::7]:
        residual = X @ result.x + result.intercept - X[:, :30:4].sum(axis=1)
        beyond = np.maximum(abs(X.T @ residual) - lam / 2, 0).reshape(300, 10)
        assert np.linalg.norm(beyond, axis=1).max() == pytest.approx(lam, 1e-3)


@pytest.mark.parametrize("name", ["l1", "l2"])
@pytest.mark.parametrize("wrong", [-1.0, np.inf, np.nan, [1.0, 2.0]])
def test_bad_weights_are_named(name, wrong):
    with pytest.raises(ValueError, match=name):
        penalty = farsa.GroupNorm(1.0, [0, 0, 1], **{name: wrong})
        farsa.solve(farsa.LeastSquares(np.eye(3), np.ones(3)), penalty)
