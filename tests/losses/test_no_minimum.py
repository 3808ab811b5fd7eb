"""`InverseCovariance` with weights too small to make up for an S that is not definite."""

import numpy as np
import pytest

import farsa

# Its least eigenvalue is -0.8, so there is a minimum just when lambda off the diagonal passes 0.4.
INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
OFF_DIAGONAL = 1 - np.eye(3)


def fails(S, penalty, **settings):
    with pytest.warns(farsa.ConvergenceWarning) as caught:
        result = farsa.solve(farsa.InverseCovariance(S), penalty, **settings)
    assert "gradient" not in str(caught[0].message)
    return result


@pytest.mark.parametrize("method", ["farsa", "farsa-reference", "proximal-newton", "oba", "sparsa"])
def test_the_last_point_proves_that_there_is_no_minimum(method):
    result = fails(INDEFINITE, 0.39 * OFF_DIAGONAL, method=method)
    assert result.status == "unbounded"
    assert np.linalg.eigvalsh(result.x).min() > 0
    assert np.sum(INDEFINITE * result.x + 0.39 * OFF_DIAGONAL * abs(result.x)) <= 0


@pytest.mark.parametrize("lam", [0.4001, 0.6])
def test_larger_weights_give_a_minimum(lam):
    result = farsa.solve(farsa.InverseCovariance(INDEFINITE), lam * OFF_DIAGONAL, tol=1e-9)
    W = INDEFINITE - lam * np.sign(INDEFINITE) * OFF_DIAGONAL
    assert result.objective == pytest.approx(np.linalg.slogdet(W)[1] + 3, 1e-8)


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-10])
@pytest.mark.parametrize("cause", ["singular", "indefinite", "free clique", "ridge elsewhere"])
@pytest.mark.parametrize("seed", range(3))
def test_random_problems_without_a_minimum(seed, cause, tol):
    random = np.random.default_rng(seed)
    size = random.integers(6, 15)
    S = np.cov((random.standard_normal((4, size)) * 10 ** random.uniform(-2, 2, size)).T)
    units = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    outside = 0.1 * units
    outside[:4, :4] = 0  # four rows of data leave any four variables dependent
    S, penalty = {
        "singular": (S, 0),
        "indefinite": (S - 0.1 * np.diag(S.diagonal()), 1e-3 * units),
        "free clique": (S, outside),
        "ridge elsewhere": (S, farsa.L1(0, l2=outside * units)),
    }[cause]
    assert fails(S, penalty, tol=tol).status == "unbounded"


@pytest.mark.parametrize("seed", range(4))
def test_correlated_variables_need_no_primal_steps(seed):
    random = np.random.default_rng(seed)
    noise = np.triu(random.normal(0, 0.03, (60, 60)), 1)
    S = np.corrcoef(random.standard_normal((10, 60)).cumsum(axis=1).T) + noise + noise.T
    lam = np.where(abs(noise + noise.T) > 0.08, np.inf, 0.01)
    result = fails(S, lam)
    assert (result.status, result.iterations) == ("unbounded", 1)
    assert np.linalg.eigvalsh(result.x).min() > 0
    assert np.sum(S * result.x + np.where(result.x != 0, lam, 0) * abs(result.x)) <= 0


def test_a_singular_s_without_weights_needs_none_either():
    result = fails(np.cov(np.random.default_rng(0).standard_normal((80, 30))), 0)
    assert (result.status, result.iterations) == ("unbounded", 1)


def test_a_vanishing_gradient_is_not_convergence():
    result = fails(np.ones((2, 2)), 0, method="farsa-reference", tol=1e-2, max_iter=300)
    assert result.status == "unbounded"


def test_a_path_has_minima_until_lambda_is_too_small():
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        path = farsa.path(
            farsa.InverseCovariance(INDEFINITE), OFF_DIAGONAL, lams=[0.8, 0.5, 0.3, 0]
        )
    assert [result.status for result in path.results] == 2 * ["converged"] + 2 * ["unbounded"]


@pytest.mark.parametrize("variance", [0, -1])
def test_a_row_without_variance_is_named_from_any_start(variance):
    result = fails(np.diag([1, variance]), 0, x0=np.eye(2))
    assert result.status == "unbounded"
    assert "row 1" in result.message


def test_a_ridge_makes_up_for_a_variance_of_zero():
    result = farsa.solve(farsa.InverseCovariance(np.diag([0.0, 3])), farsa.L1(0, l2=4))
    np.testing.assert_allclose(result.x, np.diag([0.5, 0.25]))
