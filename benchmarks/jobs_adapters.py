"""How each solver of jobs.py is called: as in models_adapters.py, but at its default tolerance.

An answer is None where the call yields no path on all the rows.
"""

from collections.abc import Callable
from importlib import import_module

import models_adapters
import numpy as np
import scipy.sparse as sp
from adapters import CORES, NO_CAP
from jobs_tasks import FOLD_SEED, Job
from models_adapters import centred_problem, with_intercepts
from models_tasks import Fits

Answer = Callable[[], Fits | None]
Run = Callable[[None], Answer]


def _no_path() -> None:
    return None


def _fitting(model: object, job: Job) -> Run:
    def run(_: None) -> Answer:
        model.fit(job.X, job.y)
        return _no_path

    return run


def farsa(job: Job, validate: bool = False, **settings: float) -> Run:
    import farsa

    kind = {
        "lasso": farsa.LeastSquares, "logistic": farsa.Logistic, "poisson": farsa.Poisson,
        "multinomial": farsa.Multinomial,
    }[job.model]  # fmt: skip
    lams, folds = job.lams * (len(job.y) if job.model == "lasso" else 1), job.folds

    def run(_: None) -> Answer:
        loss = kind(job.X, job.y, intercept=True)
        if validate:
            path = farsa.cross_validate(loss, lams=lams, folds=folds, **settings).path
        else:
            path = farsa.path(loss, lams=lams, **settings)
        return lambda: (path.x, path.intercepts)

    return run


def glmnet_cv(job: Job, cores: int) -> Run:
    return models_adapters.glmnet(job, job.folds, cores)


def adelie(job: Job, threads: int, validate: bool = False) -> Run:
    import adelie as ad

    X = (ad.matrix.sparse if sp.issparse(job.X) else ad.matrix.dense)(job.X, n_threads=threads)
    kinds = {"lasso": ad.glm.gaussian, "logistic": ad.glm.binomial, "poisson": ad.glm.poisson}
    family = kinds[job.model]((job.y + 1) / 2 if job.model == "logistic" else job.y)
    options = {
        "early_exit": False, "max_iters": NO_CAP, "n_threads": threads, "progress_bar": False,
    }  # fmt: skip

    def path(_: None) -> Answer:
        state = ad.grpnet(X, family, lmda_path=job.lams, **options)
        return lambda: (state.betas.toarray(), np.array(state.intercepts))

    def cross_validation(_: None) -> Answer:
        found = ad.cv_grpnet(
            X, family, min_ratio=job.lams[-1] / job.lams[0], lmda_path_size=len(job.lams),
            n_folds=job.fold_count, seed=FOLD_SEED, **options,
        )  # fmt: skip
        np.testing.assert_allclose(found.lmdas, job.lams, rtol=1e-3)  # it finds its own grid
        ad.grpnet(X, family, lmda_path=job.lams[: found.best_idx + 1], **options)
        return _no_path

    return cross_validation if validate else path


def sklearn_lasso(job: Job) -> Run:
    from sklearn.linear_model import lasso_path

    X, y, options = centred_problem(job)

    def run(_: None) -> Answer:
        x = lasso_path(X, y, alphas=job.lams, **options)[1].T
        return lambda: with_intercepts(job, x)

    return run


def sklearn_logistic(job: Job) -> Run:
    """Saga is its only solver for an l1 penalty that leaves the intercept free."""
    from sklearn.linear_model import LogisticRegression

    def run(_: None) -> Answer:
        model = LogisticRegression(l1_ratio=1, solver="saga", warm_start=True, random_state=0)
        x, intercepts = [], []
        for lam in job.lams:
            model.set_params(C=1 / (lam * len(job.y))).fit(job.X, job.y)
            x.append(model.coef_.T.copy())
            intercepts.append(model.intercept_.copy())
        return lambda: (np.squeeze(x), np.squeeze(intercepts))

    return run


def sklearn_cv(job: Job, cores: int) -> Run:
    from sklearn.linear_model import LassoCV, LogisticRegressionCV

    if job.model == "lasso":
        return _fitting(LassoCV(alphas=job.lams, cv=job.splits, n_jobs=cores), job)
    training_rows = len(job.y) * (1 - 1 / job.fold_count)
    model = LogisticRegressionCV(
        Cs=1 / (job.lams * training_rows), l1_ratios=[1], solver="saga", scoring="neg_log_loss",
        cv=job.splits, n_jobs=cores, random_state=0,
    )  # fmt: skip
    return _fitting(model, job)


def celer(job: Job) -> Run:
    from celer import celer_path

    X, y, options = centred_problem(job)

    def run(_: None) -> Answer:
        x = celer_path(X, y, "lasso", alphas=job.lams, **options)[1].T
        return lambda: with_intercepts(job, x)

    return run


def celer_cv(job: Job) -> Run:
    from celer import LassoCV

    return _fitting(LassoCV(alphas=job.lams, cv=job.splits, n_jobs=CORES), job)


def _skglm_parts(job: Job) -> tuple[object, object]:
    from skglm import datafits, solvers

    if job.model == "lasso":
        return datafits.Quadratic(), solvers.AndersonCD(warm_start=True)
    datafit = datafits.Logistic() if job.model == "logistic" else datafits.Poisson()
    return datafit, solvers.ProxNewton(warm_start=True)


def skglm(job: Job) -> Run:
    """Warm starts as in its own `path`, which only one of its solvers has."""
    from skglm.penalties import L1

    datafit, solver = _skglm_parts(job)

    def run(_: None) -> Answer:
        table, Xw = np.zeros((len(job.lams), job.X.shape[1] + 1)), np.zeros(len(job.y))
        for k, lam in enumerate(job.lams):
            table[k] = solver.solve(job.X, job.y, datafit, L1(lam), table[k - 1].copy(), Xw)[0]
        return lambda: (table[:, :-1], table[:, -1])

    return run


def skglm_cv(job: Job) -> Run:
    """On one core, since further processes would each compile it anew."""
    from skglm.cv import GeneralizedLinearEstimatorCV
    from skglm.penalties import L1

    datafit, solver = _skglm_parts(job)
    model = GeneralizedLinearEstimatorCV(
        datafit, L1(1.0), solver, alphas=job.lams, cv=job.fold_count, random_state=FOLD_SEED
    )
    return _fitting(model, job)


def default_estimator(job: Job, module: str) -> Run:
    name = "LassoCV" if job.model == "lasso" else "LogisticRegressionCV"
    return _fitting(getattr(import_module(module), name)(), job)
