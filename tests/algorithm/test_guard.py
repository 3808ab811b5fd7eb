"""Shortcuts in H may cost time, but an ordinary problem converges in few iterations."""

import numpy as np
import pandas as pd
import pytest
from fault_oracles import Norms, RowsOracle
from scipy.special import expit

import farsa
from farsa.algorithm.tuned.guard import PATIENCE, STRIKES, Guard, Level
from farsa.rows.point import DataPoint

MODEL = {"intercept": True, "standardize": True}


def assert_quick_path(X, y, most):
    path = farsa.path(farsa.Logistic(X, y, **MODEL), n_lams=10)
    oracle, norms = RowsOracle("Logistic", X, y, **MODEL), Norms(np.ones(X.shape[1]))
    for lam, result in zip(path.lams, path.results, strict=True):
        assert result.converged and result.iterations <= most
        objective, _ = oracle.objective(result, norms, lam)
        assert objective - oracle.lower_bound(result, norms, lam) <= 1e-4 * objective


def nearly_complementary(rows):
    random = np.random.default_rng(0)
    X, flag = random.standard_normal((rows, 30)), random.random(rows) < 0.5
    X = np.column_stack([X, flag, flag == (np.arange(rows) % (rows // 2) == 7)])
    return X, random.random(rows) < expit(X @ random.standard_normal(32) / 3)


def test_cross_validation_on_caravan(shared):
    table = pd.read_csv(shared / "datasets" / "tables" / "Caravan.csv")
    y, X = table.pop("Purchase") == "Yes", table.to_numpy(float)
    found = farsa.cross_validate(
        farsa.Logistic(X, y, **MODEL), n_lams=10
    )  # it warns of any failure
    assert found.lam_min < found.lams[0]
    kept = np.arange(len(y)) % 5 > 0
    for lam in found.lams[3::3]:
        assert farsa.solve(farsa.Logistic(X[kept], y[kept], **MODEL), lam).iterations <= 20


@pytest.mark.parametrize("seed", range(12))
def test_rare_flags(seed):
    random = np.random.default_rng(seed)
    flags = random.random((5000, 40)) < 10 ** random.uniform(-3.3, -0.3, 40)
    X = np.hstack([flags, flags * random.integers(3, 7, flags.shape)]).astype(float)
    y = random.random(5000) < expit(flags @ random.standard_normal(40) - 3)
    assert_quick_path(X, y, 15)


def test_dummies_that_sum_to_one_in_all_rows_but_two():
    assert_quick_path(*nearly_complementary(8000), 12)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("rare", ["exceptions", "flags", "outlier"])
def test_a_sample_keeps_the_rows_that_alone_carry_a_direction(intercept, rare):
    X, y = nearly_complementary(40_000)
    if rare == "exceptions":
        X[:, 0] = X[:, 0] if intercept else 1
    elif rare == "flags":  # of one row each
        X[:, -10:] = np.arange(40_000)[:, None] == 1000 * np.arange(10)
    else:
        X = X[:, :30]
        X[5, 10] = 1e5
    loss = farsa.Logistic(X, y, intercept=intercept)
    point = loss.at(loss.origin_x)
    exact, sampled = point.hessian(), point.hessian(1500)
    ratios = np.linalg.eigvals(np.linalg.solve(exact, sampled)).real
    assert 0.6 < ratios.min() < 0.95 and ratios.max() < 1.5


@pytest.mark.parametrize("spoil", [1e-8, 0.05, 30.0, 1e8, -1.0])
def test_any_fault_in_a_sampled_hessian_only_costs_time(spoil, monkeypatch):
    X, y = nearly_complementary(8000)
    loss, hessian, samples = farsa.Logistic(X, y, **MODEL), DataPoint.hessian, []
    best = farsa.solve(loss, 1e-3, gap_tol=1e-10)

    def spoilt(point, sample=None):
        samples.append(sample is not None)
        factors = np.where(np.arange(len(point.x)) % 2 * samples[-1], spoil, 1.0)
        return hessian(point, sample) * np.outer(factors, factors)

    monkeypatch.setattr(DataPoint, "hessian", spoilt)
    result = farsa.solve(loss, 1e-3)
    assert samples[0] and samples == sorted(samples, reverse=True)
    assert result.objective == pytest.approx(best.objective, 1e-6)
    assert result.iterations <= PATIENCE + 8


@pytest.mark.parametrize(
    ("step", "steps_a_level"),
    [((1.0, 0.1, 0.5), PATIENCE), ((0.5, 0.1, 0.5), STRIKES), ((1.0, np.nan, 0.0), STRIKES)],
)
def test_the_level_only_falls(step, steps_a_level):
    guard, levels = Guard(), []
    for _ in range(3 * PATIENCE):
        levels.append(guard.level)
        guard.observe(*step)
    shortcuts = [Level.SAMPLED] * steps_a_level + [Level.REUSED] * steps_a_level
    assert levels == shortcuts + [Level.EXACT] * (len(levels) - len(shortcuts))
