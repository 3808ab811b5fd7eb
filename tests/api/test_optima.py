"""Default settings against the certified optima of real and large problems."""

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import lasso_objective, logistic_objective
from scipy.io import loadmat
from scipy.special import entr, logsumexp, softmax

import farsa

LOGISTIC = """fourclass heart_scale australian_scale diabetes breast-cancer svmguide1 sonar_scale
svmguide3 german.numer splice_scale mushrooms colon-cancer a9a leu cod-rna w8a skin_nonskin ijcnn1
madelon news20-tfidf-bin dorothea""".split()
LARGE = ["tall", "square", "wide", "text", "clicks", "fashion"]
LEAST_SQUARES = ["housing_scale", "bodyfat_scale", "cpusmall", "colon-cancer", "leu"]


def check(loss, objective, X, y, lam, known):
    """As given, and with each column and its lambda rescaled by up to a million either way."""
    factors = 10 ** np.random.default_rng(0).uniform(-6, 6, X.shape[1])
    rescaled = X @ sp.diags(factors) if sp.issparse(X) else X * factors
    for data, penalty in ((X, lam), (rescaled, lam * factors)):
        result = farsa.solve(loss(data, y), penalty)
        assert result.converged
        assert result.objective == pytest.approx(objective(data, y, penalty, result.x), rel=1e-11)
        printing = 1e-11 * known["optimum"]
        assert known["lower_bound"] - printing <= result.objective <= known["optimum"] * (1 + 1e-6)
        assert result.objective - result.gap <= known["optimum"] + printing


def test_every_entry_is_listed(optima):
    listed = {"logistic": LOGISTIC, "logistic_large": LARGE, "least_squares": LEAST_SQUARES}
    assert all(set(optima[kind]) == set(names) for kind, names in listed.items())


@pytest.mark.parametrize("name", LOGISTIC)
def test_logistic(name, dataset, optima):
    X, y = dataset(name)
    check(farsa.Logistic, logistic_objective, X, y, 1 / len(y), optima["logistic"][name])


@pytest.mark.parametrize("name", LARGE)
def test_large_logistic(name, large_problems, optima):
    try:
        X, y = getattr(large_problems, name)()
    except FileNotFoundError:
        pytest.skip("needs Debian's dataset-fashion-mnist")
    check(farsa.Logistic, logistic_objective, X, y, 1 / len(y), optima["logistic_large"][name])


@pytest.mark.parametrize("save_hessian", ["auto", "thesis", True, False])
@pytest.mark.parametrize("name", LEAST_SQUARES)
def test_least_squares(name, save_hessian, dataset, optima):
    def loss(X, y):
        return farsa.LeastSquares(X, y, save_hessian)

    known = optima["least_squares"][name]
    check(loss, lasso_objective, *dataset(name), known["lam"], known)


@pytest.mark.parametrize("name", ["breast-cancer", "madelon", "a9a"])
def test_logistic_without_a_saved_hessian(name, dataset, optima):
    def loss(X, y):
        return farsa.Logistic(X, y, save_hessian=False)

    X, y = dataset(name)
    check(loss, logistic_objective, X, y, 1 / len(y), optima["logistic"][name])


@pytest.mark.parametrize("name", [f"spectra{kind}{number}" for kind in "mis" for number in "1234"])
def test_nearly_singular_quadratics_to_ten_digits(name, shared, optima):
    known = optima["spectra"][name]
    table = np.loadtxt(shared / "datasets/gasoline.csv", delimiter=",", skiprows=1)
    B = np.column_stack([table[:, 1:], np.ones(len(table))])
    loss = farsa.Quadratic(B.T @ B + known["gamma"] * np.eye(402), B.T @ table[:, 0])
    for tol in (1e-6, 1e-10):
        result = farsa.solve(loss, np.append(np.full(401, known["tau"]), 0), tol=tol)
        assert result.converged
        assert result.objective == pytest.approx(known["optimum"], rel=tol)


def test_inverse_covariance(shared, optima):
    known = optima["inverse_covariance"]["ER_692"]
    S = loadmat(shared / "datasets/mat/ER_692.mat")["S"]
    result = farsa.solve(farsa.InverseCovariance(S), known["lam"])
    assert result.converged
    assert result.objective == pytest.approx(known["optimum"], rel=1e-6)
    assert result.objective - result.gap <= known["optimum"]
    assert np.count_nonzero(result.x) == pytest.approx(known["nonzeros"], rel=0.01)


@pytest.mark.parametrize("name", ["dna.scale", "news20"])
def test_multinomial_meets_a_dual_bound(name, dataset):
    X, y = dataset(name)
    lam = (1 if name == "dna.scale" else 100) / len(y)
    result = farsa.solve(farsa.Multinomial(X, y), lam, tol=1e-8)
    targets, z = y[:, None] == np.unique(y), X @ result.x
    objective = np.mean(logsumexp(z, axis=1) - z[targets]) + lam * abs(result.x).sum()
    excess = softmax(z, axis=1) - targets
    excess *= min(1, lam * len(y) / abs(X.T @ excess).max())
    assert result.converged
    assert result.objective == pytest.approx(objective, rel=1e-11)
    assert objective - entr(targets + excess).sum(axis=1).mean() <= 2e-6 * objective


def test_raw_word_counts_do_not_derail_newton(dataset):
    # Long documents land far on the wrong side, where they have slope but no curvature.
    X, y = dataset("news20")
    rows = y <= 5
    result = farsa.solve(farsa.Multinomial(X[rows], y[rows]), 3 / rows.sum(), max_iter=40)
    assert result.gap <= 1e-4 * result.objective
