"""`fitclinear`, `fitrlinear` and their models, against scikit-learn and plain loops."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.special import expit
from sklearn.linear_model import Lasso, LogisticRegression, Ridge

import matlab_compat as mc

RANDOM = np.random.default_rng(2)
X = RANDOM.standard_normal((80, 5)) * [1, 3, 0.5, 1, 1] + 1
Y = X[:, 0] - X[:, 2] + RANDOM.standard_normal(80)
LABELS, WEIGHTS = np.where(Y > 0.5, "spam", "ham"), RANDOM.uniform(0.5, 2, 80)
LOGISTIC = ("Learner", "logistic", "Solver", "sparsa")
SQUARES = ("Learner", "leastsquares")


def test_the_logistic_lasso_meets_its_optimality_conditions():
    options = {"Lambda": [0.05, 0.01, 0.05], "Weights": WEIGHTS, "ObservationsIn": "columns"}
    model, info = mc.fitclinear(sp.csc_matrix(X.T), LABELS, *LOGISTIC, **options)
    assert (model.Lambda.tolist(), model.ClassNames.tolist()) == ([0.01, 0.05], ["ham", "spam"])
    signs, weights = np.where(LABELS == "spam", 1, -1)[:, None], WEIGHTS / WEIGHTS.sum()
    margins = signs * (X @ model.Beta + model.Bias)
    slopes = -weights[:, None] * signs * expit(-margins)
    moved = model.Beta - X.T @ slopes
    shrunk = np.sign(moved) * np.maximum(abs(moved) - model.Lambda, 0)
    assert model.Beta == pytest.approx(shrunk, abs=1e-6)
    assert slopes.sum(axis=0) == pytest.approx(0, abs=1e-6)
    objective = weights @ np.logaddexp(0, -margins) + model.Lambda * abs(model.Beta).sum(axis=0)
    assert info.Objective == pytest.approx(objective, rel=1e-10)
    assert info.TerminationCode.tolist() == [1, 1]


@pytest.mark.parametrize(("prior", "balance"), [("empirical", None), ("uniform", "balanced")])
def test_the_default_is_a_ridge_of_one_over_n(prior, balance):
    model = mc.fitclinear(X, LABELS, Learner="logistic", Prior=prior, nargout=1)
    theirs = LogisticRegression(class_weight=balance, tol=1e-12, solver="newton-cholesky")
    theirs.fit(X, LABELS)
    labels, scores = mc.predict(model, X)
    assert scores == pytest.approx(theirs.predict_proba(X), abs=1e-6)
    assert labels.tolist() == theirs.predict(X).tolist()


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({"Regularization": "lasso"}, Lasso(0.1, tol=1e-14)),
        ({"Regularization": "lasso", "FitBias": 0.0}, Lasso(0.1, fit_intercept=False, tol=1e-14)),
        ({}, Ridge(8.0)),
    ],
)
def test_least_squares(options, theirs):
    model, _ = mc.fitrlinear(X, Y, *SQUARES, "Lambda", 0.1, **options)
    expected = theirs.fit(X, Y).predict(X)
    assert mc.predict(model, X.T, "ObservationsIn", "columns") == pytest.approx(expected, abs=1e-5)
    assert mc.loss(model, X, Y) == pytest.approx(np.mean((Y - expected) ** 2), rel=1e-5)


def test_classes_and_missing_values():
    expected = mc.fitclinear(X[3:], LABELS[3:], *LOGISTIC)[0].Beta
    holed, labels = pd.DataFrame(X, columns=list("abcde")), LABELS.astype(object)
    holed.iloc[0, 0], labels[1], labels[2] = np.nan, None, "eggs"
    model, _ = mc.fitclinear(holed, labels, *LOGISTIC, "ClassNames", ["spam", "ham"])
    assert model.Beta == pytest.approx(-expected, abs=1e-6)
    assert model.PredictorNames.tolist() == list("abcde")
    ordered = pd.Categorical(LABELS[3:], ["spam", "eggs", "ham"])
    assert mc.fitclinear(X[3:], ordered, *LOGISTIC)[0].Beta == pytest.approx(-expected, abs=1e-6)
    prior = {"ClassNames": ["spam", "ham"], "ClassProbs": [1, 3]}
    assert mc.fitclinear(X, LABELS, *LOGISTIC, Prior=prior)[0].Prior.tolist() == [0.75, 0.25]


def test_loss_weighs_the_classes_by_the_prior():
    model, _ = mc.fitclinear(X, LABELS, *LOGISTIC, Prior="uniform")
    wrong = model.predict(X)[0] != LABELS
    rates = [wrong[name == LABELS].mean() for name in ("ham", "spam")]
    assert model.loss(X, LABELS) == pytest.approx(np.mean(rates))


@pytest.mark.parametrize("saved", [False, True])
def test_cross_validation_against_a_loop(saved, tmp_path):
    partition, lams = mc.cvpartition(LABELS, "KFold", 3), [0.001, 0.05, 0.2]
    folds = mc.fitclinear(X, LABELS, *LOGISTIC, "Lambda", lams, "CVPartition", partition)
    if saved:
        mc.save(tmp_path / "folds", folds=folds)
        folds = mc.load(tmp_path / "folds").folds
    labels, scores = mc.kfoldPredict(folds)
    wrong, each = labels != LABELS[:, None], mc.kfoldLoss(folds, "Mode", "individual")
    assert mc.kfoldLoss(folds) == pytest.approx(wrong.mean(axis=0))
    for k, test in enumerate(mc.test(folds.Partition, "all").T):
        model, _ = mc.fitclinear(X[~test], LABELS[~test], *LOGISTIC, "Lambda", lams)
        assert scores[test] == pytest.approx(mc.predict(model, X[test])[1], abs=1e-5)
        assert each[k] == pytest.approx(wrong[test].mean(axis=0))
    trained = folds.Trained[-1, 0] if saved else folds.Trained[-1]
    second = mc.selectModels(trained, 2)
    assert mc.predict(second, X[test])[1] == pytest.approx(scores[test][..., 1])


def test_holdout_and_ten_folds():
    held = mc.fitrlinear(X, Y, *SQUARES, "Holdout", 0.25)
    test, fitted = held.Partition.test(), held.kfoldPredict()
    assert np.array_equal(np.isnan(fitted), ~test)
    assert held.kfoldLoss() == pytest.approx(np.mean((Y - fitted)[test] ** 2))
    assert held.Trained[0].Lambda.tolist() == [1 / 60]
    assert len(mc.fitrlinear(X, Y, *SQUARES, "CrossVal", "on").Trained) == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.fitclinear(X, LABELS), "'svm', which is MATLAB's default"),
        (lambda: mc.fitrlinear(X, Y), "pass 'Learner', 'leastsquares'"),
        (lambda: mc.fitclinear(X, LABELS, *LOGISTIC, Regularization="ridge"), "does not go with"),
        (lambda: mc.fitrlinear(X, Y, *SQUARES, Solver="dual", Reg="lasso"), "does not go with"),
        (lambda: mc.fitclinear(X, LABELS, *LOGISTIC, Cost=np.eye(2)), "Cost of fitclinear"),
        (lambda: mc.fitrlinear(X, Y, *SQUARES, OptimizeHyper="auto"), "OptimizeHyperparameters"),
        (lambda: mc.fitrlinear(X, "y ~ x1", *SQUARES), "formula"),
        (lambda: mc.fitrlinear(X, Y, *SQUARES, Lambda=-1), "must not be negative"),
        (lambda: mc.fitrlinear(X, Y, *SQUARES, KFold=3, nargout=2), "has no FitInfo"),
        (lambda: mc.fitrlinear(X, Y, *SQUARES, KFold=3, Holdout=0.1), "only one of"),
        (lambda: mc.fitclinear(X, np.arange(80) % 3, *LOGISTIC), "two classes, but has 3"),
        (lambda: mc.fitclinear(X, LABELS, *LOGISTIC, ClassNames=["ham", "x"]), "class 'x'"),
        (lambda: mc.loss(mc.fitclinear(X, LABELS, *LOGISTIC)[0], X, Y > 0), "not among"),
        (lambda: mc.predict(mc.fitrlinear(X, Y, *SQUARES, KFold=3), X), "without cross-val"),
        (lambda: mc.predict(mc.fitrlinear(X, Y, *SQUARES)[0], X.T), "X has 80 columns"),
        (lambda: mc.selectModels(mc.fitrlinear(X, Y, *SQUARES)[0], 0), "from 1 to 1"),
        (lambda: mc.kfoldLoss(mc.fitrlinear(X, Y, *SQUARES)[0]), "a cross-validated model"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
