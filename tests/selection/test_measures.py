"""Cross-validation's measures and held-out predictions, against scikit-learn's scores."""

import pickle

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit, softmax
from sklearn import metrics as theirs
from survival_oracles import harrell

import farsa
from farsa import metrics
from farsa.rows import predictions

X, Y, LABELS = generate(rows=90, columns=12)
FOLDS, WEIGHTS = np.arange(90) % 3, np.random.default_rng(0).integers(4, size=90)
CLASSES, COUNTS = np.digitize(Y, [-1, 1]), np.round(abs(Y))
MODELS = {
    "least squares": (farsa.LeastSquares, Y, X[:, 0]),
    "logistic": (farsa.Logistic, np.where(LABELS > 0, "yes", "no"), X[:, 0]),
    "poisson": (farsa.Poisson, COUNTS, X[:, 0] / 4),
    "multinomial": (farsa.Multinomial, CLASSES, X[:, :3]),
    "two classes": (farsa.Multinomial, LABELS, X[:, :2]),
}


def loss_of(name, data=X, weights=WEIGHTS):
    loss, y, offset = MODELS[name]
    return loss(data, y, weights=weights, offset=offset, intercept=True)


def validated(loss, **options):
    return farsa.cross_validate(loss, **{"folds": FOLDS, "n_lams": 4, "lam_ratio": 0.05} | options)


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("name", ["least squares", "multinomial"])
def test_the_kept_predictions_come_from_fits_without_their_rows(name, storage, monkeypatch):
    monkeypatch.setattr(predictions, "MOST_ENTRIES", 100)
    kept, train = validated(loss_of(name, storage(X)), keep=True, tol=1e-12), WEIGHTS * (FOLDS != 1)
    lam = kept.lams[-1] * (train.sum() / WEIGHTS.sum() if name == "least squares" else 1)
    fit = farsa.solve(loss_of(name, weights=train), lam, tol=1e-12)
    z, found = X @ fit.x + fit.intercept + MODELS[name][2], kept.predictions[-1]
    if name == "multinomial":
        z, found = softmax(z, axis=1), softmax(found, axis=1)
    np.testing.assert_allclose(found[FOLDS == 1], z[FOLDS == 1], atol=1e-4)
    assert kept.folds.tolist() == FOLDS.tolist()


@pytest.mark.parametrize(
    ("name", "measure", "score", "y", "predict"),
    [
        ("least squares", "deviance", theirs.mean_squared_error, Y, np.asarray),
        ("least squares", "mse", theirs.mean_squared_error, Y, np.asarray),
        ("least squares", "mae", theirs.mean_absolute_error, Y, np.asarray),
        ("poisson", "deviance", theirs.mean_poisson_deviance, COUNTS, np.exp),
        ("poisson", "mae", theirs.mean_absolute_error, COUNTS, np.exp),
        ("logistic", "loss", theirs.log_loss, LABELS, expit),
        ("logistic", "mse", theirs.brier_score_loss, LABELS, expit),
        ("logistic", "misclassification", theirs.zero_one_loss, LABELS, np.sign),
        ("logistic", "auc", theirs.roc_auc_score, LABELS, np.asarray),
        ("two classes", "auc", theirs.roc_auc_score, LABELS, lambda z: z[:, 1] - z[:, 0]),
        ("multinomial", "misclassification", theirs.zero_one_loss, CLASSES, lambda z: z.argmax(1)),
        (
            "multinomial",
            "mse",
            theirs.mean_squared_error,
            np.eye(3)[CLASSES] * np.sqrt(3),
            lambda z: softmax(z, axis=1) * np.sqrt(3),
        ),
    ],
)
def test_a_measure_scores_the_held_out_predictions(name, measure, score, y, predict):
    found = validated(loss_of(name), measure=measure, keep=True)
    expected = [
        [score(y[rows], predict(z[rows]), sample_weight=WEIGHTS[rows]) for z in found.predictions]
        for rows in np.arange(3)[:, None] == FOLDS
    ]
    np.testing.assert_allclose(found.errors, expected, rtol=1e-9)
    assert (found.measure, found.floors) == (measure, None)


def test_the_greatest_auc_is_best_and_a_fold_with_one_class_is_left_out():
    folds = np.where((LABELS > 0) & (np.arange(90) < 12), 3, FOLDS)
    found = validated(farsa.Logistic(X, LABELS), measure="auc", folds=folds, n_lams=20)
    assert np.isnan(found.errors[3]).all()
    assert found.mean[0] < 0.7 < found.mean[found.index_min] == found.errors[:3].mean(axis=0).max()
    least = found.mean.max() - found.errors[:3, found.index_min].std(ddof=1) / np.sqrt(3)
    assert found.lam_1se == found.lams[found.mean >= least].max()
    assert "held-out auc" in repr(found)


def test_a_row_held_out_twice_has_the_mean_prediction_and_one_never_held_out_none():
    pairs = [(np.arange(50), np.arange(60, 80)), (np.arange(10, 60), np.arange(70, 90))]
    loss = loss_of("least squares")
    both, *each = (validated(loss, folds=f, keep=True) for f in (pairs, pairs[:1], pairs[1:]))
    mean = (each[0].predictions + each[1].predictions) / 2
    np.testing.assert_allclose(both.predictions[:, 70:80], mean[:, 70:80])
    assert np.isnan(both.predictions[:, :60]).all()
    assert both.folds.tolist() == [-1] * 60 + [0] * 10 + [1] * 20


def test_measures_that_sum_over_rows_run_on_dask():
    here, spread = (loss_of("logistic", data) for data in (X, da.from_array(X, (40, -1))))
    options = {"measure": "mae", "keep": True, "n_lams": 2, "folds": FOLDS % 2, "tol": 1e-10}
    expected, found = validated(here, **options), validated(spread, **options)
    np.testing.assert_allclose(found.errors, expected.errors, rtol=1e-4)
    np.testing.assert_allclose(found.predictions, expected.predictions, atol=1e-3)
    with pytest.raises(ValueError, match="'auc' ranks all of a fold's rows, so it cannot run on"):
        validated(spread, measure="auc")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("poisson", {"measure": "r2"}, "measure must be one of loss, deviance"),
        ("poisson", {"measure": "misclassification"}, "needs a loss with classes, unlike Poisson"),
        ("multinomial", {"measure": "auc"}, "'auc' needs a loss with two classes"),
        ("logistic", {"measure": "concordance"}, "needs a loss with survival times"),
        ("logistic", {"keep": "yes"}, "keep must be True or False"),
        ("logistic", {"measure": "auc", "folds": [(np.arange(80), [89])]}, "of both classes"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(ValueError, match=message):
        validated(loss_of(name, weights=None), **options)


def test_a_pickle_from_before_the_measures_still_works():
    new = validated(loss_of("poisson"))
    old = pickle.loads(pickle.dumps(new))
    for name in ("measure", "predictions", "folds"):
        del vars(old)[name]
    assert (old.lam_1se, old.measure, old.predictions) == (new.lam_1se, "loss", None)
    assert repr(old) == repr(new)


@pytest.mark.parametrize("seed", range(5))
def test_the_ranking_metrics_count_every_pair(seed):
    random = np.random.default_rng(seed)
    time, risk, strata, weights = random.integers([[9], [12], [3], [4]], size=(4, 70))
    event = random.integers(2, size=70)
    arguments = time, event, risk, strata, weights
    assert metrics.concordance(*arguments) == pytest.approx(harrell(*arguments))
    expected = theirs.roc_auc_score(event, risk, sample_weight=weights)
    assert metrics.auc(event, risk, 1, weights) == pytest.approx(expected)
    assert np.isnan(metrics.auc(event, risk, 2))
