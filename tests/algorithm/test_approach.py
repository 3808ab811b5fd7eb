"""Single solves that come down to lambda in stages, and the kernel's kinds of step."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import entr, softmax

import farsa
from farsa.algorithm.proposals import approach, proposer
from farsa.kernels import cholesky, threads
from farsa.kernels.sweep_steps import SweepSteps

NEWTON = {"subproblem": "cholesky"}  # any option keeps a solve to Newton models


def word_counts(seed, rows=300, words=3000, classes=2):
    """Zipf's words in documents of very uneven length, so that some rows are steep."""
    random = np.random.default_rng(seed)
    lengths = np.minimum(8 + 25 * random.pareto(1.5, rows), 3000).astype(int)
    document, y = np.repeat(np.arange(rows), lengths), random.integers(classes, size=rows)
    word = (words ** random.random(len(document))).astype(int) - 1
    word = np.where(random.random(len(word)) < 0.15, (word * 7 + 50 * y[document]) % words, word)
    return sp.csr_array((np.ones(len(word)), (document, word)), (rows, words)), y


def largest_lambda(loss):
    return abs(loss.at(loss.origin_x).gradient).max()


@pytest.fixture
def plans(monkeypatch):
    """For each call of the kernel, whether it swept, and whether it fell short."""
    made, propose = [], proposer.Proposer.propose

    def spy(self, plan, *arguments):
        found = propose(self, plan, *arguments)
        made.append((isinstance(self.cheap_steps, SweepSteps) and not plan.choice.saved, found[2]))
        return found

    monkeypatch.setattr(proposer.Proposer, "propose", spy)
    return made


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_dense", [False, True])
def test_a_multinomial_fit_meets_a_dual_bound_from_numpy(seed, is_dense, plans):
    X, y = word_counts(seed, words=600, classes=5)
    loss = farsa.Multinomial(X.toarray() if is_dense else X, y)
    lam = largest_lambda(loss) / 200
    result = farsa.solve(loss, lam, gap_tol=1e-7)
    assert result.converged and len(plans) >= 4

    own, probabilities = np.eye(5)[y], softmax(X @ result.x, axis=1)
    objective = -np.log(probabilities[own > 0]).mean() + lam * abs(result.x).sum()
    scale = min(1, lam / abs(X.T @ (probabilities - own) / len(y)).max())
    bound = entr(own + scale * (probabilities - own)).sum() / len(y)
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert objective - bound <= 2e-7 * objective


PENALTIES = {
    "l1": farsa.L1,
    "elastic net": lambda lam: farsa.L1(lam, l2=lam),
    "positive": lambda lam: farsa.L1(lam, positive=True),
    "bounds": lambda lam: farsa.L1(lam, lower=-0.3, upper=0.5),
}


@pytest.mark.parametrize("penalty", PENALTIES.values(), ids=PENALTIES)
@pytest.mark.parametrize("options", [{}, {"intercept": True, "standardize": True}], ids=str)
@pytest.mark.parametrize("name", ["Logistic", "LeastSquares", "Poisson", "Multinomial"])
def test_sweeps_alone_reach_the_optimum_of_newton_models(name, options, penalty, plans):
    X, y = word_counts(3, rows=150, words=800, classes=3 if name == "Multinomial" else 2)
    options = options | {"weights": np.arange(150) % 3}
    swept = getattr(farsa, name)(X, y, save_hessian=False, **options)
    path = farsa.path(swept, penalty(1.0), n_lams=8, lam_ratio=0.05)
    assert plans and all(is_swept and not fell_short for is_swept, fell_short in plans)
    exact = farsa.solve(
        getattr(farsa, name)(X, y, **options), penalty(path.lams[-1]), tol=1e-9, options=NEWTON
    )
    assert path.results[-1].objective == pytest.approx(exact.objective, rel=1e-6)


GROUPS = np.arange(1200) // 10
WIDE_PENALTIES = {
    "groups": lambda lam: farsa.GroupNorm(lam, GROUPS, weights=np.arange(120) > 0),
    "sparse groups": lambda lam: farsa.GroupNorm(lam, GROUPS, l1=lam / 20, l2=lam / 5),
    "elastic net": lambda lam: farsa.L1(lam, l2=300 * lam),
    "bounded net": lambda lam: farsa.L1(lam, l2=300 * lam, upper=0.004),
}


@pytest.mark.parametrize("penalty", WIDE_PENALTIES.values(), ids=WIDE_PENALTIES)
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("name", ["LeastSquares", "Logistic"])
def test_a_factor_of_the_rows_size_serves_a_larger_support(name, storage, penalty, monkeypatch):
    random = np.random.default_rng(0)
    X = random.standard_normal((90, 1200)) * (random.random((90, 1200)) < 0.4)
    y, made, kernel = random.random(90) < 0.5, [], proposer.RowSpaceSteps
    monkeypatch.setattr(proposer, "RowSpaceSteps", lambda *given: made.append(1) or kernel(*given))
    loss = getattr(farsa, name)(storage(X), y, intercept=True, save_hessian=True)
    path = farsa.path(loss, penalty(1.0), n_lams=25, lam_ratio=0.01)
    assert made and max(result.iterations for result in path.results) == 1
    assert path.results[-1].history[0].cg_iterations <= 25
    plain = getattr(farsa, name)(X, y, intercept=True)
    exact = farsa.solve(plain, penalty(path.lams[-1]), tol=1e-9, options={"subproblem": "cg"})
    assert path.results[-1].objective == pytest.approx(exact.objective, rel=1e-6)


def test_slow_sweeps_cross_over_to_a_factor(plans, monkeypatch):
    monkeypatch.setattr("farsa.algorithm.proposals.costs.LEAST_STEPS", 0.1)  # so they are tried
    X, y = word_counts(4)
    loss = farsa.Logistic(X, y)
    result = farsa.solve(loss, largest_lambda(loss) / 3000)
    assert result.converged and result.gap <= 1e-4 * result.objective
    assert plans[plans.index((True, True)) + 1] == (False, False)


def test_cheap_steps_that_fail_at_once_are_not_tried_for_ever(monkeypatch):
    monkeypatch.setattr("farsa.algorithm.proposals.costs.LEAST_STEPS", 0.01)
    propose, calls = proposer.Proposer.propose, []

    def without_cheap_steps(self, plan, *arguments):
        calls.append(plan.choice.saved)
        assert len(calls) < 200
        return propose(self, plan if calls[-1] else plan._replace(most_steps=0), *arguments)

    monkeypatch.setattr(proposer.Proposer, "propose", without_cheap_steps)
    path = farsa.path(farsa.Logistic(*word_counts(7)), n_lams=12, lam_ratio=0.01)
    assert not all(calls) and all(result.converged for result in path.results)


def test_stages_are_iterations_that_limits_and_callbacks_see(plans):
    X, y = word_counts(5)
    loss, seen = farsa.Logistic(X, y), []
    lam = largest_lambda(loss) / 500
    result = farsa.solve(loss, lam, callback=lambda at: seen.append(at.objective), threads=1)
    assert len(plans) >= 5
    assert seen == [record.objective for record in result.history] == sorted(seen, reverse=True)
    assert seen[0] == pytest.approx(np.log(2))
    assert np.array_equal(farsa.solve(loss, lam, threads=3).x, result.x)
    with pytest.warns(farsa.ConvergenceWarning):
        assert farsa.solve(loss, lam, max_iter=2).objective == seen[2]


@pytest.mark.parametrize("spoil", [lambda table: table * np.nan, lambda table: table * 1.2])
def test_newton_models_finish_what_a_faulty_kernel_leaves(spoil, monkeypatch):
    X, y = word_counts(6)
    loss = farsa.Logistic(X, y)
    lam, propose = largest_lambda(loss) / 300, proposer.Proposer.propose

    def faulty(*arguments):
        table, *rest = propose(*arguments)
        return spoil(table), *rest

    monkeypatch.setattr(approach.Proposer, "propose", faulty)
    result, exact = farsa.solve(loss, lam), farsa.solve(loss, lam, tol=1e-9, options=NEWTON)
    assert result.converged and result.objective == pytest.approx(exact.objective, rel=1e-6)


@pytest.mark.parametrize("size", [383, 384, 577, 700])
def test_a_factor_by_blocks_is_lapacks_on_any_threads(size):
    root = np.random.default_rng(size).standard_normal((size + 50, size))
    matrix, support, factors = root.T @ root, np.arange(size), []
    for count in (1, 3):
        with threads.limit(count):
            factors.append(np.triu(cholesky.factorise(matrix, support, 0.0)))
    assert np.array_equal(*factors)
    assert np.allclose(factors[0], np.linalg.cholesky(matrix).T, atol=1e-9)
    matrix[-1, -1] = -1
    assert cholesky.factorise(matrix, support, 0.0) is None
