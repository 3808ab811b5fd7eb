"""What `save` writes from each package's results, in the usual next lines of a script; and what
`load` makes of it again."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from programs import octave

import matlab_compat as mc

I, J = np.arange(1, 31), np.arange(1, 7)  # noqa: E741
A = np.cos(np.outer(I, J**1.5)) + 0.05 * J
Y = A[:, 0] - 2 * A[:, 2] + 0.5 + 0.3 * np.sin(I)
C = np.sign(Y - 0.5 + np.sin(3 * I))
LAMBDAS = {"lambda": [0.2, 0.1, 0.05, 0.01]}
LOGISTIC = {"Learner": "logistic", "Regularization": "lasso", "Lambda": [0.01, 0.1, 0.2]}


def named(names, values):
    return dict(zip(names.split(), values, strict=True))


def many_classes():
    fit = mc.glmnet(A, I % 3, "multinomial", LAMBDAS)
    return {"fit": fit, "coef": mc.glmnetCoef(fit), "P": mc.glmnetPredict(fit, A, [], "response")}


def fitclinear():
    Mdl, FitInfo = mc.fitclinear(A, C, **LOGISTIC)
    CVMdl = mc.fitclinear(A, C, KFold=3, **LOGISTIC)
    return {"Mdl": Mdl, "FitInfo": FitInfo, "CVMdl": CVMdl, "labels": mc.predict(Mdl, A)[0]}


# What is saved, and the lines that use it.
SCRIPTS = {
    "lasso": (
        lambda: named("B F", mc.lasso(A, Y, CV=3, NumLambda=5, PredictorNames=list("abcdef"))),
        """assert(size(A * B + F.Intercept), [30 columns(B)]); assert(F.DF, sum(B ~= 0));
        k = F.Index1SE; assert(F.Lambda(k), F.Lambda1SE); assert(isrow(F.MSE + F.SE));
        assert(F.PredictorNames(B(:, k) ~= 0)(1), {'a'}); assert(class(F.DF / 2), 'double');""",
    ),
    "lassoglm": (
        lambda: named("B F", mc.lassoglm(A, C > 0, "binomial", Lambda=[0.01, 0.1])),
        """P = 1 ./ (1 + exp(-[ones(30, 1), A] * [F.Intercept; B]));
        assert(-2 * sum(log(abs(P - (c < 0)))), F.Deviance, 1e-8); assert(F.PredictorNames, {});""",
    ),
    "cvglmnet": (
        lambda: {"cv": mc.cvglmnet(A, Y, "gaussian", LAMBDAS, [], 3)},
        """fit = cv.glmnet_fit; k = find(cv.lambda == cv.lambda_1se); assert(isscalar(k));
        assert(1 - sum((y - A * fit.beta - fit.a0') .^ 2)' / fit.nulldev, fit.dev, 1e-8);
        assert(size([cv.lambda, cv.cvm, cv.cvsd, cv.nzero]), [4 4]); assert(fit.dim, [6 4]);
        assert(fit.df, sum(fit.beta ~= 0)'); assert(fit.class, 'elnet');""",
    ),
    "binomial glmnet": (
        lambda: {"fit": mc.glmnet(A, C, "binomial", LAMBDAS)},
        """guess = fit.label(1 + (A * fit.beta + fit.a0 > 0));
        assert(mean(guess(:, 4) == c) > 0.8);""",
    ),
    "multinomial glmnet": (
        many_classes,
        """for k = 1:3, E(:, k) = exp(A * fit.beta{k}(:, 4) + fit.a0(k, 4)); end
        assert(E ./ sum(E, 2), P(:, :, 4), 1e-10); assert(size(fit.beta), [1 3]);
        assert(coef{2}, [fit.a0(2, :); fit.beta{2}]);""",
    ),
    "fitclinear": (
        fitclinear,
        """assert(Mdl.ClassNames(1 + (A * Mdl.Beta + Mdl.Bias > 0)), labels);
        value = mean(log(1 + exp(-c .* (A * Mdl.Beta + Mdl.Bias))));
        value = value + Mdl.Lambda .* sum(abs(Mdl.Beta));
        assert(value, FitInfo.Objective, 1e-8); assert(size(CVMdl.Trained{2}.Bias), [1 3]);""",
    ),
    "train": (
        lambda: {"model": mc.train(C, A, "-s 6 -c 10 -B 1 -q")},
        """guess = model.Label(2 - ([A, ones(30, 1)] * model.w' > 0));
        assert(mean(guess == c) > 0.8);
        assert(class(model.Label), 'double'); assert(fieldnames(model){7}, 'rho');""",
    ),
    "solvers": (
        lambda: {
            "codes": mc.mexLasso(np.column_stack([Y, Y]), A, {"lambda": 2}),
            **named("x status history", mc.l1_ls(A, Y, 4, [], True, nargout=3)),
            **named("z funVal", mc.LeastR(A, Y, 2, nargout=2)),
            **named("P W", mc.QUIC("default", np.cov(A.T), 0.1, nargout=2)),
        },
        """assert(issparse(codes)); assert(A * codes, A * [x, z], 1e-6); assert(status, 'Solved');
        assert(funVal(end), norm(A * z - y) ^ 2 / 2 + 2 * norm(z, 1), 1e-8);
        assert(history(2, end), 2 * funVal(end), 1e-6); assert(P * W, eye(6), 1e-6);""",
    ),
}


def test_the_next_lines_of_a_script_run_in_octave(tmp_path):
    lines = []
    for number, (name, (results, script)) in enumerate(SCRIPTS.items()):
        mc.save(tmp_path / f"{number}", results(), A=A, y=Y, c=C)
        lines.append(f"clear; load {number}.mat\n{script}\ndisp('{name}')")
    assert octave("\n".join(lines), tmp_path).splitlines() == list(SCRIPTS)


def test_a_result_keeps_its_shapes_through_pickle_and_squeeze(tmp_path):
    B, info = pickle.loads(pickle.dumps(mc.lasso(A, Y, CV=3, NumLambda=5)))
    mc.save(tmp_path / "a", B=B, FitInfo=info)
    mc.save(tmp_path / "b", mc.load(tmp_path / "a", squeeze=True))
    for name in "ab":
        back = mc.load(tmp_path / name).FitInfo
        assert (back.DF.shape, back.DF.dtype) == ((1, len(info.DF)), float)


def test_squeeze_gives_what_numpy_can_use(tmp_path):
    B, info = mc.lasso(A, Y, Lambda=0.1)
    numbers = {"k": 2.0, "half": 0.5, "huge": 1e300, "nan": np.nan, "flag": True, "z": 1j}
    others = {"none": None, "cell": [[1.0], "a"], "S": sp.csc_array(B), "cube": np.ones((2, 1, 3))}
    mc.save(tmp_path / "a", numbers | others, A=A, y=Y, B=B, info=info, zeros=np.zeros(3))
    S = mc.load(tmp_path / "a", squeeze=True)
    assert np.mean((S.y - S.A @ S.B - S.info.Intercept) ** 2) == pytest.approx(info.MSE[0])
    assert [type(S[name]) for name in numbers] == [int, float, float, float, bool, complex]
    assert (S.y[S.k], S.zeros.dtype, S.cell.tolist()) == (Y[2], float, [1, "a"])
    assert (S.none.shape, S.S.shape, S.cube.shape) == ((0,), (6, 1), (2, 1, 3))
    assert mc.load(tmp_path / "a").y.shape == (30, 1)
