"""glmnet, glasso and huge. An R process holds the data; a timed call costs two lines on a pipe."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.tasks import BOUNDS, Fits, Matrix, Task
from benchmarks.solvers import Answer, Run, lams_by_steps, with_intercepts

GLMNET_MODELS = {
    "lasso": "y, family = 'gaussian'",
    "bounds": f"y, family = 'gaussian', lower.limits = {BOUNDS[0]}, upper.limits = {BOUNDS[1]}",
    "multitask": "y, family = 'mgaussian'",
    "logistic": "factor(y), family = 'binomial'",
    "multinomial": "factor(y), family = 'multinomial'",
    "poisson": "y, family = 'poisson'",
    "gamma": "y, family = Gamma(link = 'log')",
    "cox": "cbind(time = y[, 1], status = y[, 2]), family = 'cox'",
}


@cache
def _session() -> subprocess.Popen[str]:
    command = ["Rscript", Path(__file__).with_name("session.R")]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _run(code: str) -> None:
    print(code, file=_session().stdin, flush=True)
    if (answer := _session().stdout.readline()) != "done\n":
        raise RuntimeError(f"R says: {answer or 'nothing'}")


def _send(**arrays: Matrix) -> None:
    for name, array in arrays.items():
        shape = f"c({', '.join(map(str, array.shape))})"
        if sp.issparse(array):
            _send(i=array.indices, p=array.indptr, x=array.data)
            _run(f"{name} <- sparseMatrix(i = i, p = p, x = x, dims = {shape}, index1 = FALSE)")
            continue
        with tempfile.NamedTemporaryFile() as file:
            np.asarray(array.T, float).tofile(file.name)
            _run(f"{name} <- read_numbers('{file.name}')")
        if array.ndim > 1:
            _run(f"dim({name}) <- {shape}")


def _fetch(code: str) -> np.ndarray:
    with tempfile.NamedTemporaryFile() as file:
        _run(f"writeBin(as.vector({code}), '{file.name}')")
        return np.fromfile(file.name)


def glmnet(task: Task, steps: int = 1, validate: bool = False, cores: int = 1) -> Run:
    _run("suppressMessages(library(glmnet))")
    _run("glmnet.control(fdev = 0, devmax = 1, mxitnr = 1000)")  # never leave the path early
    _send(X=task.X, y=task.y, lams=lams_by_steps(task, steps), folds=task.folds + 1)
    arguments = f"X, {GLMNET_MODELS[task.model]}, lambda = lams, standardize = FALSE, maxit = 1e9"
    if cores > 1:
        _run(f"doMC::registerDoMC({cores})")
    if validate:
        arguments += f", foldid = folds, parallel = {cores} > 1"

    def run(tol: float | None) -> Answer:
        given = arguments if tol is None else f"{arguments}, thresh = {tol}"
        if task.model == "gamma":  # its Newton steps have a tolerance of their own
            _run(f"glmnet.control(epsnr = {tol})")
        _run(f"fit <- cv.glmnet({given})$glmnet.fit" if validate else f"fit <- glmnet({given})")
        return answer

    def answer() -> Fits:
        width = task.X.shape[1] + task.intercept
        table = _fetch("coefficients_of(fit)").reshape(-1, len(_fetch("fit$lambda")), width)
        table = (np.moveaxis(table, 0, -1) if len(table) > 1 else table[0])[steps - 1 :]
        return (table[:, 1:], table[:, 0]) if task.intercept else with_intercepts(task, table)

    return run


def graph(task: Task, package: str) -> Run:
    free = task.model == "graph-free-diagonal" and package == "glasso"  # huge has no such option
    _run(f"suppressMessages(library({package}))")
    _send(S=task.covariance(free), lam=task.lams)

    def run(tol: float | None) -> Answer:
        if package == "huge":
            _run("x <- huge.glasso(S, lam, verbose = FALSE)$icov[[1]]")
        else:
            _run(f"x <- glasso(S, lam, thr = {tol}, penalize.diagonal = !{int(free)})$wi")
        return lambda: with_intercepts(task, _fetch("as.matrix(x)").reshape(1, *task.X.shape))

    return run
