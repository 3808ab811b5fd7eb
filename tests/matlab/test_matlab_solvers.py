"""The conventions of LIBLINEAR, L1General and OBA, against LIBLINEAR and optimality conditions."""

import numpy as np
import pytest
import scipy.sparse as sp
from programs import run_program
from sklearn.linear_model import Lasso

import farsa
import matlab_compat as mc
from farsa.io.model.liblinear import LiblinearModel, parse_liblinear, write_liblinear

RANDOM = np.random.default_rng(1)
X = RANDOM.standard_normal((90, 6))
B = X[:, :3] @ [1, -2, 0.5] + 0.7 + RANDOM.standard_normal(90)
Y = np.sign(B)
LABELS = {
    "minus first": -Y * Y[0],
    "zero first": 1.0 * (Y[0] != Y),
    "four first": np.where(Y[0] == Y, 4, 2),
    "three classes": np.array([5, -1, 2])[np.digitize(B, [-0.5, 1.5])],
}
QUIET = {"verbose": 0}


def read_liblinear(path):
    return parse_liblinear(path.read_text().splitlines(), str(path))


@pytest.mark.parametrize("name", LABELS)
@pytest.mark.parametrize("options", ["-c 0.2", "-B 2", "-c 0.5 -B 1 -w{} 3"])
def test_train_and_predict_against_liblinear(tmp_path, name, options):
    y = LABELS[name]
    options = "-s 6 -e 1e-10 -q " + options.format(int(y[0]))
    mc.libsvmwrite(tmp_path / "data", y, X)
    run_program("liblinear-train", *options.split(), "data", "model", cwd=tmp_path)
    theirs, ours = read_liblinear(tmp_path / "model"), mc.train(y, X, options)
    assert ours.Label.tolist() == list(theirs.labels)
    assert (ours.nr_feature, ours.bias) == (theirs.n_features, theirs.bias)
    assert pytest.approx(theirs.w, abs=1e-6) == ours.w.T

    write_liblinear(tmp_path / "ours", LiblinearModel(tuple(ours.Label), ours.w.T, ours.bias))
    printed = run_program("liblinear-predict", "-b", 1, "data", "ours", "out", cwd=tmp_path)
    table = np.loadtxt(tmp_path / "out", skiprows=1)
    labels, accuracy, values = mc.predict(y, X.T, ours, "-b 1 -q", "col")
    assert labels.tolist() == table[:, 0].tolist()
    assert values == pytest.approx(table[:, 1:], abs=1e-5)
    assert f"= {accuracy[0]:g}%" in printed


def test_a_free_bias_a_saved_model_and_other_widths(tmp_path):
    model = mc.train(Y, X, "-s 6 -B 1 -R -c 0.001")
    assert model.w[0] == pytest.approx([0] * 6 + [np.log(np.mean(Y > 0) / np.mean(Y < 0))])
    mc.save(tmp_path / "model", model=mc.train(Y, X, "-s 6 -B 1"))
    model = mc.load(tmp_path / "model").model
    scores = X @ model.w[:, :6].T + model.w[0, 6]
    assert mc.predict(Y, np.c_[X, X], model)[2] == pytest.approx(scores)
    assert mc.predict(Y, X[:, :5], model)[2] == pytest.approx(scores - X[:, 5:] * model.w[0, 5])


def test_cross_validated_accuracy():
    y, data = Y[:20], X[:20]
    rests = ~np.eye(20, dtype=bool)
    models = [mc.train(y[rest], data[rest], "-s 6") for rest in rests]
    right = [(data[i] @ model.w[0] > 0) == (y[i] > 0) for i, model in enumerate(models)]
    assert mc.train(y, data, "-s 6 -v 20") == pytest.approx(100 * np.mean(right))


def test_the_folds_of_train_never_change():
    state = np.random.get_state()[1].copy()
    assert len({mc.train(Y, X, "-s 6 -v 3 -c 0.1") for _ in range(5)}) == 1
    assert np.array_equal(np.random.get_state()[1], state)
    with pytest.warns(UserWarning, match="only the label 0"):
        assert mc.train(np.arange(9) == 0, X[:9], "-s 6 -v 3 -B 1 -R -c 0.01") == 800 / 9


def test_repeated_class_weights_multiply_and_the_model_has_seven_fields():
    model = mc.train(Y, X, "-s 6 -w1 2 -w1 3")
    assert np.array_equal(model.w, mc.train(Y, X, "-s 6 -w1 6").w)
    assert list(model) == "Parameters nr_class nr_feature bias Label w rho".split()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "not -s 1"),
        ("-s 6 -c 0", "-c must be"),
        ("-s 6 -c", "needs a number"),
        ("-s 6 c 2", "'c' is not among"),
        ("-s 6 -C", "'-C' is not among"),
        ("-s 6 -R", "needs -B 1"),
    ],
)
def test_train_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        mc.train(Y, X, options)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-3], "has 1 lines of weights"),
        (lambda text: text.replace("2 \n", "nan\n"), "line 8"),
        (lambda text: text.replace("bias", "bais"), "line 5"),
        (lambda text: text.replace("nr_class 2", "nr_class 3"), "nr_class 3"),
        (lambda text: "", "no solver_type"),
    ],
)
def test_damaged_models(tmp_path, damage, message):
    file = tmp_path / "model"
    write_liblinear(file, LiblinearModel((1, -1), np.array([[1.0], [2.0]])))
    file.write_text(damage(file.read_text()))
    with pytest.raises(ValueError, match=message):
        read_liblinear(file)


def test_least_squares_scalings():
    expected = pytest.approx(Lasso(0.2, fit_intercept=False, tol=1e-14).fit(X, B).coef_, abs=1e-6)
    lam, w0 = np.full((6, 1), 0.2 * 2 * 90), np.zeros((6, 1))
    assert mc.L1General2_PSSas(lambda w: mc.SquaredError(w, X, B), w0, lam, QUIET) == expected
    assert mc.L1GeneralProjection(mc.SquaredError, w0, lam, QUIET, X, B[None])[0] == expected
    assert mc.OBA(mc.lossFunctions.LASSO(X, B), 0.2 * 90, mc.GenOptions()) == expected
    assert mc.farsa(lambda w: mc.SquaredError(w, X, B), lam, {"tolerance": 1e-9})[0] == expected


def test_logistic_scalings():
    w = mc.train(Y, X, "-s 6 -c 0.25").w[0]
    assert mc.OBA(mc.lossFunctions.LogReg(X, Y), 4 / 90) == pytest.approx(w, abs=1e-6)
    ones, lam = np.c_[X, np.ones(90)], [4] * 6 + [0]
    found = mc.L1General2_PSSgb(lambda w: mc.LogisticLoss(w, ones, Y), np.zeros(7), lam, QUIET)
    assert found == pytest.approx(mc.train(Y, X, "-s 6 -c 0.25 -B 1 -R").w[0], abs=1e-5)


@pytest.mark.parametrize("loss", [mc.LogisticLoss, mc.SquaredError])
def test_derivatives_against_differences(loss):
    w, step = np.linspace(-1, 1, 6), 1e-6 * np.arange(6)
    _, gradient, hessian = loss(w, X, Y, nargout=3)
    ahead, behind = loss(w + step, X, Y), loss(w - step, X, Y)
    assert ahead[0] - behind[0] == pytest.approx(2 * gradient @ step)
    assert ahead[1] - behind[1] == pytest.approx(2 * hessian @ step)


@pytest.mark.parametrize("storage", [np.array, sp.csc_matrix])
def test_the_diagonal_of_the_logistic_hessian(storage):
    w = np.linspace(-1, 1, 6)
    value, gradient, hessian = mc.LogisticLoss(w, X, Y, nargout=3)
    found = mc.LogisticLossDiagHess(w, storage(X), Y, nargout=3)
    assert np.hstack(found) == pytest.approx(np.r_[value, gradient, hessian.diagonal()])


def test_limits_and_refusals():
    with pytest.warns(farsa.ConvergenceWarning):
        _, info = mc.farsa(mc.farsa_logistic(X, Y), 0.01, {"maximum_iteration": 2})
    assert (info.status, info.iterations) == (1, 2)
    with pytest.warns(farsa.ConvergenceWarning):
        mc.L1General2_OWL(lambda w: mc.LogisticLoss(w, X, Y), np.zeros(6), 1, {"MAXITER": 1})
    options = mc.farsa_options()
    options.tolerence = 1
    with pytest.raises(ValueError, match="use tolerance"):
        mc.farsa(mc.farsa_logistic(X, Y), 0.01, options)
    with pytest.raises(ValueError, match="-1 and 1"):
        mc.LogisticLoss(np.zeros(6), X, Y > 0)
    with pytest.raises(ValueError, match=r"\(f, g\)"):
        mc.L1General2_PSSgb(lambda w: w @ w, np.zeros(6), 1)
