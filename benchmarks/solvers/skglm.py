import numpy as np
import scipy.sparse as sp
from skglm import datafits, penalties, solvers
from skglm.cv import GeneralizedLinearEstimatorCV

from benchmarks.problems.losses import HUBER_DELTA
from benchmarks.problems.tasks import FOLD_SEED, Fits, Task
from benchmarks.solvers import Answer, Run, centred, fitting, with_intercepts

MOST_ITERATIONS = 100_000


def _parts(task: Task) -> tuple[type, object, list[object]]:
    """The solver's class, the loss, and the penalty at each lambda."""
    if task.model == "group":
        width, ones = task.X.shape[1], np.ones(len(task.group_starts))
        groups = np.append(task.group_starts, width).astype("i4"), np.arange(width, dtype="i4")
        terms = [penalties.WeightedGroupL2(lam, ones, *groups) for lam in task.lams]
        return solvers.GroupBCD, datafits.QuadraticGroup(*groups), terms
    solver, datafit = {
        "lasso": (solvers.AndersonCD, datafits.Quadratic()),
        "huber": (solvers.AndersonCD, datafits.Huber(HUBER_DELTA)),
        "multitask": (solvers.MultiTaskBCD, datafits.QuadraticMultiTask()),
        "logistic": (solvers.ProxNewton, datafits.Logistic()),
        "poisson": (solvers.ProxNewton, datafits.Poisson()),
        "gamma": (solvers.ProxNewton, datafits.Gamma()),
        "cox": (solvers.ProxNewton, datafits.Cox(use_efron=False)),
    }[task.model]
    norm = penalties.L2_1 if task.model == "multitask" else penalties.L1
    return solver, datafit, [norm(lam) for lam in task.lams]


def fit(task: Task, gram: bool = False) -> Run:
    """Warm starts as in its own `path`, which only some of its solvers have."""
    (solver, datafit, terms), X, y = _parts(task), task.X, task.y
    options = {"fit_intercept": task.intercept}
    if task.model in ("lasso", "group", "multitask") and not sp.issparse(X):
        (X, y, _), options = centred(task), {"fit_intercept": False}  # which is faster
    if gram:
        solver, datafit, options = (
            solvers.GramCD,
            None,
            options | {"greedy_cd": False, "use_acc": True},
        )
    responses = y.shape[1:] if task.model == "multitask" else ()
    units = task.lams if task.is_path else [task.largest]  # its tolerance is absolute

    def run(tol: float | None) -> Answer:
        w, rows = np.zeros((X.shape[1] + options["fit_intercept"], *responses)), []
        Xw = np.zeros((len(y), *responses))
        for unit, penalty in zip(units, terms, strict=True):
            stopping = {} if tol is None else {"tol": tol * unit, "max_iter": MOST_ITERATIONS}
            method = solver(**options, **stopping)
            w = method.solve(X, y, datafit, penalty, w, Xw, run_checks=False)[0]
            rows.append(w.copy())
        return lambda: unpack(np.array(rows))

    def unpack(table: np.ndarray) -> Fits:
        if options["fit_intercept"]:
            return table[:, :-1], table[:, -1]
        return with_intercepts(task, table)

    return run


def cross_validate(task: Task) -> Run:
    """On one core, since further processes would each compile it anew."""
    solver, datafit, terms = _parts(task)
    model = GeneralizedLinearEstimatorCV(
        datafit, terms[0], solver(warm_start=True), alphas=task.lams, cv=task.fold_count,
        random_state=FOLD_SEED,
    )  # fmt: skip
    return fitting(model, task)
