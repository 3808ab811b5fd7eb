"""How each solver is called.

An adapter takes a case whose matrix already has the wanted layout, does whatever else may be
done beforehand, and returns the call that is timed: tolerance in, solution out. Imports are
local because no environment holds every solver.
"""

import os
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from problems import Case

Run = Callable[[float | None], np.ndarray]

CORES = len(os.sched_getaffinity(0))
NO_CAP = 10**9


def _largest_lam(case: Case) -> float:
    """The mean loss's steepest slope at zero: the unit for absolute gradient tolerances."""
    return case.slopes_at_zero().max() * case.mean_lam / case.lam


def farsa(case: Case) -> Run:
    import farsa

    loss = farsa.Logistic if case.loss == "logistic" else farsa.LeastSquares
    return lambda tol: farsa.solve(loss(case.X, case.y), case.lam, tol=tol).x


def liblinear(case: Case) -> Run:
    """LIBLINEAR's cap of 100 Newton steps is compiled in."""
    from liblinear.liblinearutil import parameter, problem, train

    data = problem(case.y, case.X)

    def run(tol: float | None) -> np.ndarray:
        model = train(data, parameter(f"-s 6 -c {1 / (case.lam * len(case.y))} -e {tol} -q"))
        return np.ctypeslib.as_array(model.w, (model.nr_feature,)) * model.label[0]

    return run


def sklearn_logistic(case: Case, solver: str) -> Run:
    from sklearn.linear_model import LogisticRegression

    def run(tol: float | None) -> np.ndarray:
        model = LogisticRegression(
            C=1 / (case.lam * len(case.y)), l1_ratio=1, solver=solver, tol=tol,
            fit_intercept=False, max_iter=NO_CAP, random_state=0,
        )  # fmt: skip
        return model.fit(case.X, case.y).coef_[0]

    return run


def sklearn_lasso(case: Case, gram: bool) -> Run:
    from sklearn.linear_model import Lasso

    def run(tol: float | None) -> np.ndarray:
        model = Lasso(
            case.mean_lam, precompute=gram, tol=tol, fit_intercept=False, copy_X=False,
            max_iter=NO_CAP,
        )  # fmt: skip
        return model.fit(case.X, case.y, check_input=False).coef_

    return run


def sklearn_plain_lasso(case: Case) -> Run:
    from sklearn.linear_model import Lasso

    def run(tol: float | None) -> np.ndarray:
        model = Lasso(case.mean_lam, tol=tol, fit_intercept=False, max_iter=NO_CAP)
        return model.fit(case.X, case.y).coef_

    return run


def sklearn_lars(case: Case) -> Run:
    from sklearn.linear_model import LassoLars

    model = LassoLars(case.mean_lam, fit_intercept=False, fit_path=False, max_iter=NO_CAP)
    return lambda _: model.fit(case.X, case.y).coef_.ravel()


def skglm(case: Case, solver: str, **options: int) -> Run:
    from skglm import datafits, penalties, solvers

    datafit = datafits.Logistic() if case.loss == "logistic" else datafits.Quadratic()
    if solver == "GramCD":
        datafit = None
    penalty = penalties.L1(case.mean_lam)
    unit = _largest_lam(case)

    def run(tol: float | None) -> np.ndarray:
        method = getattr(solvers, solver)(
            tol=tol * unit, fit_intercept=False, max_iter=NO_CAP, **options
        )
        return method.solve(case.X, case.y, datafit, penalty, run_checks=False)[0]

    return run


def glum(case: Case) -> Run:
    import tabmat
    from glum import GeneralizedLinearRegressor

    X = tabmat.SparseMatrix(case.X) if sp.issparse(case.X) else tabmat.DenseMatrix(case.X)
    if sp.issparse(case.X):
        _ = X.array_csr  # tabmat builds and keeps this second copy on first use
    family, y = ("binomial", (case.y + 1) / 2) if case.loss == "logistic" else ("normal", case.y)
    unit = _largest_lam(case)

    def run(tol: float | None) -> np.ndarray:
        model = GeneralizedLinearRegressor(
            alpha=case.mean_lam, l1_ratio=1, family=family, gradient_tol=tol * unit,
            fit_intercept=False, copy_X=False, check_input=False, force_all_finite=False,
            max_iter=10_000,
        )  # fmt: skip
        return model.fit(X, y).coef_

    return run


def celer(case: Case) -> Run:
    from celer import celer_path

    def run(tol: float | None) -> np.ndarray:
        path = celer_path(
            case.X, case.y, "lasso", alphas=[case.mean_lam], tol=tol, prune=True, max_iter=10_000
        )
        return path[1][:, 0]

    return run


def adelie(case: Case, steps: int) -> Run:
    """Reach lambda in `steps` warm-started solves, the way adelie is meant to be used."""
    import adelie as ad

    wrap = ad.matrix.sparse if sp.issparse(case.X) else ad.matrix.dense
    X = wrap(case.X, n_threads=CORES)
    logistic = case.loss == "logistic"
    family = ad.glm.binomial((case.y + 1) / 2) if logistic else ad.glm.gaussian(case.y)
    lams = np.geomspace(_largest_lam(case), case.mean_lam, steps + 1)[1:]

    def run(tol: float | None) -> np.ndarray:
        state = ad.grpnet(
            X, family, lmda_path=lams, tol=tol, irls_tol=tol, intercept=False, early_exit=False,
            max_iters=NO_CAP, irls_max_iters=NO_CAP, n_threads=CORES, progress_bar=False,
        )  # fmt: skip
        return state.betas[-1].toarray()[0]

    return run


def adelie_gram(case: Case) -> Run:
    import adelie as ad

    def run(tol: float | None) -> np.ndarray:
        state = ad.gaussian_cov(
            (case.X.T @ case.X).T / len(case.y), case.y @ case.X / len(case.y),
            lmda_path=np.array([case.mean_lam]), tol=tol, early_exit=False, max_iters=NO_CAP,
            progress_bar=False,
        )  # fmt: skip
        return state.betas[-1].toarray()[0]

    return run
