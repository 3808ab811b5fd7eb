"""`lasso`, `lassoglm` and their companions, against MATLAB's published outputs and scikit-learn."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import ElasticNet
from sklearn.metrics import log_loss, mean_poisson_deviance

import farsa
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
        B, fit = mc.lassoglm(X[~test], y[~test], family, Lambda=info.Lambda * 60 / 45)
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
    monkeypatch.setattr("matlab_compat.toolbox.families.BLOCK_ENTRIES", 100)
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


def test_categories_of_polars_and_missing_values_of_pandas():
    def fit(X, y, family="binomial"):
        return mc.lassoglm(X, y, family, Lambda=LAMS)[0]

    expected, words = fit(X[1:], LABELS[1:]), [None, *np.where(LABELS, "yes", "no")[1:].tolist()]
    for y in (
        pl.Series(words, dtype=pl.Categorical),
        pl.Series(words, dtype=pl.Enum(["no", "yes"])),
        pd.Series(words, dtype="string"),
        pd.Series([pd.NA, *LABELS[1:]], dtype="boolean"),
    ):
        assert fit(X, y) == pytest.approx(expected)
    assert fit(X, [pd.NA, *Y[1:]], "normal") == pytest.approx(fit(X[1:], Y[1:], "normal"))


def test_a_training_fold_with_one_class():
    with pytest.warns(UserWarning, match="y is 0 throughout a training fold"):
        _, info = mc.lassoglm(X, LABELS & (FOLDS == 1), "binomial", CV=FOLDS, NumLambda=4)
    assert np.isfinite([info.Deviance, info.SE]).all()


LOG_LIKELIHOODS = {
    "binomial": lambda y, mean: stats.bernoulli.logpmf(y, mean),
    "poisson": lambda y, mean: stats.poisson.logpmf(y, mean),
    "gamma": lambda y, mean: stats.expon.logpdf(y, scale=mean),
    "inverse gaussian": lambda y, mean: stats.invgauss.logpdf(y, mean),
}


@pytest.mark.parametrize(
    ("family", "link"),
    [
        *[("binomial", link) for link in ("probit", "comploglog", "loglog", "log", "identity")],
        *[("poisson", link) for link in ("identity", 0.5)],
        *[("gamma", link) for link in ("reciprocal", "log", -0.5)],
        *[("inverse gaussian", link) for link in (-2, "reciprocal")],
    ],
)
def test_other_links_meet_the_optimality_conditions_of_their_likelihood(family, link):
    random = np.random.default_rng(4)
    A, offset = random.uniform(-1, 1, (300, 4)), random.uniform(0, 0.02, 300)
    positive = random.gamma(4, np.exp(A[:, 0] / 3) / 2)
    y = {"binomial": random.random(300) < 0.4 + A[:, 0] / 6, "poisson": np.ceil(positive)}
    y = 1.0 * y.get(family, positive)
    B, info = mc.lassoglm(A, y, family, Link=link, Offset=offset, NumLambda=4, LambdaRatio=0.05)

    def loss(b):
        return -LOG_LIKELIHOODS[family](y, mc.glmval(b, A, link, Offset=offset)).mean()

    assert info.DF[-1] == 0 < info.DF[-2]
    for b, lam, deviance in zip(
        np.c_[info.Intercept, B.T], info.Lambda, info.Deviance, strict=True
    ):
        gradient = np.array([loss(b + step) - loss(b - step) for step in 1e-6 * np.eye(5)]) / 2e-6
        moved, weights = b - gradient, np.r_[0, lam * A.std(axis=0)]
        assert b == pytest.approx(np.sign(moved) * np.maximum(abs(moved) - weights, 0), abs=2e-6)
        assert deviance == pytest.approx(600 * (loss(b) + LOG_LIKELIHOODS[family](y, y).mean()))
    validated = mc.lassoglm(A, y, family, Link=link, CV=np.arange(300) % 3, Lambda=info.Lambda)[1]
    assert validated.Deviance == pytest.approx(info.Deviance, rel=0.1)


def test_means_at_and_beyond_the_edge_of_a_link():
    with pytest.warns(farsa.ConvergenceWarning) as caught:
        mc.lassoglm(X, COUNTS * (Z > 0), "poisson", Link="identity", Lambda=0.01)
    assert "edge of what this Link allows" in str(caught[-1].message)
    x = np.r_[np.linspace(0, 1, 59), 9]  # the last row, when held out, has a negative mean
    _, info = mc.lassoglm(x, np.exp(x.clip(max=1)), "gamma", CV=FOLDS, Lambda=1e-3)
    assert 300 < info.Deviance[0] < 400


def test_glmval_without_predictors():
    assert mc.glmval([0.4], np.empty((3, 0)), "logit") == pytest.approx([0.5987] * 3, abs=1e-4)
    assert mc.glmval([[2, 4]], np.empty((3, 0)), -1).tolist() == [[0.5, 0.25]] * 3


def test_fitinfo_says_whether_matlab_would_use_the_covariance():
    assert mc.lasso(X, Y, Lambda=1)[1].UseCovariance is True
    assert mc.lasso(X, Y, Lambda=1, UseCovariance=False)[1].UseCovariance is False


def test_the_functions_and_flags_of_a_partition():
    folds = mc.cvpartition(LABELS, "KFold", 4)
    assert (folds.IsCustom, folds.IsGrouped, folds.IsStratified) == (False, False, True)
    every = mc.test(folds, "all")
    assert np.array_equal(every, np.transpose([folds.test(i) for i in (1, 2, 3, 4)]))
    assert np.array_equal(mc.training(folds, [4, 2]), ~every[:, [3, 1]])
    assert (mc.test(mc.repartition(folds), "all") != every).any()
    assert np.array_equal(folds.test("all"), every)
    custom = [mc.cvpartition("CustomPartition", sets) for sets in (every, FOLDS, every[:, 0])]
    assert [(c.Type, c.IsCustom) for c in custom] == [("kfold", True)] * 2 + [("holdout", True)]


def test_rows_without_a_label_are_left_out():
    with pytest.warns(UserWarning, match="3 of the class labels are missing"):
        folds = mc.cvpartition(np.r_[[np.nan] * 3, LABELS[3:]], "KFold", 3)
    assert not (folds.test("all") | folds.training("all"))[:3].any()
    assert (folds.NumObservations, folds.TrainSize.tolist()) == (60, [38] * 3)
    expected = mc.lasso(X[3:], Y[3:], Lambda=LAMS, CV=folds.test("all")[3:].argmax(axis=1))[1]
    assert pytest.approx(expected.MSE) == mc.lasso(X, Y, Lambda=LAMS, CV=folds)[1].MSE


@pytest.mark.parametrize(
    "form", [np.transpose, list, lambda both: pd.DataFrame(np.transpose(both))]
)
def test_groups_stay_whole(form):
    both = np.arange(60) // 20, np.arange(60) % 2
    folds = mc.cvpartition(60, "KFold", 3, "GroupingVariables", form(both))
    sets = folds.test("all").argmax(axis=1)
    assert len({*zip(*both, sets, strict=True)}) == 6
    assert (folds.TestSize.tolist(), folds.IsGrouped) == ([20] * 3, True)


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
        (lambda: mc.lassoglm(X, Y, "weibull"), "'weibull' is not a supported distribution"),
        (lambda: mc.lassoglm(X, Y, "normal", Link="log"), "'log' is not supported for normal"),
        (lambda: mc.lassoglm(X, COUNTS + 1, "gamma", Link="identity"), "exponents from -1 to 0"),
        (lambda: mc.lassoglm(X, COUNTS, "poisson", Link=[np.log] * 3), "given as functions"),
        (lambda: mc.lassoglm(X, COUNTS, "gamma"), "must be positive"),
        (lambda: mc.lassoglm(X, COUNTS + 1, "gamma", Intercept=0, Standardize=0), "valid means"),
        (lambda: mc.cvpartition(LABELS, "KFold", 3, GroupingVariables=FOLDS), "a number of obs"),
        (lambda: mc.cvpartition(9, "KFold", 3, GroupingVariables=FOLDS), "for 9 observations"),
        (lambda: mc.test(FOLDS, 1), "expected a cvpartition"),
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
