import numpy as np
import scipy.sparse as sp
import tabmat
from glum import GeneralizedLinearRegressor

from benchmarks.problems.tasks import BOUNDS, Task
from benchmarks.solvers import Answer, Run


def fit(task: Task) -> Run:
    X = tabmat.SparseMatrix(task.X) if sp.issparse(task.X) else tabmat.DenseMatrix(task.X)
    if sp.issparse(task.X):
        _ = X.array_csr  # tabmat builds and keeps this second copy on first use
    y = (task.y + 1) / 2 if task.model == "logistic" else task.y
    options = {
        "family": {"logistic": "binomial", "gamma": "gamma"}.get(task.model, "normal"),
        "alpha": task.lams.tolist() if task.is_path else task.lams[0],
        "alpha_search": task.is_path, "l1_ratio": 1, "fit_intercept": task.intercept,
        "copy_X": False, "check_input": False, "force_all_finite": False, "max_iter": 10_000,
    }  # fmt: skip
    if task.model == "bounds":
        options["lower_bounds"], options["upper_bounds"] = np.outer(BOUNDS, np.ones(X.shape[1]))

    def run(tol: float | None) -> Answer:
        model = GeneralizedLinearRegressor(gradient_tol=tol * task.largest, **options).fit(X, y)
        if task.is_path:
            return lambda: (model.coef_path_, model.intercept_path_)
        return lambda: ([model.coef_], [model.intercept_])

    return run
