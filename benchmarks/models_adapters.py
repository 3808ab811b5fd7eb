"""How each solver of models.py is called.

As in adapters.py, an adapter does what may be done beforehand and returns the call that is timed.
That call returns a function, so that bringing the answer into one form is not timed either.
"""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from adapters import CORES, NO_CAP
from models_tasks import GROUP_SIZE, Fits, Task
from problems import Matrix

Answer = Callable[[], Fits]
Run = Callable[[float], Answer]


def _means(X: Matrix) -> np.ndarray:
    return np.asarray(X.mean(axis=0)).ravel()


def with_intercepts(task: Task, x: np.ndarray) -> Fits:
    """For least squares on centred data."""
    return x, task.y.mean() - np.einsum("kj,j->k", x, _means(task.X))


def centred_problem(task: Task) -> tuple[Matrix, np.ndarray, dict[str, np.ndarray]]:
    """X, y and the options by which scikit-learn's and celer's paths centre a sparse X."""
    X, y = task.X, task.y - task.y.mean()
    if sp.issparse(X):
        return X, y, {"X_offset": _means(X), "X_scale": np.ones(X.shape[1])}
    return np.asfortranarray(X - _means(X)), y, {}


def farsa(task: Task, setting: str = "tol") -> Run:
    import farsa

    X, y = task.X, task.y
    groups = np.arange(X.shape[1]) // GROUP_SIZE
    kinds = {"logistic": farsa.Logistic, "multinomial": farsa.Multinomial}

    def run(tol: float) -> Answer:
        loss = kinds.get(task.model, farsa.LeastSquares)(X, y, intercept=True)
        penalty = farsa.GroupNorm(1.0, groups) if task.model == "group" else 1.0
        lams = task.lams * (len(y) if task.model in ("lasso", "group") else 1)
        path = farsa.path(loss, penalty, lams=lams, progress=False, **{setting: tol})
        return lambda: (path.x, path.intercepts)

    return run


def _adelie_options(task: Task, tol: float, threads: int) -> dict[str, object]:
    starts = task.group_starts
    return {
        "groups": starts, "penalty": np.ones(len(starts)), "lmda_path": task.lams, "tol": tol,
        "early_exit": False, "max_iters": NO_CAP, "n_threads": threads, "progress_bar": False,
    }  # fmt: skip


def adelie(task: Task, threads: int = CORES) -> Run:
    import adelie as ad

    X = (ad.matrix.sparse if sp.issparse(task.X) else ad.matrix.dense)(task.X, n_threads=threads)
    logistic = task.model == "logistic"
    family = ad.glm.binomial((task.y + 1) / 2) if logistic else ad.glm.gaussian(task.y)

    def run(tol: float) -> Answer:
        options = _adelie_options(task, tol, threads)
        state = ad.grpnet(X, family, irls_tol=tol, irls_max_iters=NO_CAP, **options)
        return lambda: (state.betas.toarray(), np.array(state.intercepts))

    return run


def adelie_gram(task: Task) -> Run:
    import adelie as ad

    X, y = np.asfortranarray(task.X - _means(task.X)), task.y

    def run(tol: float) -> Answer:
        options = _adelie_options(task, tol, 1)  # BLAS forms the small matrix on all cores
        state = ad.gaussian_cov((X.T @ X).T / len(y), y @ X / len(y), **options)
        return lambda: with_intercepts(task, state.betas.toarray())

    return run


def skglm(task: Task) -> Run:
    """Warm starts as in its own `path`, which only one of its solvers has."""
    from skglm import datafits, penalties, solvers

    X, y, width = task.X, task.y, task.X.shape[1]
    centred = task.model != "logistic" and not sp.issparse(X)  # faster than fitting the intercept
    if centred:
        X, y = np.asfortranarray(X - _means(X)), y - y.mean()
    if task.model == "group":
        groups = np.append(task.group_starts, width).astype(np.int32), np.arange(width, dtype="i4")
        solver, datafit = solvers.GroupBCD, datafits.QuadraticGroup(*groups)
        ones = np.ones(len(task.group_starts))
        terms = [penalties.WeightedGroupL2(lam, ones, *groups) for lam in task.lams]
    else:
        logistic = task.model == "logistic"
        solver = solvers.ProxNewton if logistic else solvers.AndersonCD
        datafit = datafits.Logistic() if logistic else datafits.Quadratic()
        terms = [penalties.L1(lam) for lam in task.lams]

    def run(tol: float) -> Answer:
        w, Xw, rows = np.zeros(width + (not centred)), np.zeros(len(y)), []
        for lam, penalty in zip(task.lams, terms, strict=True):
            method = solver(tol=tol * lam, fit_intercept=not centred, max_iter=100_000)
            w = method.solve(X, y, datafit, penalty, w, Xw, run_checks=False)[0]
            rows.append(w.copy())
        return lambda: unpack(np.array(rows))

    def unpack(table: np.ndarray) -> Fits:
        return with_intercepts(task, table) if centred else (table[:, :-1], table[:, -1])

    return run


def glum(task: Task) -> Run:
    import tabmat
    from glum import GeneralizedLinearRegressor

    X = tabmat.SparseMatrix(task.X) if sp.issparse(task.X) else tabmat.DenseMatrix(task.X)
    if sp.issparse(task.X):
        _ = X.array_csr  # tabmat builds and keeps this second copy on first use
    family, y = ("binomial", (task.y + 1) / 2) if task.model == "logistic" else ("normal", task.y)

    def run(tol: float) -> Answer:
        model = GeneralizedLinearRegressor(
            alpha=task.lams.tolist(), alpha_search=True, l1_ratio=1, family=family,
            gradient_tol=tol * task.lams[0], copy_X=False, check_input=False,
            force_all_finite=False, max_iter=10_000,
        ).fit(X, y)  # fmt: skip
        return lambda: (model.coef_path_, model.intercept_path_)

    return run


def celer(task: Task) -> Run:
    from celer import celer_path

    X, y, options = centred_problem(task)
    options |= {"pb": "lasso"}
    if task.model == "group":
        sizes = np.diff(task.group_starts, append=X.shape[1]).tolist()
        options |= {"pb": "grouplasso", "groups": sizes}

    def run(tol: float) -> Answer:
        path = celer_path(X, y, alphas=task.lams, tol=tol, prune=True, max_iter=10_000, **options)
        return lambda: with_intercepts(task, path[1].T)

    return run


def glmnet(task: Task, folds: Sequence[int] = (), cores: int = 1) -> Run:
    """A path or, given each row's fold, cross-validation. A tolerance of None is its default.

    An R process holds the data and has warmed up; the timed call costs two lines on a pipe.
    """
    X, sparse = task.X, sp.issparse(task.X)
    process = subprocess.Popen(
        ["Rscript", Path(__file__).with_name("models_glmnet.R"), task.model, str(cores)],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    )  # fmt: skip

    def tell(line: str) -> None:
        print(line, file=process.stdin, flush=True)
        if not process.stdout.readline():
            raise RuntimeError("R stopped; its error is above")

    with tempfile.NamedTemporaryFile() as file:
        header = [*X.shape, X.nnz if sparse else 0, len(task.lams), len(folds)]
        entries = [X.data, X.indices, X.indptr] if sparse else [X.T]
        for part in (header, task.y, task.lams, folds, *entries):
            file.write(np.ascontiguousarray(part, np.float64))
        file.flush()
        tell(file.name)

    def answer() -> Fits:
        with tempfile.NamedTemporaryFile() as file:
            tell(file.name)
            table = np.fromfile(file.name)
        if task.model == "multinomial":  # written class by class
            table = np.moveaxis(table.reshape(len(np.unique(task.y)), -1, X.shape[1] + 1), 0, -1)
        else:
            table = table.reshape(-1, X.shape[1] + 1)
        return table[:, 1:], table[:, 0]

    def run(tol: float | None) -> Answer:
        tell("default" if tol is None else repr(tol))
        return answer

    return run


def saga(task: Task) -> Run:
    from sklearn.linear_model import LogisticRegression

    def run(tol: float) -> Answer:
        model = LogisticRegression(
            C=1 / (task.lams[0] * len(task.y)), l1_ratio=1, solver="saga", tol=tol,
            max_iter=NO_CAP, random_state=0,
        ).fit(task.X, task.y)  # fmt: skip
        return lambda: (model.coef_.T[None], model.intercept_[None])

    return run
