"""`farsa check` on what scripts save: B with its FitInfo, a glmnet fit, or coefficients alone."""

import json

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import ElasticNet

import farsa
import matlab_compat as mc
from farsa import cli
from farsa.checking import cross_check

I, J = np.arange(1, 31), np.arange(1, 7)  # noqa: E741
A = np.cos(np.outer(I, J**1.5)) + 0.05 * J
Y = A[:, 0] - 2 * A[:, 2] + 0.5 + 0.3 * np.sin(I)
LABELS = 1.0 * (Y - 0.5 + np.sin(3 * I) > 0)
COUNTS = np.round(np.exp(Y / 2))
WEIGHTS, SHIFT = 1.0 + I % 3, 0.1 * np.cos(I)
X = A * J  # columns whose sizes differ enough to tell standardising


@pytest.fixture
def check(tmp_path, capsys):
    """Gives the exit status, and the JSON or else the error."""

    def check(X, y, saved, *options, text=False):
        mc.save(tmp_path / "data", X=X, y=y, w=WEIGHTS, shift=SHIFT, died=LABELS)
        if isinstance(saved, dict):
            mc.save(tmp_path / "fit", saved)
            saved = tmp_path / "fit.mat"
        words = [tmp_path / "data.mat", saved, *options, *["--json"] * (not text)]
        status = cli.main(["check", *map(str, words)])
        out, error = capsys.readouterr()
        return status, error if status == 2 else out if text else json.loads(out)

    return check


def saved(B, FitInfo):
    return {"B": B, "FitInfo": FitInfo}


@pytest.mark.filterwarnings("ignore:Standardize is set")
@pytest.mark.parametrize(
    ("family", "y", "options", "problem"),
    [
        (None, Y, {"CV": 3}, "least-squares, an intercept, standardised, alpha 1"),
        (None, Y, {"Alpha": 0.3}, "alpha 0.3"),
        (None, Y, {"Lambda": 0.1}, "lasso's lambdas"),
        (None, Y, {"LambdaRatio": 0}, "an intercept"),
        (None, Y, {"Standardize": False}, "an intercept, not standardised"),
        (None, Y, {"Intercept": False}, "no intercept, not standardised"),
        ("normal", LABELS, {}, "least-squares"),
        ("binomial", LABELS, {"Alpha": 0.5}, "logistic"),
        ("poisson", COUNTS, {}, "poisson"),
    ],
)
def test_a_whole_b_needs_no_options(check, family, y, options, problem):
    fit = (mc.lassoglm, X, y, family) if family else (mc.lasso, X, y)
    B, info = fit[0](*fit[1:], NumLambda=6, **options)
    status, found = check(X, y, saved(B, info))
    assert status == 0 and problem in found["problem"]
    assert [row["lam"] for row in found["lambdas"]] == info.Lambda.tolist()
    assert max(row["distance"] for row in found["lambdas"]) < 1e-4


def test_each_lambda_has_its_own_distance_from_the_optimum(check):
    lambdas = np.array([0.01, 0.1, 0.5])
    fits = [ElasticNet(alpha=lam, l1_ratio=0.7, tol=1e-14).fit(X, Y) for lam in lambdas]
    B, intercepts = np.transpose([fit.coef_ for fit in fits]), [fit.intercept_ for fit in fits]

    def objective(b):
        penalty = 0.7 * np.abs(b).sum() + 0.15 * b @ b
        return np.mean((Y - X @ b - intercepts[1]) ** 2) / 2 + 0.1 * penalty

    least = objective(B[:, 1])
    B[0, 1] += 0.05
    info = {"Intercept": intercepts, "Lambda": lambdas, "Alpha": 0.7, "MSE": lambdas}
    status, found = check(X, Y, saved(B, info))
    assert (status, [row["ok"] for row in found["lambdas"]]) == (1, [True, False, True])
    assert found["lambdas"][1]["excess"] == pytest.approx(objective(B[:, 1]) / least - 1, 1e-6)
    assert found["lambdas"][1]["distance"] == pytest.approx(0.05, 1e-4)
    text = check(X, Y, saved(B, info), text=True)[1]
    assert text.count("differs") == 1 and "they differ at 1 of 3 lambdas" in text


def test_the_cause_is_named_for_the_farthest_fit(check):
    B, info = mc.lasso(X, Y, NumLambda=4, Alpha=0.5)
    assert "only theirs are" in check(X, Y, saved(B, info), "--no-standardize")[1]["causes"][0]
    info.Lambda = 2 * info.Lambda
    assert "ours divided by 2" in check(X, Y, saved(B, info))[1]["causes"][0]


def test_a_constant_column_is_no_intercept_to_lasso(check):
    wider = np.column_stack([X, np.ones(30)])
    fit = mc.lasso(wider, Y + 5, Intercept=False, Standardize=False, Lambda=[0, 0.1])
    assert check(wider, Y + 5, saved(*fit))[0] == 0


# R's glmnet at alpha 0.5, the intercept first.
@pytest.mark.parametrize(
    ("name", "y", "lam", "coefficients"),
    [
        ("elnet", Y, 0.2, [0.491874, 0.798997, 0, -1.926809, 0, 0, 0]),
        ("lognet", LABELS, 0.05, [0.249310, 0.942081, 0.191362, -3.043911, 0, -0.097495, 0]),
    ],
)
def test_a_glmnet_fit(check, name, y, lam, coefficients):
    fit = {"a0": coefficients[0], "beta": coefficients[1:], "lambda": lam, "class": name}
    fit["nulldev"] = len(y) * y.var()
    status, found = check(A, y, {"cv": {"glmnet_fit": fit}}, "--alpha", 0.5)
    assert status == 0 and found["lambdas"][0]["distance"] < 1e-5
    assert check(A, y, {"fit": fit})[0] == 1


@pytest.mark.parametrize("form", ["dense", "sparse", "with intercepts", "text"])
def test_coefficients_alone_give_their_lambdas_away(check, form, tmp_path):
    B, info = mc.lassoglm(X, LABELS, "binomial", NumLambda=5, LambdaRatio=0.01, Alpha=0.8)
    np.savetxt(tmp_path / "B.csv", B, delimiter=",")
    forms = {"dense": B, "sparse": sp.csc_array(B), "with intercepts": [info.Intercept, *B]}
    output = {"coef": forms[form]} if form in forms else tmp_path / "B.csv"
    status, found = check(X, LABELS, output, "--alpha", 0.8)
    assert status == 0 and "inferred" in found["problem"]
    assert [row["lam"] for row in found["lambdas"]] == pytest.approx(info.Lambda, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "fault"),
    [("0,25;1,5\n" * 6, "decimal commas"), ("#N/A\n" + "0.5\n" * 6, "line 1: '#N/A' is not a")],
)
def test_a_spreadsheets_text_is_not_misread(check, text, fault, tmp_path):
    (tmp_path / "B.csv").write_text(text)
    assert fault in check(X, LABELS, tmp_path / "B.csv", "--intercept")[1]


def test_one_vector_needs_no_intercept_and_from_python_no_lambda():
    loss = farsa.Poisson(X, COUNTS, intercept=True)
    x = farsa.solve(loss, 0.1, tol=1e-12).x
    assert cross_check(loss, 0.1, x).ok and not cross_check(loss, 0.2, x).ok
    assert cross_check(loss, None, x).lambdas[0].lam == pytest.approx(0.1, 1e-5)
    assert not cross_check(loss, None, x[::-1]).ok


def test_several_fits_in_a_file_are_paired_and_named(check):
    one, other = mc.lasso(X, Y, Lambda=[0.01, 0.02]), mc.lasso(X, Y, Lambda=[0.5, 0.9])
    both = {"B1": one[0], "F1": one[1], "B2": other[0], "F2": other[1], "b": one[0][:, 0]}
    assert "has the fits B1, B2; name one" in check(X, Y, both)[1]
    for name in ("B2", "F2"):
        assert check(X, Y, both, "--variable", name)[1]["lambdas"][0]["lam"] == 0.5
    flags = "--loss", "least-squares", "--intercept", "--standardize", "--lambda", 0.3
    assert check(X, Y, both, "--variable", "b", *flags)[0] == 0


@pytest.mark.parametrize(
    ("change", "options", "fault"),
    [
        ({}, ["--loss", "least-squares", "--lambda", 1], "B holds fits at their own lambdas"),
        ({}, ["--no-intercept"], "has intercepts, but the problem has none"),
        ({}, ["--alpha", 2], "between 0 and 1"),
        ({"Lambda": [1, -1]}, [], "FitInfo.Lambda must hold lambdas"),
        ({"Intercept": [1, 2, 3]}, [], "FitInfo.Intercept has 3"),
        ({"Intercept": [1, np.nan]}, [], "FitInfo.Intercept has NaN"),
        ({"Alpha": "half"}, [], "FitInfo.Alpha"),
        ({"Lambda": [1, 2, 3]}, [], "FitInfo has 3 lambdas, but no matrix is 6 by 3"),
    ],
)
def test_bad_input_is_named(check, change, options, fault):
    B, info = mc.lasso(X, Y, Lambda=[0.1, 0.2])
    status, message = check(X, Y, saved(B, {**info, **change}), *options)
    assert status == 2 and fault in message


@pytest.mark.parametrize(
    ("family", "y", "options", "flags"),
    [
        ("gaussian", Y, {"weights": WEIGHTS}, ["--weights", "w"]),
        ("gaussian", Y, {"intr": False}, []),
        ("poisson", COUNTS, {"offset": SHIFT, "standardize": False}, ["--offset", "shift"]),
        ("multinomial", I % 3, {}, []),
        ("multinomial", I % 3, {"mtype": "grouped"}, []),
        (
            "mgaussian",
            np.column_stack([Y, COUNTS]),
            {},
            ["--loss", "least-squares", "--target", "y"],
        ),
        ("cox", COUNTS + 1, {}, ["--time", "y", "--event", "died"]),
    ],
)
def test_each_family_of_glmnet(check, family, y, options, flags):
    response = np.column_stack([y, LABELS]) if family == "cox" else y
    fit = mc.glmnet(X, response, family, {"lambda": [0.1, 0.02], "alpha": 0.6} | options)
    status, found = check(X, y, {"fit": fit}, "--alpha", 0.6, *flags)
    assert status == 0 and max(row["distance"] for row in found["lambdas"]) < 1e-4
