import numpy as np
from celer import LassoCV, celer_path

from benchmarks.problems.tasks import Task
from benchmarks.solvers import Answer, Run, centred, fitting, unless_default, with_intercepts


def fit(task: Task) -> Run:
    X, y, options = centred(task)
    options |= {"pb": "lasso"}
    if task.model == "group":
        sizes = np.diff(task.group_starts, append=X.shape[1]).tolist()
        options |= {"pb": "grouplasso", "groups": sizes}

    def run(tol: float | None) -> Answer:
        stopping = {} if tol is None else unless_default(tol, 10_000) | {"prune": True}
        x = celer_path(X, y, alphas=task.lams, **options, **stopping)[1].T
        return lambda: with_intercepts(task, x)

    return run


def cross_validate(task: Task, cores: int) -> Run:
    return fitting(LassoCV(alphas=task.lams, cv=task.splits, n_jobs=cores), task)
