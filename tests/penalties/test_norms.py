"""Penalties that give only a value, a proximal map and a dual norm."""

import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from penalty_oracles import Modelled

import farsa

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
Slope = runpy.run_path(str(EXAMPLES / "custom_penalty.py"))["Slope"]
WEIGHTS = np.linspace(2, 1, 12)


@pytest.mark.parametrize("name", ["LeastSquares", "Logistic", "Poisson"])
@pytest.mark.parametrize(("storage", "standardize"), [(np.asarray, True), (sp.csr_array, False)])
def test_a_new_penalty_under_solve_and_path(name, storage, standardize):
    model = Modelled(name, storage, standardize)
    path = farsa.path(model.loss, Slope(1.0, WEIGHTS), n_lams=5, lam_ratio=0.02)
    assert not path.x[0].any()
    assert farsa.solve(model.loss, Slope(0.99 * path.lams[0], WEIGHTS), tol=1e-10).x.any()
    for lam, result in list(zip(path.lams, path.results, strict=True))[2::2]:
        term = lam * cp.dotsort(cp.abs(model.scaled), WEIGHTS)
        optimum = minimum(model.value + term)
        model.check(result, term, optimum)
        model.check(farsa.solve(model.loss, Slope(lam, WEIGHTS)), term, optimum)


def test_a_new_penalty_under_cross_validate():
    X, y, _ = generate(rows=60, columns=12)
    loss, folds = farsa.LeastSquares(X, y), np.arange(60) // 20
    found = farsa.cross_validate(loss, Slope(1.0, WEIGHTS), folds=folds, lams=[9, 3], tol=1e-10)
    x = cp.Variable(12)
    minimum(cp.sum_squares(X[20:] @ x - y[20:]) / 2 + 2 * cp.dotsort(cp.abs(x), WEIGHTS))
    assert found.errors[0, 1] == pytest.approx(np.mean((X @ x.value - y)[:20] ** 2), 1e-5)


@pytest.mark.parametrize("method", farsa.METHODS)
def test_each_method_takes_the_nuclear_norm_or_names_it(method):
    model, penalty = Modelled("LeastSquares"), farsa.NuclearNorm(20.0, shape=(3, 4))
    if method in ("farsa", "ista", "fista", "sparsa"):
        term = 20 * cp.normNuc(cp.reshape(model.x, (3, 4), order="C"))
        result = farsa.solve(model.loss, penalty, method=method)
        model.check(result, term, minimum(model.value + term))
    else:
        with pytest.raises(ValueError, match=f"'{method}' cannot take a NuclearNorm"):
            farsa.solve(model.loss, penalty, method=method)


@pytest.mark.parametrize(("storage", "standardize"), [(np.asarray, True), (sp.csr_array, False)])
def test_the_nuclear_norm_of_a_table_of_classes(storage, standardize):
    model = Modelled("Multinomial", storage, standardize)
    term, result = 0.2 * cp.normNuc(model.scaled), farsa.solve(model.loss, farsa.NuclearNorm(0.2))
    model.check(result, term, minimum(model.value + term))
    assert np.linalg.matrix_rank(result.x, 1e-12) in (1, 2)


def test_the_nuclear_norm_without_a_dual_and_at_its_extremes():
    target = np.random.default_rng(0).standard_normal((4, 3))
    loss, sizes = farsa.Quadratic(np.eye(12), target.ravel()), np.linalg.svd(target)[1]
    for lam in (0.0, sizes[1], np.inf):
        x = farsa.solve(loss, farsa.NuclearNorm(lam, shape=(4, 3)), x0=np.ones(12)).x
        assert np.linalg.svd(x.reshape(4, 3))[1] == pytest.approx(np.maximum(sizes - lam, 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lam": 1.0}, "x is a vector: give its shape"),
        ({"lam": 1.0, "shape": (2, 3)}, "x has 4 entries"),
        ({"lam": 1.0, "shape": 4}, "shape must be"),
        ({"lam": 1.0, "shape": (-2, -2)}, "shape must be"),
        ({"lam": -1.0}, "must not be negative"),
        ({"lam": [1.0, 2.0]}, "one number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        farsa.solve(farsa.LeastSquares(np.eye(4), np.ones(4)), farsa.NuclearNorm(**arguments))


def test_the_examples(capsys):
    chosen = runpy.run_path(str(EXAMPLES / "custom_penalty.py"), run_name="__main__")["chosen"]
    assert chosen.result_1se.x[:3].all()
    found = runpy.run_path(str(EXAMPLES / "compressed_sensing.py"))
    assert found["exact"].x == pytest.approx(found["spectrum"], rel=1e-8, abs=0)
    assert found["noisy"].x == pytest.approx(found["spectrum"], abs=0.2)
    assert runpy.run_path(str(EXAMPLES / "matrix_completion.py"))["error"] < 1e-6
    assert "rank 2" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["nuclear", "bounds", "sparse groups"])
def test_many_responses(name):
    X = generate(rows=60, columns=8)[0] * np.arange(1, 9)
    random = np.random.default_rng(1)
    Y = X[:, :2] @ random.standard_normal((2, 4)) + random.standard_normal((60, 4))
    x, upper = cp.Variable((8, 4)), np.linspace(0.1, 0.3, 8)
    scaled, centred = np.diag(X.std(axis=0)) @ x, X - X.mean(axis=0)
    penalty, term, constraints = {
        "nuclear": (farsa.NuclearNorm(9.0), cp.normNuc(scaled), []),
        "bounds": (farsa.L1(9.0, upper=upper), cp.sum(cp.abs(scaled)), [x <= upper[:, None]]),
        "sparse groups": (
            farsa.GroupNorm(9.0, np.arange(8), l1=9.0),
            cp.sum(cp.norm(scaled, axis=1)) + cp.sum(cp.abs(scaled)),
            [],
        ),
    }[name]
    fit = cp.sum_squares(centred @ x - (Y - Y.mean(axis=0))) / 2
    optimum = minimum(fit + 9 * term, constraints)
    loss = farsa.LeastSquares(X, Y, intercept=True, standardize=True)
    for result in (farsa.solve(loss, penalty), farsa.path(loss, penalty, lams=[3, 1]).results[1]):
        assert result.converged and result.objective == pytest.approx(optimum, 1e-6)
        assert not constraints or (result.x - upper[:, None]).max() == 0
