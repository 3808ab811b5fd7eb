"""`lasso`, `lassoglm` and their companions, against MATLAB's published outputs and scikit-learn."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.linear_model import ElasticNet
from sklearn.metrics import log_loss, mean_poisson_deviance

import matlab_compat as mc

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((60, 5)) * [1, 10, 0.1, 1, 1] + 2
Z = (X - 2) @ [1, 0, -8, 0, 0]
Y, LABELS = Z + RANDOM.standard_normal(60), RANDOM.random(60) < expit(Z)
COUNTS, FOLDS = RANDOM.poisson(np.exp(Z / 2)), np.arange(60) % 4
RESPONSES = {"normal": Y, "binomial": LABELS, "poisson": COUNTS}
LAMS = [0.01, 0.1]


@pytest.mark.filterwarnings("ignore:Standardize is set to false")
@pytest.mark.parametrize("number", range(11))
def test_published_outputs(shared, number):
    published = json.loads((shared / "reference/matlab-lasso-cases.json").read_text())
    case = published["cases"][number]
    data, options = published["data"][case["data"]], case["options"]
    options |= {"CV": data["folds"]} if "CV" in options else {}
    distr = [case["distr"]] if case["distr"] else []
    B, info = getattr(mc, case["function"])(data["X"], data["y"], *distr, **options)
    for expected in case["expected"]:
        found = {"B": B.T, "L": B.shape[1], **info}[expected["field"]]
        if index := expected["index"]:
            found = found[info.get(index, index) - 1]
        assert found == pytest.approx(expected["value"], abs=expected["atol"]), expected


def test_weighted_elastic_net_against_scikit_learn():
    weights = np.arange(60) % 3 + 0.5
    B, info = mc.lasso(X, Y[None, :], "alpha", 0.3, "LAMBDA", 0.2, weights=weights)
    scales = np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())
    theirs = ElasticNet(0.2, l1_ratio=0.3, tol=1e-14).fit(X / scales, Y, weights)
    assert B.shape == (5, 1)
    assert B[:, 0] == pytest.approx(theirs.coef_ / scales, abs=1e-6)
    assert info.Intercept == pytest.approx([theirs.intercept_], abs=1e-5)


@pytest.mark.parametrize("family", RESPONSES)
def test_cross_validation_against_a_loop(family):
    y, link = RESPONSES[family], {"normal": "identity", "binomial": "logit"}.get(family, "log")
    deviance = {
        "normal": lambda y, mean: np.mean((y - mean) ** 2),
        "binomial": lambda y, mean: 2 * log_loss(y, mean),
        "poisson": mean_poisson_deviance,
    }[family]
    _, info = mc.lassoglm(X, y, family, "CV", FOLDS, "NumLambda", 12)
    errors = []
    for test in np.arange(4)[:, None] == FOLDS:
        B, fit = mc.lassoglm(X[~test], y[~test], family, Lambda=info.Lambda)
        means = mc.glmval(np.vstack([fit.Intercept, B]), X[test], link)
        errors.append([60 * deviance(y[test], column) for column in means.T])
    mean, se = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1) / 2
    assert (info.Deviance, info.SE) == (pytest.approx(mean, rel=1e-5), pytest.approx(se, rel=1e-4))
    assert info.IndexMinDeviance == mean.argmin() + 1
    assert info.Lambda1SE == info.Lambda[mean <= mean.min() + se[mean.argmin()]].max()
    assert info.Lambda1SE == info.Lambda[info.Index1SE - 1]


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("options", [{}, {"Alpha": 0.01}, {"Offset": X[:, 0] / 3}])
def test_the_grid_starts_where_the_first_coefficient_leaves_zero(family, options):
    B, info = mc.lassoglm(X, RESPONSES[family], family, NumLambda=2, LambdaRatio=0.999, **options)
    assert info.DF.tolist() == [1, 0]
    assert not B[:, -1].any()


@pytest.mark.parametrize("width", [5, 80], ids=["tall", "wide"])
@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
def test_the_grid_ends_with_the_first_fit_that_explains_enough(width, storage, monkeypatch):
    monkeypatch.setattr("matlab_compat.toolbox.lasso.BLOCK_ENTRIES", 100)
    A = np.random.default_rng(1).standard_normal((60, width))
    y = A[:, 0] - A[:, 1]
    B, info = mc.lasso(storage(A), y, NumLambda=20)
    errors = np.mean((A @ B + info.Intercept - y[:, None]) ** 2, axis=0)
    assert pytest.approx(errors) == info.MSE
    assert errors[0] < 1e-3 * y.var() < errors[1]
    validated, chosen = mc.lasso(storage(A), y, NumLambda=20, CV=FOLDS)
    assert validated == pytest.approx(B, abs=1e-5)
    given = mc.lasso(storage(A), y, Lambda=info.Lambda, CV=FOLDS)[1]
    assert pytest.approx(given.MSE, rel=1e-3) == chosen.MSE


def test_grid_options():
    B, info = mc.lasso(X, Y, LambdaRatio=0, NumLambda=5.0, MaxIter=1e10, Options=mc.statset())
    assert info.Lambda[0] == 0
    assert B[:, 0] == pytest.approx(np.linalg.lstsq(np.c_[X, np.ones(60)], Y, rcond=None)[0][:5])
    whole, cut = mc.lasso(X, Y)[1].DF, mc.lasso(X, Y, "DFMax", 2)[1].DF
    assert cut.tolist() == whole[whole <= 2].tolist()


def test_awkward_rows_and_columns():
    expected = mc.lasso(X[3:], Y[3:], Lambda=LAMS, CV=FOLDS[3:])
    holed, y, weights = np.c_[X, np.ones(60)], Y.copy(), np.ones(60)
    holed[0, 1], y[1], weights[2] = np.nan, np.inf, 0
    for given in (holed, sp.csc_matrix(holed), pd.DataFrame(holed)):
        B, info = mc.lasso(given, y[:, None], Lambda=LAMS, Weights=weights, CV=FOLDS)
        assert np.allclose(B, np.r_[expected[0], [[0, 0]]], atol=1e-6)
        assert np.allclose(info.MSE, expected[1].MSE)
    with pytest.warns(UserWarning, match="Standardize"):
        B, info = mc.lasso(holed, Y + 50, Lambda=0.01, Intercept=False)
    assert (B[-1, 0], info.Intercept[0]) == (0, 0)
    assert not mc.lasso(X, np.full(60, 3))[0].any()


def test_binomial_responses():
    def fit(X, y):
        return mc.lassoglm(X, y, "Binomial", Lambda=LAMS)[0]

    words = np.where(LABELS, "yes", "no")
    assert fit(X, words) == pytest.approx(fit(X, LABELS))
    assert fit(X, pd.Categorical(words, ["yes", "no"])) == pytest.approx(-fit(X, LABELS), abs=1e-6)
    counted = np.c_[1.0 * LABELS + (Y > 0), np.full(60, 2)]
    assert fit(X, counted) == pytest.approx(fit(np.r_[X, X], np.r_[LABELS, Y > 0]), abs=1e-5)


def test_partitions():
    np.random.seed(1)
    folds = mc.cvpartition(np.arange(60) < 12, "KFold", 4)
    tests = np.array([folds.test(i) for i in range(1, 5)])
    assert (tests.sum(axis=0) == 1).all()
    assert tests[:, :12].sum(axis=1).tolist() == [3] * 4
    assert (folds.training(4) == ~tests[3]).all()
    assert (folds.repartition().test(1) != tests[0]).any()
    held = mc.cvpartition(60, HoldOut=0.25)
    assert (held.test().sum(), held.TrainSize.tolist()) == (15, [45])
    assert mc.lasso(X, Y, Lambda=LAMS, CV=held, MCReps=3)[1].SE.all()

    def seeded(seed):
        np.random.seed(seed)
        return mc.lasso(X, Y, "CV", 3, "Lambda", LAMS)[1].MSE.tolist()

    assert seeded(1) == seeded(1) != seeded(2)


def test_a_logical_custom_partition_marks_the_test_rows():
    masks = np.arange(60)[:, None] % 3 == [2, 0, 1]
    folds = mc.cvpartition("CustomPartition", masks)
    assert np.array_equal([folds.test(i) for i in (1, 2, 3)], masks.T)
    held = mc.cvpartition("CustomPartition", masks[:, 0])
    assert (held.NumTestSets, held.TrainSize.tolist()) == (1, [40])
    assert np.array_equal(held.test(), masks[:, 0])
    as_labels, as_numbers = (mc.lasso(X, Y, Lambda=LAMS, CV=masks[:, 0] * k)[1] for k in (True, 1))
    assert as_labels.MSE.tolist() == as_numbers.MSE.tolist()


def test_plots():
    B, info = mc.lasso(X, Y, CV=FOLDS, PredictorNames=list("abcde"), NumLambda=9)
    ax, figure = mc.lassoPlot(B, info, "plottype", "cv", Parent=Figure().subplots())
    assert (ax.get_xscale(), bool(ax.xaxis_inverted()), ax.figure) == ("log", True, figure)
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [info.LambdaMinMSE, info.Lambda1SE]
    ax, figure = mc.lassoPlot(B, info, Parent=Figure().subplots())
    figure.draw_without_rendering()
    assert [line.get_label() for line in ax.lines] == list("abcde")
    assert np.allclose(ax.lines[2].get_data(), [abs(B).sum(axis=0), B[2]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.lasso(X, Y, "Alpha", 0), r"Alpha must be in \(0, 1\]"),
        (lambda: mc.lasso(X, Y, "Lamda", 1), "'Lamda' is not an option of lasso; use Lambda"),
        (lambda: mc.lasso(X, Y, "Lambda"), "pairs"),
        (lambda: mc.lasso(X, Y, Lambda=-1), "Lambda must not be negative"),
        (lambda: mc.lasso(X, Y[1:]), "y has 59 entries, but X has 60 rows"),
        (lambda: mc.lasso(X[:1], Y[:1]), "two complete rows"),
        (lambda: mc.lasso(X, Y, CV=61), "from 2 to 60"),
        (lambda: mc.lasso(X, Y, CV=FOLDS[1:]), "CV is for 59 rows"),
        (lambda: mc.lasso(X, Y, MCReps=2), "MCReps must be 1"),
        (lambda: mc.lasso(X, Y, CV=mc.cvpartition(60, "LeaveOut")), "leave-one-out"),
        (lambda: mc.lasso(X, Y, Weights=-np.ones(60)), "Weights must be"),
        (lambda: mc.lassoglm(X, Y, "gamma"), "'gamma' is not a supported distribution"),
        (lambda: mc.lassoglm(X, LABELS, "binomial", Link="probit"), "'probit' is not supported"),
        (lambda: mc.lassoglm(X, 2 * LABELS - 1, "binomial"), "from 0 to 1"),
        (lambda: mc.lassoglm(X, Y, "poisson"), "at least 0"),
        (lambda: mc.glmval(np.ones(5), X, "logit"), "needs 6, the intercept first"),
        (lambda: mc.lassoPlot(*mc.lasso(X, Y), PlotType="CV"), "cross-validated"),
        (lambda: mc.cvpartition("CustomPartition", np.tri(3, dtype=bool)), "no row twice"),
        (lambda: mc.cvpartition("CustomPartition", np.zeros(3, bool)), "some rows"),
        (lambda: mc.L1GeneralProjection(None, [0], 1), "must be a function, not NoneType"),
        (lambda: mc.cvpartition(9, "KFold", 3).test(0), "from 1 to 3"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
