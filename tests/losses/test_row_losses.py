"""Tweedie, Huber, SquaredHinge, Rowwise and a loss written outside farsa, against cvxpy."""

import pickle
import runpy
from functools import partial
from pathlib import Path

import cvxpy as cp
import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from scipy.optimize import minimize_scalar
from scipy.special import expit

import farsa
from farsa import Huber, Rowwise, SquaredHinge, Tweedie
from farsa.rows.loss import LOSSES
from farsa.selection.fits import Solved

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/custom_loss.py"))
NegativeBinomial = EXAMPLE["NegativeBinomial"]

ROWS, COLUMNS = 90, 20
X, Y, LABELS = generate(rows=ROWS, columns=COLUMNS, density=0.4, seed=3)
RANDOM = np.random.default_rng(4)
AMOUNTS = RANDOM.gamma(2, np.exp(Y / Y.std()))
CLAIMS = AMOUNTS * (RANDOM.random(ROWS) < 0.6)
COUNTS = np.floor(AMOUNTS)
OUTLYING = Y + 5 + RANDOM.standard_cauchy(ROWS)
FULL = {
    "weights": RANDOM.integers(0, 4, ROWS) * 0.7,
    "offset": RANDOM.standard_normal(ROWS) / 3,
    "intercept": True,
    "standardize": True,
}


def huber_terms(z, y):
    clipped = np.clip(z - y, -0.5, 0.5)
    return clipped * (z - y - clipped / 2), clipped, abs(z - y) < 0.5


def logistic_terms(z, y):
    return np.logaddexp(0, z) - y * z, expit(z) - y, expit(z) * expit(-z)


def reciprocal_terms(z, y):
    """The gamma loss under its canonical link, which has a domain."""
    rate = z + 2
    return np.where(rate > 0, y * rate - np.log(rate), np.inf), y - 1 / rate, rate**-2


def tweedie(power):
    a, b = 2 - power, power - 1
    return lambda z, y: cp.exp(a * z) / a + cp.multiply(y, cp.exp(-b * z)) / b


def huber(delta):
    return lambda z, y: cp.huber(z - y, delta) / 2


def negative_binomial(z, y):
    return cp.multiply(y + 2, cp.logistic(z - np.log(2))) - cp.multiply(y, z - np.log(2))


# The loss, its response, and its terms for cvxpy.
CASES = {
    "poisson": (partial(Tweedie, power=1), COUNTS, lambda z, y: cp.exp(z) - cp.multiply(y, z)),
    "tweedie 1.1": (partial(Tweedie, power=1.1), CLAIMS, tweedie(1.1)),
    "tweedie": (Tweedie, CLAIMS, tweedie(1.5)),
    "tweedie 1.9": (partial(Tweedie, power=1.9), CLAIMS, tweedie(1.9)),
    "gamma": (partial(Tweedie, power=2), AMOUNTS, lambda z, y: z + cp.multiply(y, cp.exp(-z))),
    "huber": (Huber, OUTLYING, huber(1.0)),
    "nearly absolute": (partial(Huber, delta=0.01), OUTLYING, huber(0.01)),
    "hinge": (SquaredHinge, LABELS, lambda z, y: cp.square(cp.pos(1 - cp.multiply(y, z)))),
    "own huber": (partial(Rowwise, terms=huber_terms), OUTLYING, huber(0.5)),
    "own logistic": (
        partial(Rowwise, terms=logistic_terms),
        1.0 * (LABELS > 0),
        lambda z, y: cp.logistic(z) - cp.multiply(y, z),
    ),
    "own with a domain": (
        partial(Rowwise, terms=reciprocal_terms),
        AMOUNTS,
        lambda z, y: cp.multiply(y, z + 2) - cp.log(z + 2),
    ),
    "example": (partial(NegativeBinomial, shape=2), COUNTS, negative_binomial),
}
each_case = pytest.mark.parametrize("name", CASES)


def reference(name, lam, weights=None, offset=0.0, intercept=False, standardize=False):
    """The optimum, and z there without the offset."""
    _, y, terms = CASES[name]
    weights = np.full(ROWS, 1 / ROWS) if weights is None else weights / weights.sum()
    spreads = np.sqrt(weights @ (X - intercept * (weights @ X)) ** 2) if standardize else 1.0
    x, kept = cp.Variable(COLUMNS), np.flatnonzero(weights)
    z = X @ x + intercept * cp.Variable()
    value = weights[kept] @ terms((z + offset)[kept], y[kept])
    return minimum(value + lam * cp.norm1(cp.multiply(spreads, x))), z.value


def assert_optimal(result, optimum):
    assert result.converged
    assert result.objective == pytest.approx(optimum, 1e-6)
    assert result.objective - result.gap <= optimum + 1e-8 * abs(optimum)


@each_case
@pytest.mark.parametrize("options", [{}, FULL], ids=["plain", "full"])
def test_a_solve_and_a_path_reach_the_optimum(name, options):
    build, y, _ = CASES[name]
    paths = [
        farsa.path(build(storage(X), y, **options), n_lams=40, lam_ratio=0.02)
        for storage in (np.asarray, sp.csr_array)
    ]
    lam = paths[0].lams[-1]
    optimum, _ = reference(name, lam, **options)
    for storage, path in zip((np.asarray, sp.csc_array), paths, strict=True):
        assert not path.results[0].x.any() and path.results[1].x.any()
        assert_optimal(path.results[-1], optimum)
        assert_optimal(farsa.solve(build(storage(X), y, **options), lam), optimum)


@each_case
def test_the_gap_is_true_far_from_the_optimum_and_can_be_closed(name):
    build, y, _ = CASES[name]
    loss = build(X, y, **FULL)
    lam = farsa.path(loss, n_lams=2, lam_ratio=0.1).lams[1]
    best = farsa.solve(loss, lam, gap_tol=1e-9)
    assert best.converged
    for max_iter in (0, 1):
        with pytest.warns(farsa.ConvergenceWarning):
            early = farsa.solve(loss, lam, max_iter=max_iter)
        assert early.objective - early.gap <= best.objective


@pytest.mark.parametrize("name", ["tweedie 1.9", "gamma", "huber", "hinge", "own logistic"])
def test_the_kernel_proposes_nearly_all_of_a_path(name, monkeypatch):
    solved, build = [], Solved.__init__
    monkeypatch.setattr(Solved, "__init__", lambda *given: solved.append(build(*given)))
    farsa.path(CASES[name][0](X, CASES[name][1], intercept=True), n_lams=100)
    assert len(solved) <= 2


@pytest.mark.parametrize("name", ["tweedie", "huber", "hinge", "example"])
def test_cross_validation_scores_the_held_out_rows(name):
    build, y, terms = CASES[name]
    labels = np.arange(ROWS) % 3
    found = farsa.cross_validate(build(X, y, intercept=True), folds=labels, lams=[0.03], tol=1e-12)
    _, z = reference(name, 0.03, 1.0 * (labels != 1), intercept=True)
    expected = terms(cp.Constant(z[labels == 1]), y[labels == 1]).value.mean()
    assert found.errors[1, 0] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("name", ["tweedie", "gamma", "huber", "hinge", "own huber", "example"])
def test_dask_gives_the_same_optimum(name):
    build, y, _ = CASES[name]
    here = farsa.solve(build(X, y, **FULL), 0.03)
    there = farsa.solve(build(da.from_array(X, (31, -1)), y, **FULL), 0.03)
    assert there.converged and there.gap < 1e-4 * abs(there.objective)
    assert there.objective == pytest.approx(here.objective, 1e-6)


@pytest.mark.parametrize("power", [1, 1 + 1e-6, 1.2, 1.5, 1.99, 2])
def test_the_tweedie_conjugate_is_the_least_of_the_tilted_term(power):
    formula, one = Tweedie(X, AMOUNTS, power).formula, np.ones(1)
    for y in (1e-6, 0.7, 1e4):
        kernel = formula.kernel(y * one, one, None)
        for z in np.log(y) + np.array([-9, -1, 0, 0.3, 8]):
            slope = z * one
            value = kernel.map(slope)
            size = abs(value) + abs(slope[0] * z) + y ** (2 - power)
            least = pytest.approx(value - slope[0] * z, abs=1e-13 * size)
            assert kernel.dual_values(slope[None], one)[0] == least


def test_the_error_is_small_against_the_deviance():
    y = 1e8 * np.exp(0.001 * Y)
    loss = Tweedie(X, y, intercept=True)
    usual, best = farsa.solve(loss, 0.1), farsa.solve(loss, 0.1, tol=1e-13)
    assert loss.floor == pytest.approx(np.mean(4 * np.sqrt(y)))
    assert usual.objective - best.objective <= 1e-6 * (best.objective - loss.floor)


@pytest.mark.parametrize("delta", [1e-6, 0.3, 1e6])
@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_the_huber_intercept_in_any_unit(delta, unit):
    def mean(intercept):
        return huber(delta)(cp.Constant(intercept), OUTLYING).value.mean()

    least = minimize_scalar(mean, (0, 10), tol=1e-12).fun
    result = farsa.solve(Huber(X, unit * OUTLYING, unit * delta, intercept=True), np.inf)
    assert result.converged and result.objective == pytest.approx(unit**2 * least, 1e-9, 0)


def test_an_optimal_origin_is_proved_although_most_rows_are_straight():
    loss = Huber(X, 100 + OUTLYING / 1e4, 1e-6, intercept=True, weights=FULL["weights"])
    result = farsa.solve(loss, 1.0)
    assert result.converged and result.gap < 1e-6 * result.objective


@pytest.mark.parametrize("own", [False, True])
def test_classes_that_separate_do_not_stall_the_hinge(own):
    def hinge(z, y):
        lack = np.maximum(1 - y * z, 0)
        return lack**2, -2 * y * lack, 2 * (lack > 0)

    wide, _, labels = generate(5, 60, 200)
    loss = Rowwise(wide, labels, hinge) if own else SquaredHinge(wide, labels)
    assert farsa.solve(loss, 1e-5, max_iter=50).converged


@pytest.mark.parametrize("name", ["tweedie 1.9", "huber", "hinge", "own logistic"])
def test_threads_change_no_bit(name):
    build, y, _ = CASES[name]
    many = np.tile(X, (300, 1)) + np.random.default_rng(0).random((300 * ROWS, COLUMNS))
    loss = build(many, np.tile(y, 300), intercept=True)
    one, two = (farsa.path(loss, n_lams=5, threads=count).results[-1] for count in (1, 2))
    assert (one.objective, one.gap) == (two.objective, two.gap) and (one.x == two.x).all()


def test_an_error_in_the_terms_reaches_the_caller_from_within_a_path():
    def failing(z, y):
        if abs(z).max() > 1:
            raise ZeroDivisionError("mine")
        return (z - y) ** 2 / 2, z - y, 1

    with pytest.raises(ZeroDivisionError, match="mine"):
        farsa.path(Rowwise(X, Y, failing))


def test_exact_fits_converge():
    assert farsa.solve(Huber(X, np.full(ROWS, 0.1), intercept=True), 0.1).objective == 0
    for loss in (Huber(X, X @ np.ones(COLUMNS), 0.1), SquaredHinge(X, X[:, 0] + X.sum(1) > 0)):
        result = farsa.solve(loss, 0.0)
        assert result.converged and result.objective < 1e-20


@pytest.mark.parametrize("name", ["tweedie", "own logistic", "example"])
def test_a_free_variable_that_marks_zeros_leaves_no_minimum(name):
    build, y, _ = CASES[name]
    marked = np.column_stack([(y == 0) & (np.arange(ROWS) < 40), X])
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        farsa.solve(build(marked, y, intercept=True), 0.05 * (np.arange(COLUMNS + 1) > 0))


def test_a_loss_is_found_by_its_name_and_survives_pickling():
    assert LOSSES["negative-binomial"] is NegativeBinomial and LOSSES["tweedie"] is Tweedie
    assert NegativeBinomial.mean(np.log([2.0])) == pytest.approx(2)
    loss = Rowwise(X, OUTLYING, huber_terms)
    twin = pickle.loads(pickle.dumps(loss))
    assert farsa.solve(twin, 0.1).objective == farsa.solve(loss, 0.1).objective
    with pytest.raises(TypeError, match="already has a loss named 'huber'"):
        type("Other", (Huber,), {"name": "huber"})


def own(terms, y=Y, **options):
    return lambda: farsa.path(Rowwise(X, y, terms, **options))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Tweedie(X, -CLAIMS), "y must not be negative"),
        (lambda: Tweedie(X, CLAIMS, 2), r"positive at a power of 2, but has 0 at index \d"),
        (lambda: Tweedie(X, 0 * Y, intercept=True), "y is 0 in every row"),
        *[(partial(Tweedie, X, CLAIMS, p), "power must") for p in (0, 3, np.nan, "2", True)],
        *[(partial(Huber, X, Y, delta), "delta must") for delta in (0, -1, np.inf, None)],
        (lambda: Huber(X, 1e200 * Y), "rescale"),
        (lambda: SquaredHinge(X, COUNTS), "exactly two classes"),
        (own(None), "terms must be a function"),
        (own(lambda z, y: (z - y) ** 2), "three arrays"),
        (own(lambda z, y: (z @ z, z, 1)), r"values of shape \(\)"),
        (own(lambda z, y: (z, z[:, None], 1)), r"first derivatives of shape \(90, 1\)"),
        (own(lambda z, y: (z + 1j, z, 1)), "must hold real numbers"),
        (own(lambda z, y: (np.log(y), z, 1)), "NaN among its values, at z = 0, y = -"),
        (own(lambda z, y: (-np.cos(z - y), np.sin(z - y), np.cos(z - y))), "negative curvature"),
        (own(lambda z, y: ((z - y) ** 2, z - y, 1)), "the derivative is wrong"),
        (own(lambda z, y: ((z - y) ** 2 / 2, z - y, 1 - abs(z))), "negative curvature"),
        (own(logistic_terms, np.ones(ROWS), intercept=True), "intercept has no best value"),
        (own(lambda z, y: (z, 1 + 0 * z, 0), intercept=True), "intercept has no best value"),
        (own(reciprocal_terms, AMOUNTS, offset=np.full(ROWS, -3)), "within the terms' domain"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
