"""What makes each method that method, checked against its formula written out afresh."""

import itertools
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import generate
from scipy.optimize import minimize
from scipy.special import expit

import farsa
from farsa.algorithm.tuned.lbfgs import Memory

X, Y, LABELS = generate(rows=60, columns=12, correlation=1.0)
A, B, LAM, n = X.T @ X, X.T @ Y, 6.0, 12
L = np.linalg.eigvalsh(A)[-1] * 1.001
QUADRATIC = farsa.Quadratic(A, B)


def run(method, steps=None, loss=QUADRATIC, lam=LAM, x0=None, tol=1e-9, **options):
    """The iterates, and the result."""
    seen = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        settings = {"x0": x0, "tol": tol, "max_iter": steps, "options": options}
        result = farsa.solve(loss, lam, method=method, callback=seen.append, **settings)
    return np.array([progress.x for progress in seen]), result


def objective(x):
    return x @ A @ x / 2 - B @ x + LAM * abs(x).sum()


def shrink(z, by):
    return np.sign(z) * np.maximum(abs(z) - by, 0)


def ista_step(x, lipschitz=L):
    return shrink(x - (A @ x - B) / lipschitz, LAM / lipschitz)


def least_subgradient(x):
    return np.where(x == 0, shrink(A @ x - B, LAM), A @ x - B + LAM * np.sign(x))


def near_the_solution():
    solution = farsa.solve(QUADRATIC, LAM, tol=1e-13).x
    assert 0 < np.count_nonzero(solution) < n
    return solution, solution * (1 + 1e-4 * np.cos(np.arange(n)))


def test_ista_takes_proximal_gradient_steps_and_backtracks():
    xs, _ = run("ista", 10, lipschitz=L)
    assert xs[1:] == pytest.approx(np.array([ista_step(x) for x in xs[:-1]]))
    xs, result = run("ista", 1, lipschitz=L / 1024)
    assert result.history[0].backtracks > 5
    assert xs[1] == pytest.approx(ista_step(xs[0], L / 1024 * 2 ** result.history[0].backtracks))


def test_fista_extrapolates_at_one_product_a_step():
    xs, result = run("fista", 10, lipschitz=L)
    y, t = xs[0], 1
    for before, x in itertools.pairwise(xs):
        assert x == pytest.approx(ista_step(y))
        following = (1 + np.sqrt(1 + 4 * t * t)) / 2
        y, t = x + (t - 1) / following * (x - before), following
    assert (result.counts["values"], result.counts["hessian_products"]) == (11, 0)


def test_sparsa_takes_spectral_steps_that_may_rise():
    xs, result = run("sparsa", 25, lipschitz=L)
    values = [objective(x) for x in xs]
    assert max(np.diff(values)) > 1e-6
    for k in range(1, 15):
        s = xs[k] - xs[k - 1]
        curvature = s @ A @ s / (s @ s) * 2 ** result.history[k].backtracks
        assert xs[k + 1] == pytest.approx(ista_step(xs[k], curvature))
        assert values[k + 1] <= max(values[max(k - 4, 0) : k + 1])


@pytest.mark.parametrize("algorithm", [1, 2, 3])
def test_iicg_ends_finitely_and_runs_cg_only_in_balance(algorithm):
    xs, result = run("iicg", tol=1e-12, algorithm=algorithm, lipschitz=L)
    assert result.converged and result.iterations < 4 * n
    assert abs(least_subgradient(xs[-1])).max() < 1e-10
    cg_steps = [k for k, record in enumerate(result.history) if record.cg_iterations]
    assert len(cg_steps) >= np.count_nonzero(result.x)
    for k in cg_steps:
        v, zero = least_subgradient(xs[k]), xs[k] == 0
        assert np.linalg.norm(v[zero]) <= np.linalg.norm(v[~zero])
        assert not xs[k + 1][zero].any()


def test_the_three_iicg_algorithms_differ_as_stated():
    def crosses(algorithm, x0):
        xs, result = run("iicg", x0=x0, algorithm=algorithm)
        cg = [record.cg_iterations > 0 for record in result.history[:-1]]
        return (xs[1:] * xs[:-1] < 0)[cg].any()

    starts = 5 * np.random.default_rng(0).standard_normal((5, n))
    assert [any(crosses(number, x0) for x0 in starts) for number in (1, 2, 3)] == [0, 1, 1]
    assert run("iicg", 1, algorithm=1, lipschitz=L)[0][1] == pytest.approx(ista_step(np.zeros(n)))
    omega = least_subgradient(np.zeros(n))
    assert run("iicg", 1)[0][1] == pytest.approx(-omega * (omega @ omega) / (omega @ A @ omega))


@pytest.mark.parametrize("backtracking", ["prox", "line-search"])
def test_lhac_is_seeded_descends_and_needs_no_hessian(backtracking):
    first, again, other = (run("lhac", 20, backtracking=backtracking, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first[0], again[0]) and not np.allclose(first[0][1], other[0][1])
    assert max(np.diff([objective(x) for x in first[0]])) < 1e-10
    assert first[1].counts["hessian_products"] == first[1].counts["hessians"] == 0


def test_lhac_backtracks_by_the_prox_term_or_along_its_step():
    """The curvature at the start is far too low for the first step."""
    loss = farsa.Smooth(1, lambda x: np.exp(x[0] + 9) - 100 * x[0], lambda x: np.exp(x + 9) - 100)
    for backtracking in ("prox", "line-search"):
        xs, result = run("lhac", 1, loss, 1.0, [-10.0], backtracking=backtracking)
        share = 0.5 ** result.history[0].backtracks
        full = (100 - np.exp(-1)) * np.e
        prox, search = shrink(-10 + share * full, share * np.e), -10 + share * (full - np.e)
        assert share < 1 and xs[1] == pytest.approx(prox if backtracking == "prox" else search)


@given(st.integers(0, 1000), st.integers(1, 7))
def test_both_forms_of_lbfgs_are_the_bfgs_matrix(seed, pairs):
    random = np.random.default_rng(seed)
    scales, moves = random.uniform(10, 100, n), random.standard_normal((pairs, n))
    memory = Memory(4, scales)
    for s in moves:
        memory.learn(s, A @ s)
    memory.learn(moves[0], -moves[0])  # negative curvature is ignored
    y = A @ moves[-1]
    expected = np.diag(scales) * (y @ (y / scales)) / (y @ moves[-1])
    for s in moves[-4:]:
        y, image = A @ s, expected @ s
        expected += np.outer(y, y) / (y @ s) - np.outer(image, image) / (image @ s)
    chosen = np.array([1, 4, 5])
    assert memory.solve(expected @ B) == pytest.approx(B)
    assert memory.matrix().times(B) == pytest.approx(expected @ B)
    assert memory.matrix(chosen).diagonal == pytest.approx(expected.diagonal()[chosen])


def test_proximal_newton_converges_superlinearly_without_cg():
    _, result = run("proximal-newton", loss=farsa.Logistic(X, LABELS), lam=0.01, tol=1e-12)
    errors = [np.hypot(record.beta, record.phi) for record in result.history]
    assert result.iterations < 12 and errors[-2] < 0.01 * errors[-3]
    assert not any(record.cg_iterations for record in result.history)


def test_owlqn_moves_only_with_steepest_descent_and_keeps_its_orthant():
    xs, result = run("owlqn", 20, x0=np.cos(np.arange(n)))
    assert (xs[1:] * xs[:-1] >= 0).all() and result.counts["hessian_products"] == 0
    for x, following in itertools.pairwise(xs):
        assert ((following - x) * least_subgradient(x) <= 0).all()
    xs, _ = run("owlqn", 3, x0=near_the_solution()[1])
    ratios = [(b - a)[b != 0] / least_subgradient(a)[b != 0] for a, b in itertools.pairwise(xs)]
    assert np.ptp(ratios[0]) < 1e-9 < 1e-4 < np.ptp(ratios[2])  # steepest descent only at first


def test_oba_frees_twice_as_many_each_time():
    xs, _ = run("oba", loss=farsa.Quadratic(np.eye(n), 2.0 + np.arange(n)), lam=1.0, lipschitz=1e8)
    assert np.count_nonzero(xs, axis=1).tolist() == [0, 1, 3, 7, 12]


def test_oba_solves_again_without_a_variable_that_goes_the_wrong_way():
    loss = farsa.Quadratic([[1.0, 0.9], [0.9, 1.0]], [10.0, 5.0])
    xs, _ = run("oba", 1, loss, 1.0, [1.0, 0.0], lipschitz=1e8, cg_tol=1e-9)
    assert xs[1] == pytest.approx([9, 0])


def test_split_follows_scipy_on_twice_the_variables():
    def smooth(z):
        x = z[:n] - z[n:]
        return x @ A @ x / 2 - B @ x + LAM * z.sum(), np.r_[A @ x - B, B - A @ x] + LAM

    settings = {"jac": True, "bounds": [(0, None)] * 2 * n, "options": {"maxiter": 6}}
    z = minimize(smooth, np.zeros(2 * n), method="L-BFGS-B", **settings).x
    assert run("split", 6)[0][-1] == pytest.approx(z[:n] - z[n:])


@pytest.mark.parametrize(
    ("rule", "step"),
    [
        ("diminishing", lambda k, g: k**-0.5),
        ("square-summable", lambda k, g: 1 / k),
        ("constant", lambda k, g: 1),
        ("constant-length", lambda k, g: 1 / np.linalg.norm(g)),
    ],
)
def test_subgradient_steps_are_preset(rule, step):
    xs, _ = run("subgradient", 10, rule=rule, alpha=1 / L)
    for k, (x, following) in enumerate(itertools.pairwise(xs), 1):
        g = least_subgradient(x)
        assert following == pytest.approx(x - step(k, g) / L * g)


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
@pytest.mark.parametrize("save_hessian", [True, False])
@pytest.mark.parametrize("order", ["cyclic", "random"])
def test_coordinate_descent_minimises_along_each_variable(order, save_hessian, storage):
    loss = farsa.LeastSquares(storage(X), Y, save_hessian)
    xs, _ = run("coordinate-descent", 3, loss, order=order, seed=5)
    x, random = np.zeros(n), np.random.default_rng(5)
    for found in xs[1:]:
        for j in range(n) if order == "cyclic" else random.integers(n, size=n):
            x[j] = shrink(x[j] - (A[j] @ x - B[j]) / A[j, j], LAM / A[j, j])
        assert found == pytest.approx(x)


def test_semismooth_newton_zeroes_and_crosses_in_a_full_step():
    solution, x0 = near_the_solution()
    x0[solution == 0] = 1e-5
    xs, result = run("semismooth-newton", 1, x0=x0)
    assert np.array_equal(xs[1] == 0, solution == 0) and result.history[0].backtracks == 0
    assert np.linalg.norm(xs[1] - solution) < 0.05 * np.linalg.norm(x0 - solution)
    xs, _ = run("semismooth-newton", 1, farsa.Quadratic([[1.0]], [5.0]), 1.0, [-3.0])
    assert xs[1] == pytest.approx([4])


def test_nwcg_takes_newton_steps_but_never_crosses_zero():
    solution, x0 = near_the_solution()
    xs, result = run("nwcg", 1, x0=x0)
    assert np.linalg.norm(xs[1] - solution) < 0.05 * np.linalg.norm(x0 - solution)
    assert result.history[0].cg_iterations > 1
    xs, _ = run("nwcg", x0=-solution)
    assert (xs[1:] * xs[:-1] >= 0).all()


def test_oesom_adds_hubers_curvature_near_zero():
    """The second variable is at rest at 0, and only the full system counts on its moving."""
    H, x0, gamma = np.array([[1.0, 0.8], [0.8, 1.0]]), np.array([2.0 + 1e-7, 0.0]), 0.1
    loss, enriched = farsa.Quadratic(H, [3.0, 1.6]), H + gamma * np.eye(2)
    for system, curvature in (("reduced", 1 + gamma), ("full", 1 / np.linalg.inv(enriched)[0, 0])):
        xs, result = run("oesom", 1, loss, 1.0, x0, system=system, gamma=gamma)
        step = 0.5 ** result.history[0].backtracks
        assert xs[1] - x0 == pytest.approx([-step * 1e-7 / curvature, 0], rel=1e-4)
    xs, _ = run("oesom", 1, loss, 1.0, x0, system="reduced", gamma=10.0)
    assert xs[1] - x0 == pytest.approx([-1e-7, 0], rel=1e-4)


def test_irpn_solves_each_model_as_exactly_as_its_residual_asks():
    def residual(x, gradient):
        return np.linalg.norm(x - shrink(x - gradient, LAM))

    xs, result = run("irpn", tol=1e-8)
    assert result.converged and not any(record.backtracks for record in result.history)
    slack = []
    for x, following in itertools.pairwise(xs):
        r = residual(x, A @ x - B)
        left = residual(following, A @ following - B + 1e-6 * r**0.5 * (following - x))
        slack.append(left / (0.5 * min(r, r**1.5) + 1e-12))
    assert len(slack) > 5 and max(slack) < 1 and np.median(slack) > 0.3  # and no more exactly


def test_irpn_damps_by_the_root_of_its_residual():
    xs, _ = run("irpn", 1, farsa.Quadratic([[1e-6]], [5.0]), 1.0)
    assert xs[1] == pytest.approx([4 / (1e-6 + 1e-6 * 4**0.5)])


def bfgs_step(xs, chosen):
    """On the chosen variables at the last of the iterates, from every pair before it."""
    moves = np.diff(xs, axis=0)
    pairs = [(s[chosen], (A @ s)[chosen]) for s in moves]
    pairs = [(s, y) for s, y in pairs if s @ y > 0]
    s, y = pairs[-1]
    matrix = (y @ y) / (s @ y) * np.eye(len(s))
    for s, y in pairs:
        image = matrix @ s
        matrix += np.outer(y, y) / (y @ s) - np.outer(image, image) / (image @ s)
    step = np.zeros(n)
    step[chosen] = -np.linalg.solve(matrix, least_subgradient(xs[-1])[chosen])
    return step


def projected(x, step):
    signs = np.where(x == 0, -np.sign(least_subgradient(x)), np.sign(x))
    return (x + step) * ((x + step) * signs > 0)


def test_pssgb_takes_lbfgs_steps_on_the_nonzeros_and_gradient_steps_on_the_zeros():
    xs, result = run("pssgb", 9)
    freed = 0
    for k in range(1, 9):
        x, s = xs[k], xs[k] - xs[k - 1]
        on_zeros = -least_subgradient(x) * (x == 0) * (s @ A @ s) / (s @ A @ A @ s)
        step = (bfgs_step(xs[: k + 1], x != 0) + on_zeros) / 2 ** result.history[k].backtracks
        assert xs[k + 1] == pytest.approx(projected(x, step))
        freed += np.count_nonzero(on_zeros)
    assert freed and result.counts["hessian_products"] == 0


def test_pssas_admits_the_worst_zeros_until_one_would_go_the_wrong_way():
    held_back = 0
    for seed in range(20):
        xs, result = run("pssas", 9, x0=3 * np.random.default_rng(seed).standard_normal(n))
        for k in range(1, 9):
            x, v = xs[k], least_subgradient(xs[k])
            violators = sorted(np.flatnonzero(v * (x == 0)), key=lambda j: -abs(v[j]))
            count = np.count_nonzero(xs[k + 1][violators])
            step = bfgs_step(xs[: k + 1], [*np.flatnonzero(x), *violators[:count]])
            assert xs[k + 1] == pytest.approx(
                projected(x, step / 2 ** result.history[k].backtracks)
            )
            if count < len(violators):
                more, held_back = violators[: count + 1], held_back + 1
                assert (bfgs_step(xs[: k + 1], [*np.flatnonzero(x), *more]) * v)[more].max() >= 0
    assert held_back


def test_gauss_seidel_minimises_over_the_worst_nonzero_before_it_admits_a_zero():
    def violations(x):
        gradient = X.T @ (-LABELS * expit(-LABELS * (X @ x))) / len(X)
        return abs(np.where(x == 0, shrink(gradient, 0.03), gradient + 0.03 * np.sign(x)))

    xs, _ = run("gauss-seidel", 60, farsa.Logistic(X, LABELS), 0.03)
    for x, following in itertools.pairwise(xs):
        (moved,) = np.flatnonzero(following != x)
        of_zeros, of_nonzeros = violations(x) * (x == 0), violations(x) * (x != 0)
        none_left = of_nonzeros.max() <= 1e-3 * of_zeros.max()
        assert moved == (of_zeros if none_left else of_nonzeros).argmax()
        assert violations(following)[moved] < 1e-8 * violations(x)[moved] + 1e-15
    assert 2 < np.count_nonzero(xs[-1]) < 30


def test_asa_cg_projects_with_cyclic_spectral_steps_and_then_runs_cg():
    def projection(x, length):
        g = A @ x - B
        u, v = np.maximum(x, 0) - length * (LAM + g), np.maximum(-x, 0) - length * (LAM - g)
        return np.maximum(u, 0) - np.maximum(v, 0)

    xs, result = run("asa-cg", x0=np.cos(np.arange(n)), tol=1e-12)
    assert result.converged and result.counts["hessian_products"] == 0
    length = 1 / A.diagonal().max()
    first_cg = [record.cg_iterations for record in result.history].index(1)
    assert first_cg > 4
    for k, record in enumerate(result.history[:first_cg]):
        s = xs[k + 1] - xs[k]
        assert s == pytest.approx((projection(xs[k], length) - xs[k]) / 2**record.backtracks)
        if k % 4 == 0 or record.backtracks:
            length = (s @ s) / (s @ A @ s)
    assert (np.sign(xs[first_cg - 2 : first_cg]) == np.sign(xs[first_cg])).all()


def test_asa_cg_ends_finitely_once_its_bounds_have_settled():
    solution, x0 = near_the_solution()
    xs, result = run("asa-cg", x0=x0, tol=1e-12)
    assert result.converged and result.iterations <= 3 + np.count_nonzero(solution)
    moves = np.diff(xs[2:6], axis=0)
    products = moves @ A @ moves.T
    lengths = np.sqrt(products.diagonal())
    assert products / np.outer(lengths, lengths) == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
def test_crossover_leaves_sweeps_only_when_they_are_slow(method):
    def effort(matrix, subproblem):
        loss = farsa.Quadratic(matrix, B)
        result = run(method, None, loss, 0.01, np.sign(B), tol=1e-6, subproblem=subproblem)[1]
        assert result.converged
        return result.counts["hessian_products"], sum(r.cg_iterations for r in result.history)

    diagonal, coupled = np.diag(np.logspace(0, 3, n)), 0.02 * np.eye(n) + 1
    assert effort(diagonal, "crossover")[1] < effort(diagonal, "cg")[1]
    if method == "farsa":  # it counts CG's iterations apart from the sweeps
        assert effort(coupled, "crossover")[1] > 0
    else:
        assert effort(coupled, "crossover")[1] < effort(coupled, "coordinate-descent")[1] / 2


def test_smooth_without_hessp_learns_its_curvature():
    data, _, labels = generate(rows=200, columns=60)
    signed, calls = -labels[:, None] * data, []

    def gradient(x):
        calls.append(x)
        return signed.T @ expit(signed @ x) / 200

    loss, spent = farsa.Smooth(60, lambda x: np.logaddexp(0, signed @ x).mean(), gradient), {}
    best = farsa.solve(farsa.Logistic(data, labels), 0.005, tol=1e-12).objective
    for subproblem in ("auto", "cholesky"):
        calls.clear()
        result = farsa.solve(loss, 0.005, options={"subproblem": subproblem})
        assert result.objective == pytest.approx(best, rel=1e-6)
        spent[subproblem] = len(calls)
    assert spent["auto"] < spent["cholesky"]
    early = run("farsa", 8, loss, 0.005)[1]
    assert early.counts["hessians"] == early.counts["hessian_products"] == 0
    assert early.objective < 1.02 * best
