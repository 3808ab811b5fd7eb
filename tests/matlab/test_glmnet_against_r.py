"""`glmnet` and `cvglmnet` against glmnet for R, which descends from the same solver."""

import shutil
import subprocess

import numpy as np
import pytest

import matlab_compat as mc

N, P = 120, 7
RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((N, P)) * [1, 3, 0.5, 1, 1, 2, 1] + [0, 1, 0, -2, 0, 0, 1]
Z = (X - X.mean(axis=0)) @ (RANDOM.standard_normal((P, 4)) * (RANDOM.random((P, 4)) < 0.6)) / 3
NOISY = Z + RANDOM.gumbel(size=(N, 4))
FOLDS = RANDOM.permutation(N) % 7 + 1
WEIGHTS, OFFSETS = RANDOM.uniform(0.2, 3, N), RANDOM.standard_normal((N, 4)) / 3
# The family, y, and any options that belong to them.
MODELS = {
    "gaussian": ("gaussian", 3 * NOISY[:, 0] + 2, {}),
    "binomial": ("binomial", 1.0 * (NOISY[:, 0] > NOISY[:, 1]), {}),
    "binomial counts": ("binomial", RANDOM.poisson(np.exp(Z[:, :2] / 2)) + np.eye(2)[0], {}),
    "poisson": ("poisson", RANDOM.poisson(np.exp(Z[:, 1] / 2 + 1)), {}),
    "multinomial": ("multinomial", NOISY[:, :3].argmax(axis=1), {}),
    "multinomial of four": ("multinomial", NOISY.argmax(axis=1), {}),
    "multinomial counts": ("multinomial", RANDOM.poisson(np.exp(Z[:, :3] / 2)) + np.eye(3)[0], {}),
    "multinomial grouped": ("multinomial", NOISY[:, :3].argmax(axis=1), {"mtype": "grouped"}),
    "cox": ("cox", np.c_[np.ceil(8 * np.exp(-NOISY[:, 1])), RANDOM.random(N) < 0.7], {}),
    "mgaussian": ("mgaussian", NOISY[:, :3] * [1, 2, 3], {}),
    "mgaussian standardised": ("mgaussian", NOISY[:, :3] * [1, 2, 3], {"standardize_resp": 1}),
}
FACTORS = np.array([0, 1, 2, 1, 0.5, 3, 1])
BOUNDS = np.array([[-0.3, -0.1, -np.inf, -0.2, -1, -0.05, -1], [0.1, 0.2, 0.3, np.inf, 1, 1, 0.1]])
VARIANTS = {
    "plain": {},
    "weights and offset": {"weights": WEIGHTS, "offset": True},
    "alpha and factors": {"alpha": 0.4, "penalty_factor": FACTORS},
    "ridge": {"alpha": 0, "nlambda": 12},
    "bounds": {"cl": BOUNDS},
    "nonnegative": {"cl": np.array([[0], [np.inf]]), "nlambda": 20},
    "no intercept": {"intr": False, "alpha": 0.5, "weights": WEIGHTS},
    "unstandardised": {"standardize": False, "exclude": [2], "dfmax": 4, "lambda_min": 0.01},
    "everything": {
        "weights": WEIGHTS,
        "offset": True,
        "alpha": 0.7,
        "nlambda": 30,
        "penalty_factor": FACTORS,
        "cl": BOUNDS,
    },
}
MEASURES = {
    "gaussian": ["mse", "mae"],
    "binomial": ["deviance", "mse", "mae", "class", "auc"],
    "poisson": ["deviance", "mse", "mae"],
    "multinomial": ["deviance", "mse", "mae", "class"],
    "cox": ["deviance"],
    "mgaussian": ["mse", "mae"],
}
R_NAMES = {
    "intr": "intercept",
    "lambda_min": "lambda.min.ratio",
    "penalty_factor": "penalty.factor",
    "standardize_resp": "standardize.response",
    "mtype": "type.multinomial",
}
LAMS = [0.3, 0.1, 0.05, 0.02, 0.01, 0.002]
# R's step for a group is not exact once several of its bounds bind: in that case three of its fits
# lie 1e-6 above ours in the objective. tests/penalties holds ours to cvxpy instead.
INEXACT_IN_R = ("mgaussian", "bounds")
FITS = [
    (model, variant)
    for model in MODELS
    for variant in (VARIANTS if model in MEASURES else ["plain", "everything"])
    if (model, variant) != INEXACT_IN_R
]
CURVES = [
    *((model, "everything", MEASURES[MODELS[model][0]][0], True) for model in MODELS),
    *((family, "no intercept", MEASURES[family][0], False) for family in MEASURES),
    *(
        (family, "weights and offset", name, True)
        for family in MEASURES
        for name in MEASURES[family]
    ),
    ("binomial counts", "weights and offset", "auc", True),
]
PROGRAM = """
suppressMessages(library(glmnet))
show <- function(...) for (values in list(...)) cat(sprintf("%.17g", as.numeric(values)), "\\n")
fit <- function(...) {
    f <- suppressWarnings(glmnet(..., thresh = 1e-18, maxit = 1e6))
    b <- coef(f)
    b <- if (is.list(b)) unlist(lapply(b, as.matrix)) else as.matrix(b)
    show(f$lambda, b, f$dev.ratio, f$nulldev)
}
curve <- function(...) {
    cv <- suppressWarnings(cv.glmnet(..., thresh = 1e-18, maxit = 1e6))
    show(cv$cvm, cv$cvsd, cv$nzero, c(cv$lambda.min, cv$lambda.1se))
}
"""


def arguments(model, variant):
    family, y, own = MODELS[model]
    options = VARIANTS[variant] | own
    if "offset" in options:
        columns = y.shape[1] if y.ndim == 2 else len(np.unique(y))
        is_wide = family in ("multinomial", "mgaussian")
        options["offset"] = OFFSETS[:, :columns] if is_wide else OFFSETS[:, 0]
    if family == "multinomial" and variant == "everything" and "mtype" not in options:
        # R's own method cycles if a variable is both free and bounded.
        options["cl"] = np.where(FACTORS == 0, [[-np.inf], [np.inf]], BOUNDS)
    return X, y, family, options


def in_r(value):
    if isinstance(value, str):
        return repr(value)
    if isinstance(value, bool):
        return str(value).upper()
    numbers = ",".join(map(repr, np.ravel(value, "F").astype(float).tolist())).replace("inf", "Inf")
    return f"matrix(c({numbers}), {len(value)})" if np.ndim(value) == 2 else f"c({numbers})"


def r_call(function, model, variant, **more):
    _, y, family, options = arguments(model, variant)
    if "cl" in options:
        options["lower.limits"], options["upper.limits"] = options.pop("cl")
    y = in_r(y)
    y = f"`colnames<-`({y}, c('time', 'status'))" if family == "cox" else y
    named = [f"{R_NAMES.get(name, name)}={in_r(value)}" for name, value in (options | more).items()]
    return f"{function}(x, {y}, family='{family}',\n{', '.join(named)})".replace(",\n)", ")")


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    """Four vectors for each case, all from one run."""
    if shutil.which("Rscript") is None:
        pytest.skip("needs R with glmnet, from Debian's r-cran-glmnet")
    calls = [r_call("fit", *case) for case in FITS]
    for model, variant, measure, grouped in CURVES:
        more = {"lambda": LAMS, "foldid": FOLDS, "type.measure": measure, "grouped": grouped}
        calls.append(r_call("curve", model, variant, **more))
    script = tmp_path_factory.mktemp("r") / "cases.R"
    script.write_text("\n".join([PROGRAM, f"x <- {in_r(X)}", *calls]))
    done = subprocess.run(["Rscript", "--vanilla", script], capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        pytest.skip("needs R's glmnet, from Debian's r-cran-glmnet")
    assert done.returncode == 0, done.stderr
    vectors = [np.array(line.split(), float) for line in done.stdout.splitlines()]
    return {case: vectors[4 * k : 4 * k + 4] for k, case in enumerate([*FITS, *CURVES])}


@pytest.mark.parametrize("case", FITS, ids=", ".join)
def test_grids_and_coefficients(from_r, case):
    lams, coefficients, explained, nulldev = from_r[case]
    fit = mc.glmnet(*arguments(*case))
    assert fit.lambda_ == pytest.approx(lams, rel=1e-5)
    assert np.swapaxes(mc.glmnetCoef(fit), -1, -2).ravel() == pytest.approx(coefficients, abs=1e-5)
    assert fit.dev == pytest.approx(explained, abs=1e-5)
    if case != ("mgaussian", "no intercept"):  # there R centres y, though not for `dev`
        assert [fit.nulldev] == pytest.approx(nulldev, rel=1e-7)


@pytest.mark.parametrize("case", CURVES, ids=lambda case: ", ".join(map(str, case)))
def test_curves(from_r, case):
    (model, variant, measure, grouped), (cvm, cvsd, nzero, chosen) = case, from_r[case]
    x, y, family, options = arguments(model, variant)
    options["lambda"] = LAMS
    cv = mc.cvglmnet(x, y, family, options, measure, [], FOLDS, [], [], grouped)
    assert cv.cvm == pytest.approx(cvm, abs=1e-5)
    assert cv.cvsd == pytest.approx(cvsd, abs=1e-5)
    assert [cv.lambda_min, cv.lambda_1se] == pytest.approx(chosen)
    if family != "mgaussian" and "grouped" not in model:  # there R counts the intercept too
        assert cv.nzero.tolist() == nzero.tolist()
