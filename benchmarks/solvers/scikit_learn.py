import numpy as np
from sklearn import linear_model
from sklearn.covariance import graphical_lasso
from sklearn.decomposition import sparse_encode
from sklearn.svm import LinearSVC

from benchmarks.problems.tasks import Task
from benchmarks.solvers import (
    NO_CAP,
    Answer,
    Run,
    centred,
    fitting,
    from_zero,
    lams_below_largest,
    unless_default,
    with_intercepts,
)


def lasso_path(task: Task, gram: bool = False) -> Run:
    """At a chosen tolerance, without its input checks. At the default, it decides on X'X."""
    X, y, options = centred(task)

    def run(tol: float | None) -> Answer:
        chosen = options | unless_default(tol)
        if tol is not None:
            chosen |= {"check_input": False, "copy_X": False, "precompute": False}
        if gram:
            chosen |= {"precompute": X.T @ X, "Xy": X.T @ y}
        x = linear_model.lasso_path(X, y, alphas=task.lams, **chosen)[1].T
        return lambda: with_intercepts(task, x)

    return run


def lasso(task: Task, lars: bool = False) -> Run:
    """One solve by an estimator."""

    def run(tol: float | None) -> Answer:
        common = {"alpha": task.lams[0], "fit_intercept": False, "max_iter": NO_CAP}
        if lars:
            model = linear_model.LassoLars(fit_path=False, **common)
        else:
            model = linear_model.Lasso(tol=tol, **common)
        x = model.fit(task.X, task.y).coef_
        return lambda: with_intercepts(task, x.reshape(1, -1))

    return run


def classifier(task: Task, solver: str) -> Run:
    """Only saga leaves an intercept free, and only it has warm starts."""

    def run(tol: float | None) -> Answer:
        options = {"fit_intercept": task.intercept, "random_state": 0, **unless_default(tol)}
        model = linear_model.LogisticRegression(
            l1_ratio=1, solver=solver, warm_start=True, **options
        )
        x, intercepts = [], []
        for lam in task.lams:
            model.C = 1 / (lam * len(task.y))
            x.append(model.fit(task.X, task.y).coef_.T.squeeze().copy())
            intercepts.append(np.squeeze(model.intercept_).copy())
        return lambda: (np.array(x), np.array(intercepts))

    return run


def svm(task: Task) -> Run:
    costs = 1 / (lams_below_largest(task) * len(task.y))
    options = {"penalty": "l1", "dual": False, "fit_intercept": False, "random_state": 0}

    def run(tol: float | None) -> Answer:
        models = [LinearSVC(C=C, **options, **unless_default(tol)) for C in costs]
        x = [model.fit(task.X, task.y).coef_[0] for model in models]
        return lambda: from_zero(task, x)

    return run


def cross_validate(task: Task, cores: int) -> Run:
    if task.model == "lasso":
        return fitting(linear_model.LassoCV(alphas=task.lams, cv=task.splits, n_jobs=cores), task)
    training_rows = len(task.y) * (1 - 1 / task.fold_count)
    model = linear_model.LogisticRegressionCV(
        Cs=1 / (task.lams * training_rows), l1_ratios=[1], solver="saga", scoring="neg_log_loss",
        cv=task.splits, n_jobs=cores, random_state=0,
    )  # fmt: skip
    return fitting(model, task)


def estimator(task: Task) -> Run:
    name = "LassoCV" if task.model == "lasso" else "LogisticRegressionCV"
    return fitting(getattr(linear_model, name)(), task)


def encode(task: Task, algorithm: str, cores: int) -> Run:
    signals, dictionary = np.ascontiguousarray(task.y.T), np.ascontiguousarray(task.X.T)
    options = {"algorithm": algorithm, "alpha": task.lams[0] * len(task.y), "n_jobs": cores}

    def run(_: float | None) -> Answer:
        codes = sparse_encode(signals, dictionary, check_input=False, **options)
        return lambda: with_intercepts(task, codes.T[None])

    return run


def graph(task: Task, inner_tol: float) -> Run:
    """It needs so few sweeps that their number is a finer setting than a tolerance."""
    S = task.covariance(free_diagonal=True)

    def run(sweeps: float | None) -> Answer:
        _, x = graphical_lasso(S, task.lams[0], tol=1e-14, enet_tol=inner_tol, max_iter=sweeps)
        return lambda: with_intercepts(task, x[None])

    return run
