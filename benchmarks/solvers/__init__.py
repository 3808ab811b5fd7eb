"""How each solver is called, a module for each. Only its own environment imports that module.

An adapter takes a task whose matrix already has the wanted layout, does whatever else may be done
beforehand, and returns the call that is timed. That takes a tolerance, or None for the solver's
default, and returns a function, so that bringing the answer into one form is not timed either.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.tasks import Fits, Matrix, Task

Answer = Callable[[], Fits | None]  # None where the call yields no path on all the rows
Run = Callable[[float | None], Answer]

CORES = len(os.sched_getaffinity(0))
NO_CAP = 10**9


def fitting(estimator: Any, task: Task) -> Run:
    def run(_: float | None) -> Answer:
        estimator.fit(task.X, task.y)
        return lambda: None

    return run


def unless_default(tol: float | None, most: int = NO_CAP) -> dict[str, float]:
    """scikit-learn's names for a tolerance, and for a cap that lets the solver meet it."""
    return {} if tol is None else {"tol": tol, "max_iter": most}


def lams_by_steps(task: Task, steps: int) -> np.ndarray:
    """A path's own lambdas, or warm starts that reach a single one in so many steps."""
    return task.lams if task.is_path else np.geomspace(task.largest, task.lams[0], steps + 1)[1:]


def lams_below_largest(task: Task) -> np.ndarray:
    """LIBLINEAR's tolerance is relative to the violation at 0, so it cannot stop at the first."""
    return task.lams[1:] if task.is_path else task.lams


def from_zero(task: Task, solutions: list[np.ndarray]) -> Fits:
    """For those lambdas' solutions, with no intercept."""
    return with_intercepts(task, np.array([np.zeros(task.X.shape[1])] * task.is_path + solutions))


def centred(task: Task) -> tuple[Matrix, np.ndarray, dict[str, np.ndarray]]:
    """For least squares: X and y without the intercept, and the options by which scikit-learn's
    and celer's paths centre a sparse X.
    """
    X, y = task.X, task.y
    if not task.intercept:
        return X, y, {}
    y = np.asfortranarray(y - y.mean(axis=0))
    if sp.issparse(X):
        return X, y, {"X_offset": _means(X), "X_scale": np.ones(X.shape[1])}
    return np.asfortranarray(X - _means(X)), y, {}


def with_intercepts(task: Task, x: np.ndarray) -> Fits:
    """For solutions of `centred`'s problem, or of one with no intercept."""
    if not task.intercept:
        return x, np.zeros(len(x))
    return x, task.y.mean(axis=0) - np.einsum("kj...,j->k...", x, _means(task.X))


def _means(X: Matrix) -> np.ndarray:
    return np.asarray(X.mean(axis=0)).ravel()
