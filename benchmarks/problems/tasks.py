"""A problem as every solver gets it, and the judge of their answers."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.special import entr, expit
from threadpoolctl import ThreadpoolController

from benchmarks.problems.losses import TERMS, null_residual, response

Matrix = np.ndarray | sp.csr_matrix | sp.csc_matrix
Data = tuple[Matrix, np.ndarray]
Fits = tuple[np.ndarray, np.ndarray]  # x and the intercept, for each lambda

ACCURACY = 1e-6  # a solver has arrived when it is this close to the optimum, relatively
PATH_LENGTH = 100
WIDE_RATIO, TALL_RATIO = 1e-2, 1e-3  # a path's last lambda over its first: glmnet's, and farsa's
FOLDS, FOLD_SEED = 10, 0
GROUP_SIZE = 5
BOUNDS = -0.05, 0.1  # for y and columns of variance 1, so that several are met
JUDGED_TOGETHER = 10  # lambdas, which share a pass over X
GRAPHS = ("graph", "graph-free-diagonal")

_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class Task:
    """For each of `lams`, minimise the model's mean loss plus lam times the l1 norm of x.

    Under "group" the norm sums the 2-norms of runs of GROUP_SIZE columns, under "multitask" those
    of the rows of x, and under "bounds" x is within BOUNDS. For the GRAPHS, X is a covariance S and
    the loss is tr(S x) - log det x.
    """

    X: Matrix
    y: np.ndarray
    model: str
    lams: np.ndarray
    largest: float  # the smallest lambda at which x = 0 is optimal
    intercept: bool = True
    fold_count: int = FOLDS

    @property
    def is_path(self) -> bool:
        return len(self.lams) > 1

    @property
    def group_starts(self) -> np.ndarray:
        return np.arange(0, self.X.shape[1], GROUP_SIZE if self.model == "group" else 1)

    @property
    def folds(self) -> np.ndarray:
        """Each row's, as adelie draws them from the seed, since it alone cannot be given any."""
        order = np.random.RandomState(FOLD_SEED).permutation(len(self.y))
        labels = np.empty(len(order), int)
        for fold, rows in enumerate(np.array_split(order, self.fold_count)):
            labels[rows] = fold
        return labels

    @property
    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        held_out = self.folds == np.arange(self.fold_count)[:, None]
        return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in held_out]

    def covariance(self, free_diagonal: bool) -> np.ndarray:
        """The S that gives the same graph to a solver with this convention."""
        shift = free_diagonal - (self.model == "graph-free-diagonal")
        return self.X + shift * self.lams[0] * np.eye(len(self.X))

    def norms(self, x: np.ndarray) -> np.ndarray:
        """Of each entry or group of one x."""
        if self.model == "group":
            return np.sqrt(np.add.reduceat(x * x, self.group_starts))
        return np.linalg.norm(x, axis=1) if self.model == "multitask" else abs(x)

    def objectives(self, fits: Fits, which: slice = slice(None)) -> np.ndarray:
        x, intercepts = (np.asarray(part)[which] for part in fits)
        x = x.clip(*BOUNDS) if self.model == "bounds" else x
        with _thread_pools().limit(limits=1):  # or BLAS would spin during the next timed run
            if self.model in GRAPHS:
                losses = [_graph_loss(self.covariance(False), x[0])]
            else:
                columns = np.moveaxis(x, 0, -1)
                z = self.X @ columns.reshape(len(columns), -1)
                z = np.moveaxis(z.reshape(len(z), *columns.shape[1:]), -1, 0)
                terms = (TERMS[self.model](self.y, z[k] + b) for k, b in enumerate(intercepts))
                losses = [each.sum() / len(self.y) for each in terms]
        return losses + self.lams[which] * [self.norms(each).sum() for each in x]

    def error(self, fits: Fits, optima: np.ndarray, enough: float = np.inf) -> float:
        """The largest relative error, or the first found that is above `enough`.

        If any objective is clearly below its optimum, the error is that negative one.
        """
        if len(fits[0]) < len(self.lams):  # the solver left the path early
            return np.inf
        errors: list[float] = []
        for start in reversed(range(0, len(self.lams), JUDGED_TOGETHER)):
            which = slice(start, start + JUDGED_TOGETHER)
            found = (self.objectives(fits, which) - optima[which]) / abs(optima[which])
            errors.extend(np.where(np.isnan(found), np.inf, found))
            if max(errors) > enough:
                break
        return float(min(errors) if is_below_optimum(min(errors)) else max(errors))

    def lower_bound(self, x: np.ndarray) -> float:
        """For one logistic or lasso solve with no intercept: the dual value of x's residual."""
        y, z, lam = self.y, self.X @ x, self.lams[0] * len(self.y)
        residual = y * expit(-y * z) if self.model == "logistic" else y - z
        residual *= lam / max(lam, abs(self.X.T @ residual).max())  # now it is feasible
        if self.model == "logistic":
            return float(np.mean(entr(y * residual) + entr(1 - y * residual)))
        return float(np.mean(residual * (y - residual / 2)))


def is_below_optimum(error: float) -> bool:
    """By more than the optimum's own error explains."""
    return error < -ACCURACY / 10


def _graph_loss(S: np.ndarray, x: np.ndarray) -> float:
    try:
        return np.sum(S * x) - 2 * np.log(np.linalg.cholesky((x + x.T) / 2).diagonal()).sum()
    except np.linalg.LinAlgError:
        return np.inf


def make_task(X: Matrix, y: np.ndarray, model: str, rule: str, intercept: bool = True) -> Task:
    """The rule for lambda is like "0.7", "10/N", "max/20", "path", or "path/100" for its end."""
    if model in GRAPHS:
        return Task(X, y, model, np.array([float(rule)]), np.inf, False)
    y = response(model, y)
    slopes = X.T @ null_residual(model, y, intercept) / len(y)
    largest = float(Task(X, y, model, np.empty(0), np.inf).norms(slopes).max())
    top, _, bottom = rule.partition("/")
    if top == "path":
        usual = WIDE_RATIO if X.shape[1] > X.shape[0] else TALL_RATIO
        lams = largest * np.geomspace(1, 1 / int(bottom) if bottom else usual, PATH_LENGTH)
    else:
        lams = np.array([largest / int(bottom) if top == "max" else float(top) / len(y)])
    return Task(X, y, model, lams, largest, intercept)


def toy_task(like: Task) -> Task:
    """A small one of the same model and storage, for warming up."""
    random = np.random.default_rng(0)
    X = random.standard_normal((200, 20)) + random.standard_normal((200, 1))
    if like.model in GRAPHS:
        return make_task(np.corrcoef(X.T), like.y, like.model, "0.3")
    scores = X[:, :3] - X[:, 3:6] + random.standard_normal((200, 3))
    classes = 1.0 + np.digitize(scores[:, 0], [-1, 1])  # positive, so they serve most models
    y = {"cox": np.c_[classes, scores[:, 1] > 0], "multitask": scores, "responses": scores}
    X = sp.csr_matrix(X) if sp.issparse(like.X) else X
    toy = make_task(X, y.get(like.model, classes), like.model, "max/20", like.intercept)
    lams = toy.largest * np.geomspace(1, 1 / 20, 3) if like.is_path else toy.lams
    return Task(X, toy.y, toy.model, lams, toy.largest, toy.intercept, fold_count=3)


def size_in_bytes(X: Matrix) -> int:
    return X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if sp.issparse(X) else X.nbytes


def save(path: Path, X: Matrix, y: np.ndarray) -> None:
    """Write an .npz file, which NumPy 1 and 2 both read."""
    if sp.issparse(X):
        np.savez(path, y=y, data=X.data, indices=X.indices, indptr=X.indptr, shape=X.shape)
    else:
        np.savez(path, y=y, X=X)


def load(path: Path | str) -> Data:
    with np.load(path) as file:
        if "X" in file:
            return file["X"], file["y"]
        arrays = file["data"], file["indices"], file["indptr"]
        return sp.csr_matrix(arrays, tuple(file["shape"])), file["y"]
