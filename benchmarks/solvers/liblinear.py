"""LIBLINEAR. It has no warm start for l1, and its caps on iterations are compiled in."""

import numpy as np
from liblinear.liblinearutil import parameter, problem, train

from benchmarks.problems.tasks import Task
from benchmarks.solvers import Answer, Run, from_zero, lams_below_largest


def fit(task: Task) -> Run:
    data, solver = problem(task.y, task.X), {"hinge": 5, "logistic": 6}[task.model]
    costs = 1 / (lams_below_largest(task) * len(task.y))

    def run(tol: float | None) -> Answer:
        models = [train(data, parameter(f"-s {solver} -c {C} -e {tol} -q")) for C in costs]
        weights = (np.ctypeslib.as_array(m.w, (m.nr_feature,)) * m.label[0] for m in models)
        return lambda: from_zero(task, list(weights))

    return run
