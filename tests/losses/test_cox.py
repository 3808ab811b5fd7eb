"""Cox's loss, against its definition, cvxpy and R."""

import shutil
import subprocess

import cvxpy as cp
import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate, minimum
from scipy.sparse.linalg import aslinearoperator
from survival_oracles import (
    cox_floor,
    cox_hessian,
    cox_loss,
    cox_probabilities,
    cox_slopes,
    cox_terms,
    harrell,
    survival_times,
)

import farsa
from farsa import metrics
from farsa.result import HessianChoice

X, SCORES, _ = generate(rows=60, columns=8)
RANDOM = np.random.default_rng(1)
TIME, EVENT = survival_times(RANDOM, SCORES / 2, steps=20)
STRATA, OFFSET = RANDOM.choice(list("abc"), 60), RANDOM.standard_normal(60) / 2
WEIGHTS = RANDOM.choice([0, 0.5, 1, 3], 60)
EXTRAS = {"strata": STRATA, "weights": WEIGHTS}
TIES = ["efron", "breslow"]


def large_problem(rows, columns, density=1.0, steps=None):
    data, scores, _ = generate(3, rows, columns, density)
    return data, *survival_times(np.random.default_rng(3), scores / scores.std(), steps)


@pytest.mark.parametrize("size", [1.0, 30.0, 1e4])
@pytest.mark.parametrize("ties", TIES)
def test_the_value_and_its_derivatives_hold_for_any_size_of_z(ties, size):
    loss = farsa.Cox(X, TIME, EVENT, ties, offset=OFFSET, **EXTRAS)
    x, terms = size * np.linspace(-1, 1, 8), cox_terms(TIME, EVENT, ties, **EXTRAS)
    point, probabilities = loss.at(x), cox_probabilities(terms, X @ x + OFFSET)
    hessian = X.T @ cox_hessian(terms, probabilities) @ X
    assert point.value == pytest.approx(cox_loss(terms, X @ x + OFFSET), rel=1e-12)
    assert loss.floor == pytest.approx(cox_floor(terms))
    np.testing.assert_allclose(point.gradient, cox_slopes(terms, probabilities) @ X, atol=1e-10)
    np.testing.assert_allclose(point.hessian(), hessian, atol=1e-10)
    np.testing.assert_allclose(point.hessian_times(x / size), hessian @ x / size, atol=1e-10)


@pytest.mark.parametrize("penalty", ["l1", "free and ridge", "groups"])
@pytest.mark.parametrize("ties", TIES)
def test_it_agrees_with_cvxpy(ties, penalty):
    terms, x = cox_terms(TIME, EVENT, ties, **EXTRAS), cp.Variable(8)
    spreads = np.sqrt(np.diag(np.cov(X.T, aweights=WEIGHTS, ddof=0)))
    z, lams = (X / spreads) @ x + OFFSET, 0.05 * (np.arange(8) > 1)
    logs = [cp.log_sum_exp(z[row > 0] + np.log(row[row > 0])) for row in terms.risk_sets]
    ours, theirs = {
        "l1": (0.05, 0.05 * cp.norm1(x)),
        "free and ridge": (farsa.L1(lams, l2=2 * lams), lams @ (cp.abs(x) + cp.square(x))),
        "groups": (
            farsa.GroupNorm(0.1, np.arange(8) // 4),
            0.1 * (cp.norm2(x[:4]) + cp.norm2(x[4:])),
        ),
    }[penalty]
    best = minimum(terms.multiplicities @ cp.hstack(logs) - terms.observed @ z + theirs)
    for storage in (np.asarray, sp.csr_array, sp.csc_array):
        loss = farsa.Cox(storage(X), TIME, EVENT, ties, offset=OFFSET, standardize=True, **EXTRAS)
        for result in farsa.solve(loss, ours), farsa.path(loss, ours, lams=[2, 1]).results[1]:
            assert result.converged
            assert result.objective == pytest.approx(best, rel=1e-6)
            assert result.objective - result.gap <= best + 1e-8
            np.testing.assert_allclose(result.x * spreads, x.value, atol=5e-3)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R with its survival package")
def test_it_agrees_with_r_without_a_penalty(tmp_path):
    weights, codes = WEIGHTS + 0.25, np.unique(STRATA, return_inverse=True)[1]
    np.savetxt(tmp_path / "rows", np.column_stack([TIME, EVENT, codes, weights, OFFSET, X]))
    script = """library(survival); d <- read.table("rows"); X <- as.matrix(d[, 6:13])
    for (ties in c("efron", "breslow")) {
        fit <- coxph(Surv(V1, V2) ~ X + strata(V3) + offset(V5), d, weights = V4, ties = ties)
        cat(sprintf("%.15g", c(fit$loglik[2], fit$concordance["concordance"], coef(fit))), "\n")
    }"""
    (tmp_path / "fit.R").write_text(script)
    printed = subprocess.check_output(["Rscript", "fit.R"], cwd=tmp_path, text=True)
    for ties, row in zip(TIES, np.loadtxt(printed.splitlines()), strict=True):
        loss = farsa.Cox(X, TIME, EVENT, ties, STRATA, weights=weights, offset=OFFSET)
        result = farsa.solve(loss, 0.0, tol=1e-12)
        assert result.objective == pytest.approx(-row[0] / weights.sum(), rel=1e-10)
        np.testing.assert_allclose(result.x, row[2:], atol=1e-6)
        risk = X @ result.x + OFFSET
        assert metrics.concordance(TIME, EVENT, risk, STRATA, weights) == pytest.approx(row[1])


@pytest.mark.parametrize("ties", TIES)
def test_the_gap_is_true_at_every_iterate(ties):
    loss, lams = farsa.Cox(X, TIME, EVENT, ties, **EXTRAS), 0.03 * (np.arange(8) > 0)
    best, random = farsa.solve(loss, lams, tol=1e-13), np.random.default_rng(0)
    for distance in np.geomspace(1e-6, 10, 30):
        x0 = best.x + distance * random.standard_normal(8) * (best.x != 0)
        with pytest.warns(farsa.ConvergenceWarning):
            near = farsa.solve(loss, lams, x0=x0, max_iter=0, gap_tol=1e-15)
        assert near.objective - best.objective <= near.gap <= 30 * distance


@pytest.mark.parametrize("save_hessian", [True, False])
@pytest.mark.parametrize(
    ("shape", "storage"),
    [((80, 1500), np.asarray), ((3000, 40, 1.0, 50), np.asarray), ((900, 300, 0.05), sp.csr_array)],
)
def test_a_path_comes_from_the_kernel_and_matches_solves(shape, storage, save_hessian):
    data, time, event = large_problem(*shape)
    loss = farsa.Cox(storage(data), time, event, standardize=True, save_hessian=save_hessian)
    lams = 1.0 * (np.arange(shape[1]) > 1)
    path = farsa.path(loss, lams, n_lams=30, lam_ratio=0.05, threads=1)
    assert all(r.iterations <= 1 and r.counts["hessian_products"] == 0 for r in path.results)
    assert {type(r.hessian) for r in path.results} == {HessianChoice}
    for lam, result in zip(path.lams[9::10], path.results[9::10], strict=True):
        best = farsa.solve(loss, lam * lams, tol=1e-10).objective
        assert result.objective - result.gap <= best <= result.objective * (1 + 1e-9)
        assert result.gap <= 1e-6 * (result.objective - loss.floor)
    again = farsa.path(loss, lams, n_lams=30, lam_ratio=0.05, threads=3)
    assert again.x.tobytes() == path.x.tobytes()


@pytest.mark.parametrize("method", ["farsa", "farsa-reference", "fista", "coordinate-descent"])
@pytest.mark.parametrize("storage", [np.float32, aslinearoperator])
def test_other_methods_and_storages(method, storage):
    data = X.astype(np.float32).astype(float)
    best = farsa.solve(farsa.Cox(data, TIME, EVENT), 0.05, tol=1e-12).objective
    result = farsa.solve(farsa.Cox(storage(data), TIME, EVENT), 0.05, method=method)
    assert result.objective == pytest.approx(best, rel=1e-6)


def test_under_breslow_weights_repeat_rows():
    counts = RANDOM.integers(4, size=60)
    weighted = farsa.Cox(X, TIME, EVENT, "breslow", weights=counts, standardize=True)
    repeated = farsa.Cox(*(a.repeat(counts, 0) for a in (X, TIME, EVENT)), "breslow", standardize=1)
    first, second = (farsa.solve(loss, 0.02, tol=1e-12) for loss in (weighted, repeated))
    assert first.objective == pytest.approx(second.objective, rel=1e-11)


@pytest.mark.parametrize("column", [-TIME, EVENT * (TIME == 0), -1.0 * (1 - EVENT)])
def test_a_free_column_that_ranks_the_events_leaves_no_minimum(column):
    event = EVENT if column.min() > -2 else np.ones(60)
    loss, lams = farsa.Cox(np.column_stack([column, X]), TIME, event), 0.05 * (np.arange(9) > 0)
    with pytest.warns(farsa.ConvergenceWarning, match="no minimum"):
        assert not farsa.solve(loss, lams).converged
    assert farsa.solve(loss, 0.05).converged


def test_free_columns_that_the_loss_ignores_do_no_harm():
    time = np.where(np.arange(60) < 3, 0, TIME + 1)
    event = EVENT * (time > 0)
    idle = np.column_stack([np.full(60, 0.1), 0.3 * (STRATA == "a"), time == 0])
    alone = farsa.solve(farsa.Cox(X, time, event, strata=STRATA), 0.05)
    loss = farsa.Cox(np.hstack([idle, X]), time, event, strata=STRATA)
    lams = 0.05 * (np.arange(11) > 2)
    for result in farsa.solve(loss, lams), farsa.path(loss, lams, lams=[2, 1]).results[1]:
        assert result.objective == pytest.approx(alone.objective, rel=1e-6)


@pytest.mark.parametrize("ties", TIES)
def test_cross_validation_scores_what_a_fold_adds_to_the_likelihood(ties):
    folds, options = np.arange(60) % 3, {"offset": OFFSET, "standardize": True, "strata": STRATA}
    loss = farsa.Cox(sp.csr_array(X), TIME, EVENT, ties, weights=WEIGHTS, **options)
    found = {
        measure: farsa.cross_validate(loss, folds=folds, lams=[0.05], measure=measure, tol=1e-12)
        for measure in ("loss", "deviance", "concordance")
    }
    train, test = WEIGHTS * (folds != 1), WEIGHTS * (folds == 1)
    fit = farsa.solve(farsa.Cox(X, TIME, EVENT, ties, weights=train, **options), 0.05, tol=1e-12)
    z, added = X @ fit.x + OFFSET, np.zeros(2)
    for sign, weights in ((1, WEIGHTS), (-1, train)):
        terms = cox_terms(TIME, EVENT, ties, STRATA, weights)
        added += (
            sign * weights.sum() / test.sum() * np.array([cox_loss(terms, z), cox_floor(terms)])
        )
    assert found["loss"].errors[1, 0] == pytest.approx(added[0], rel=1e-5)
    assert found["loss"].floors[1] == pytest.approx(added[1])
    assert found["deviance"].errors[1, 0] == pytest.approx(2 * (added[0] - added[1]), rel=1e-5)
    assert found["concordance"].errors[1, 0] == pytest.approx(harrell(TIME, EVENT, z, STRATA, test))


def test_leaving_one_out_has_a_deviance_but_no_concordance():
    loss = farsa.Cox(X[:20], TIME[:20], EVENT[:20])
    assert np.isfinite(farsa.cross_validate(loss, folds=20, lams=[0.1]).errors).all()
    with pytest.raises(ValueError, match="needs a fold with an event and a row that outlives it"):
        farsa.cross_validate(loss, folds=20, lams=[0.1], measure="concordance")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": TIME - 1}, "time must not be negative, but has -1 at index"),
        ({"time": TIME * np.nan}, "time has NaN at index 0"),
        ({"time": TIME[1:]}, "time has 59 entries, but X has 60 rows"),
        ({"event": EVENT + 1}, "event must be 1 for an event and 0 for a censored time, but has 2"),
        ({"event": 0 * EVENT}, "there is no event"),
        ({"weights": 1 - EVENT}, "there is no event"),
        ({"ties": "exact"}, "ties must be 'efron' or 'breslow'"),
        ({"strata": STRATA[1:]}, "strata has 59 entries"),
        ({"strata": np.array([1, "a"] * 30, object)}, "strata must hold labels of one type"),
        ({"strata": np.array(["a", np.nan] * 30, object)}, "strata has NaN at index 1"),
        ({"intercept": True}, "Cox has no intercept"),
        ({"X": np.where(X[3, 2] == X, np.nan, X)}, "X has NaN at row"),
        ({"X": da.from_array(X)}, "Cox cannot run on Dask"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        farsa.Cox(**{"X": X, "time": TIME, "event": EVENT} | arguments)
