"""farsa. Building the loss is timed, and so is any change of layout."""

from typing import Any

import numpy as np

import farsa
from benchmarks.problems.losses import HUBER_DELTA
from benchmarks.problems.tasks import BOUNDS, GRAPHS, GROUP_SIZE, Task
from benchmarks.solvers import Answer, Run, fitting, with_intercepts

LOSSES = {  # every other model is least squares, which farsa sums over the rows
    "logistic": ("Logistic", {}),
    "poisson": ("Poisson", {}),
    "multinomial": ("Multinomial", {}),
    "gamma": ("Tweedie", {"power": 2}),
    "huber": ("Huber", {"delta": HUBER_DELTA}),
    "hinge": ("SquaredHinge", {}),
}


def loss_of(task: Task, **options: Any) -> Any:
    if task.model in GRAPHS:
        return farsa.InverseCovariance(task.X)
    if task.model == "cox":
        return farsa.Cox(task.X, *task.y.T, ties="breslow")
    name, shape = LOSSES.get(task.model, ("LeastSquares", {}))
    return getattr(farsa, name)(task.X, task.y, intercept=task.intercept, **shape, **options)


def lams_of(task: Task) -> np.ndarray:
    return task.lams * (1 if task.model in (*LOSSES, *GRAPHS, "cox") else len(task.y))


def _penalty(task: Task, lam: float) -> Any:
    columns = np.arange(task.X.shape[1])
    if task.model == "group":
        return farsa.GroupNorm(lam, columns // GROUP_SIZE)
    if task.model == "multitask":
        return farsa.GroupNorm(lam, columns)
    if task.model == "bounds":
        return farsa.L1(lam, lower=BOUNDS[0], upper=BOUNDS[1])
    return lam * (1 - np.eye(len(columns))) if task.model == "graph-free-diagonal" else lam


def fit(task: Task, validate: bool = False, **settings: Any) -> Run:
    lams = lams_of(task)
    penalty = _penalty(task, 1.0 if task.is_path else lams[0])
    folds = task.folds if validate else None

    def run(tol: float | None) -> Answer:
        loss, chosen = loss_of(task), settings if tol is None else settings | {"tol": tol}
        if not task.is_path:
            result = farsa.solve(loss, penalty, **chosen)
            return lambda: unpack(result.x[None], [result.intercept])
        chosen = chosen | {"lams": lams, "progress": False}
        if validate:
            path = farsa.cross_validate(loss, penalty, folds=folds, **chosen).path
        else:
            path = farsa.path(loss, penalty, **chosen)
        return lambda: unpack(path.x, path.intercepts)

    def unpack(x: np.ndarray, intercepts: Any) -> tuple[np.ndarray, np.ndarray]:
        return (x, np.array(intercepts)) if task.intercept else with_intercepts(task, x)

    return run


def estimator(task: Task) -> Run:
    from farsa.estimators import LassoCV, LogisticRegressionCV  # slow to import

    return fitting(LassoCV() if task.model == "lasso" else LogisticRegressionCV(), task)
