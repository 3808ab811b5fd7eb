"""The two constrained forms."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from penalty_oracles import LOSSES, Modelled
from scipy.optimize import linprog

import farsa

GROUPS = np.arange(12) // 3
PENALTIES = {
    "l1": (1.0, lambda x: cp.sum(cp.abs(x))),
    "net": (farsa.L1(2.0, l2=1.0), lambda x: 2 * cp.norm1(x) + cp.sum_squares(x) / 2),
    "ridge": (farsa.L1(0.0, l2=1.0), lambda x: cp.sum_squares(x) / 2),
    "groups": (
        farsa.GroupNorm(1.0, GROUPS, l1=0.5),
        lambda x: sum(cp.norm(x[g : g + 3]) for g in range(0, 12, 3)) + cp.norm1(x) / 2,
    ),
    "nuclear": (
        farsa.NuclearNorm(1.0, shape=(3, 4)),
        lambda x: cp.normNuc(cp.reshape(x, (3, 4), order="C")),
    ),
}


@pytest.mark.parametrize(
    ("name", "penalty"),
    [(name, "l1") for name in LOSSES] + [("Logistic", p) for p in PENALTIES][1:],
)
@pytest.mark.parametrize(("storage", "standardize"), [(np.asarray, True), (sp.csr_array, False)])
def test_both_forms_agree_with_cvxpy(name, penalty, storage, standardize):
    model, (penalty, term) = Modelled(name, storage, standardize), PENALTIES[penalty]
    term = term(model.scaled)
    within = farsa.solve_constrained(model.loss, penalty, radius=0.8)
    constraint = term <= 0.8
    optimum = minimum(model.value, [constraint])
    assert within.lam == pytest.approx(constraint.dual_value, 1e-3)
    assert within.objective == within.loss == pytest.approx(optimum, 1e-6)
    assert within.objective - within.gap <= optimum + 1e-8 * abs(optimum)
    assert model.at(within, model.value) == pytest.approx(within.loss, 1e-10)
    assert 0.8 - 1e-6 <= model.at(within, term) <= 0.8

    below = farsa.solve_constrained(model.loss, penalty, level=optimum)
    assert below.objective == below.penalty == pytest.approx(0.8, 1e-6)
    assert below.gap <= 1e-6 * 0.8 and below.loss <= optimum
    assert below.lam == pytest.approx(within.lam, 1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_a_level_of_zero_is_basis_pursuit(seed):
    random = np.random.default_rng(seed)
    X = random.standard_normal((25, 70)) * 10 ** random.uniform(-1, 1, 70) * 10.0 ** (seed - 6)
    y = X[:, : 2 + 2 * seed] @ random.standard_normal(2 + 2 * seed)
    unit = abs(y).max()
    least = linprog(np.ones(140), A_eq=np.hstack([X, -X]) / unit, b_eq=y / unit).fun
    loss = farsa.LeastSquares(sp.csc_array(X) if seed % 2 else X, y)
    result = farsa.solve_constrained(loss, level=0)
    assert abs(result.x).sum() == pytest.approx(least, 1e-7)
    assert abs(X @ result.x - y).max() <= 1e-8 * unit
    assert result.lam == 0 and np.count_nonzero(result.x) <= 25
    assert farsa.solve_constrained(loss, radius=2 * least).loss <= 1e-18 * unit**2
    assert farsa.solve_constrained(loss, radius=0.999 * least).lam > 0
    assert farsa.solve_constrained(loss, level=1e-20 * unit**2).penalty == pytest.approx(least)


def test_constraints_that_do_not_bind_or_leave_nothing():
    X, y, _ = generate()
    loss, (fitted, squares, *_) = farsa.LeastSquares(X, y), np.linalg.lstsq(X, y, rcond=None)
    for form in ({"radius": 1e3}, {"level": squares[0] / 2}):
        result = farsa.solve_constrained(loss, **form)
        assert result.lam < 1e-4 and result.x == pytest.approx(fitted, abs=1e-5)
    for form in ({"radius": 0}, {"level": y @ y}):
        result = farsa.solve_constrained(loss, **form)
        assert not result.x.any() and result.lam == pytest.approx(abs(X.T @ y).max())
        assert not farsa.solve_constrained(loss, farsa.L1(0.0, l2=1.0), **form).x.any()


def test_bounds_a_loss_without_a_dual_and_another_method():
    X, y, _ = generate()
    x, penalty = cp.Variable(15), farsa.L1(1.0, lower=-0.3, upper=0.4)
    optimum = minimum(cp.sum_squares(X @ x - y) / 2, [cp.norm1(x) <= 2, x >= -0.3, x <= 0.4])
    result = farsa.solve_constrained(farsa.Quadratic(X.T @ X, X.T @ y), penalty, radius=2)
    assert result.gap is None and result.loss + y @ y / 2 == pytest.approx(optimum, 1e-6)
    result = farsa.solve_constrained(farsa.LeastSquares(X, y), penalty, radius=2, method="fista")
    assert result.loss == pytest.approx(optimum, 1e-6) and result.x.max() == 0.4
    assert pickle.loads(pickle.dumps(result)).lam == result.lam


def test_the_graphical_lasso_within_a_radius():
    S, X = np.corrcoef(generate(columns=4)[0].T), cp.Variable((4, 4), symmetric=True)
    optimum = minimum(cp.trace(S @ X) - cp.log_det(X), [cp.sum(cp.abs(X)) <= 2])
    result = farsa.solve_constrained(farsa.InverseCovariance(S), radius=2)
    assert result.loss == pytest.approx(optimum, 1e-6)
    with pytest.raises(ValueError, match="radius 0 cannot be reached"):
        farsa.solve_constrained(farsa.InverseCovariance(S), radius=0)


def test_a_limit_ends_the_search():
    with pytest.warns(farsa.ConvergenceWarning, match="max_iter"):
        result = farsa.solve_constrained(Modelled("Logistic").loss, radius=2, max_iter=1)
    assert result.status == "max_iter"


@pytest.mark.parametrize(
    ("name", "form", "message"),
    [
        ("LeastSquares", {}, "either radius or level"),
        ("LeastSquares", {"radius": 1, "level": 1}, "either radius or level"),
        ("LeastSquares", {"radius": -1}, "radius must be"),
        ("LeastSquares", {"level": np.nan}, "level must be"),
        ("LeastSquares", {"level": 0}, "level 0 cannot be reached: the least loss is"),
        ("Logistic", {"level": -1}, "level -1 cannot be reached"),
    ],
)
def test_what_cannot_be_done_is_named(name, form, message):
    with pytest.raises(ValueError, match=message):
        farsa.solve_constrained(Modelled(name).loss, **form)


def test_separable_classes_never_reach_a_level_of_zero():
    loss = farsa.Logistic([[1.0], [-2.0]], [1, 0])
    assert farsa.solve_constrained(loss, level=1e-6).loss == pytest.approx(1e-6, 1e-5)
    with pytest.raises(ValueError, match="level 0 cannot be reached"):
        farsa.solve_constrained(loss, level=0)
