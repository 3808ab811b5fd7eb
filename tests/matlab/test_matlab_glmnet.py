"""glmnet's conventions: recorded values, fields, predictions, plots and refusals."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
from recorded_data import ROWS, SIGNS, A, Y
from scipy.special import expit, softmax

import matlab_compat as mc

FOLDS = 1 + (ROWS - 1) % 4
THREE = np.array(["low", "mid", "top"])[np.digitize(Y + np.sin(5 * ROWS), [-0.5, 1])]
RESPONSES = {
    "gaussian": Y,
    "binomial": SIGNS,
    "poisson": np.round(np.exp(Y / 2)),
    "multinomial": THREE,
    "cox": np.c_[np.ceil(np.exp(np.sin(7 * ROWS) - Y / 2)), ROWS % 5 > 0],
    "mgaussian": np.c_[Y, SIGNS],
}
FEW = {"nlambda": 6, "lambda_min": 0.05}


@pytest.mark.parametrize(
    ("family", "options", "expected"),
    [
        ("gaussian", {"lambda": 0.2}, [0.491874, 0.798997, 0, -1.926809, 0, 0, 0]),
        (
            "gaussian",
            {"lambda_": 0.2, "penalty_factor": [0, 1, 2, 1, 1, 3]},
            [0.475460, 0.977223, 0, -1.833616, 0, 0, 0],
        ),
        ("binomial", {"lambda": 0.05}, [0.249310, 0.942081, 0.191362, -3.043911, 0, -0.097495, 0]),
    ],
)
def test_recorded_coefficients(family, options, expected):
    fit = mc.glmnet(A, RESPONSES[family], family, mc.glmnetSet(options | {"alpha": 0.5}))
    assert mc.glmnetCoef(fit)[:, 0] == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("family", "length", "largest"), [("gaussian", 62, 1.43772408), ("binomial", 88, 0.41573582)]
)
def test_recorded_grids(family, length, largest):
    fit = mc.glmnet(A, RESPONSES[family], family)
    assert (len(fit["lambda"]), fit.lambda_[0]) == (length, pytest.approx(largest, abs=1e-8))
    assert fit.df[:2].tolist() == [0, 1]


def test_the_recorded_curve():
    options = mc.glmnetSet()
    options.lambda_ = [0.01, 0.8, 0.4, 0.2, 0.1, 0.05]
    cv = mc.cvglmnet(A, Y, [], options, [], [], FOLDS)
    cvm = [1.180775, 0.412561, 0.119040, 0.046010, 0.027927, 0.024394]
    cvsd = [0.071244, 0.029290, 0.005227, 0.001166, 0.001037, 0.002209]
    assert (cv.cvm, cv.cvsd) == (pytest.approx(cvm, abs=1e-6), pytest.approx(cvsd, abs=1e-6))
    assert (cv.lambda_min, cv.class_, cv.name) == (0.01, "cv.glmnet", "Mean-Squared Error")
    assert cv.lambda_1se in cv["lambda"]
    assert "lambda_" not in options


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("intercept", [True, False])
def test_sparse_x_and_a_constant_column(family, intercept):
    options = FEW | {"intr": intercept, "alpha": 0.5}
    dense = mc.cvglmnet(A, RESPONSES[family], family, options, foldid=FOLDS)
    x = sp.csc_matrix(np.c_[A, np.full(30, 0.1)])
    cv = mc.cvglmnet(x, RESPONSES[family], family[:3], options, foldid=FOLDS)
    beta = np.array(cv.glmnet_fit.beta)
    assert beta[..., :-1, :] == pytest.approx(np.array(dense.glmnet_fit.beta), abs=1e-5)
    assert not beta[..., -1, :].any()
    assert cv.cvm == pytest.approx(dense.cvm, rel=1e-5)


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("squeeze", [False, True])
@pytest.mark.parametrize("options", [FEW, {"lambda": 0.1}], ids=["path", "one lambda"])
def test_a_saved_fit_predicts_alike(family, squeeze, options, tmp_path):
    fit = mc.glmnet(A, RESPONSES[family], family, options)
    mc.save(tmp_path / "fit", fit=fit)
    loaded = mc.load(tmp_path / "fit", squeeze=squeeze).fit
    types = ["link", "response", "coef", "nonzero", *["class"] * ("nomial" in family)]
    for type in types:
        ours, again = (mc.glmnetPredict(each, A, [], type) for each in (fit, loaded))
        assert np.array_equal(ours, again)


def test_predictions():
    offset = np.sin(ROWS)
    fit = mc.glmnet(A, np.where(SIGNS > 0, "yes", "no"), "b", FEW | {"offset": offset})
    lams, table = fit.lambda_, np.vstack([fit.a0, fit.beta])
    s = [9.0, 0.25 * lams[2] + 0.75 * lams[3], 0.0]
    expected = np.c_[table[:, 0], 0.25 * table[:, 2] + 0.75 * table[:, 3], table[:, -1]]
    assert mc.glmnetCoef(fit, s) == pytest.approx(expected)
    z = np.c_[np.ones(30), A] @ expected + offset[:, None]
    assert mc.glmnetPredict(fit, A, s, "resp", False, offset) == pytest.approx(expit(z))
    assert mc.glmnetPredict(fit, A, s[1], offset=offset) == pytest.approx(z[:, 1])
    assert mc.glmnetPredict(fit, A[4], s[1], offset=offset[4]) == pytest.approx(z[4:5, 1])
    assert np.array_equal(mc.glmnetPredict(fit, A, s, "class", [], offset) == "yes", z > 0)
    assert np.array_equal(mc.glmnetPredict(fit, "nonzero", [], s), expected[1:] != 0)
    with pytest.raises(ValueError, match="needs one too"):
        mc.glmnetPredict(fit, A)


def test_exact_predictions_refit():
    fit = mc.glmnet(A, SIGNS, "binomial", FEW)
    expected = mc.glmnetCoef(mc.glmnet(A, SIGNS, "binomial", {"lambda": [0.1, 0.003]}))
    assert mc.glmnetCoef(fit, [0.003, 0.1], True) == pytest.approx(expected[:, ::-1], abs=1e-6)
    stored = pickle.loads(pickle.dumps(fit))
    assert np.array_equal(mc.glmnetCoef(stored), mc.glmnetCoef(fit))
    with pytest.raises(ValueError, match="exact needs the data"):
        mc.glmnetCoef(stored, 0.003, True)


def test_predictions_for_several_classes():
    cv = mc.cvglmnet(A, THREE, "multinomial", FEW, "class", foldid=FOLDS, keep=True)
    cells = mc.cvglmnetCoef(cv, "lambda_min")
    z = np.c_[np.ones(30), A] @ np.transpose(cells)
    assert mc.cvglmnetPredict(cv, A, "lambda_min", "response") == pytest.approx(softmax(z, axis=1))
    labels = mc.cvglmnetPredict(cv, A, cv.lambda_min, "class")
    assert labels.tolist() == cv.glmnet_fit.label[z.argmax(axis=1)].tolist()
    assert np.array_equal(mc.cvglmnetPredict(cv), mc.glmnetCoef(cv.glmnet_fit, cv.lambda_1se))
    test = FOLDS == 2
    fold = mc.glmnet(A[~test], THREE[~test], "multinomial", {"lambda": cv.lambda_})
    expected = mc.glmnetPredict(fold, A[test], [], "response")
    assert cv.fit_preval[test] == pytest.approx(expected, abs=1e-5)


def test_random_folds_are_balanced_and_follow_the_seed():
    def folds(seed):
        np.random.seed(seed)
        return mc.cvglmnet(A, Y, [], FEW, [], 4.0, [], True, True).foldid.tolist()

    assert folds(1) == folds(1) != folds(2)
    assert np.bincount(folds(1)).tolist() == [0, 8, 8, 7, 7]


def test_what_ends_a_path():
    with pytest.warns(UserWarning, match="pmax = 1"):
        fit = mc.glmnet(A, Y, [], {"pmax": 1})
    assert (fit.df.max(), fit.jerr) == (1, -10001 - len(fit.df))
    assert len(mc.glmnet(A, Y, [], {"lambda": np.geomspace(1, 1e-4, 9), "dfmax": 1}).df) == 9
    try:
        assert mc.glmnetControl({"fdev": 0}).devmax == 0.999
        assert len(mc.glmnet(A, Y).df) > 62
    finally:
        mc.glmnetControl({"factory": True})
    assert len(mc.glmnet(A, Y).df) == 62


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.glmnet(A, Y, [], FEW | {"alpha": 2}), "is set to 1"),
        (lambda: mc.cvglmnet(A, Y, [], FEW, "auc"), "does not apply to gaussian"),
        (lambda: mc.cvglmnet(A, SIGNS, "b", FEW, "auc"), "10 rows a fold"),
        (lambda: mc.cvglmnet(A, Y, [], FEW, [], 15), "grouped is set to false"),
    ],
)
def test_warnings(call, message):
    with pytest.warns(UserWarning, match=message):
        call()


def test_plots_and_the_table(capsys):
    cv = mc.cvglmnet(A, Y, [], FEW, foldid=FOLDS)
    fit = cv.glmnet_fit
    ax = mc.glmnetPlot(fit, "lambda", True)
    ax.figure.draw_without_rendering()
    assert np.allclose(ax.lines[0].get_data(), [np.log(fit.lambda_), fit.beta[0]])
    assert [text.get_text().strip() for text in ax.texts] == ["1", "3"]
    ax = mc.cvglmnetPlot(cv, -1)
    assert ax.lines[-1].get_xdata()[0] == -np.log(cv.lambda_1se)
    several = mc.glmnet(A, THREE, "multinomial", FEW)
    assert len(mc.glmnetPlot(several, "dev")) == 3
    assert mc.glmnetPlot(several, [], [], "2norm").get_ylabel() == "Coefficient 2Norms"
    plt.close("all")
    mc.glmnetPrint(fit)
    table = np.loadtxt(capsys.readouterr().out.splitlines(), skiprows=1)
    assert pytest.approx(np.array([fit.df, fit.dev, fit.lambda_]), abs=1e-5) == table[:, 1:].T


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.glmnet(A, Y, "gamma"), "'gamma' is not a family"),
        (lambda: mc.glmnet(np.where(A > 1.2, np.nan, A), Y), "x has a NaN"),
        (lambda: mc.glmnet(A, Y[1:]), "y has 29 entries"),
        (lambda: mc.glmnet(A, np.ones(30)), "y is constant"),
        (lambda: mc.glmnet(A, THREE, "binomial"), "use the family multinomial"),
        (lambda: mc.glmnet(A, np.c_[Y, SIGNS], "binomial"), "negative count"),
        (lambda: mc.glmnet(A, np.c_[Y, SIGNS], "cox"), "positive time"),
        (lambda: mc.glmnet(A, Y, "mgaussian"), "needs several columns"),
        (lambda: mc.glmnet(A, Y, "poisson"), "negative"),
        (lambda: mc.glmnet(A, Y, [], {"cl": [0.1, 1]}), "must enclose 0"),
        (lambda: mc.glmnet(A, Y, [], {"cl": np.zeros((2, 3))}), "2 by 1 or 2 by 6"),
        (lambda: mc.glmnet(A, Y, [], {"exclude": 0}), "from 1 to 6"),
        (lambda: mc.glmnet(A, Y, [], {"penalty_factor": np.zeros(6)}), "no column with a penalty"),
        (lambda: mc.glmnet(A, Y, [], {"lambda": -1}), "must not be negative"),
        (lambda: mc.glmnet(A, Y, [], {"lambda_min": 2}), "cannot be 2"),
        (lambda: mc.glmnet(A, Y, [], {"weights": np.zeros(30)}), "no row has any weight"),
        (lambda: mc.glmnet(A, THREE, "mu", {"offset": Y}), "offset has 1 columns"),
        (lambda: mc.cvglmnet(A, Y, 10), "cvglmnet of 2009"),
        (lambda: mc.cvglmnet(A, Y, nfolds=2), "from 3 to 30"),
        (lambda: mc.cvglmnet(A, Y, foldid=FOLDS - 1), "from 1, without gaps"),
        (lambda: mc.cvglmnet(A, Y, [], {"lambda": 0.1}), "more than one lambda"),
        (lambda: mc.cvglmnet(A, FOLDS == 2, "b", FEW, foldid=FOLDS), "without fold 2, y has no"),
        (lambda: mc.glmnetPredict(mc.glmnet(A, Y), A[:, 1:]), "newx has 5 columns"),
        (lambda: mc.glmnetPredict(mc.glmnet(A, Y), A, [], "class"), "not gaussian"),
        (lambda: mc.glmnetPredict(mc.glmnet(A, Y)), "needs newx"),
        (lambda: mc.glmnetCoef(mc.cvglmnet(A, Y, [], FEW)), "its field glmnet_fit"),
        (lambda: mc.cvglmnetCoef(mc.glmnet(A, Y)), "that cvglmnet returns"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
