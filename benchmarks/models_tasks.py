"""The problems of models.py, with objectives that trust no solver."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from problems import ACCURACY, Matrix
from scipy.special import logsumexp

Fits = tuple[np.ndarray, np.ndarray]  # x and the intercept, for each lambda

PATHS = ("logistic", "lasso", "group")
PATH_LENGTH = 100
GROUP_SIZE = 5
LARGE = 1_000_000  # stored entries
CHECKED_TOGETHER = 10  # lambdas


@dataclass(frozen=True)
class Task:
    """For each of `lams`, minimise a mean loss with an intercept, plus lam times the l1 norm.

    The model "group" is least squares under the sum of the 2-norms of runs of GROUP_SIZE columns.
    """

    X: Matrix
    y: np.ndarray
    model: str
    lams: np.ndarray

    @property
    def group_starts(self) -> np.ndarray:
        return np.arange(0, self.X.shape[1], GROUP_SIZE if self.model == "group" else 1)

    def objectives(self, fits: Fits, which: slice = slice(None)) -> np.ndarray:
        x, intercepts = (part[which] for part in fits)
        if self.model == "multinomial":
            own = self.y[:, None] == np.unique(self.y)
            scores = (self.X @ table + row for table, row in zip(x, intercepts, strict=True))
            losses = [np.mean(logsumexp(z, axis=1) - z[own]) for z in scores]
        else:
            z = self._predictors(x) + intercepts[:, None]
            logistic = self.model == "logistic"
            losses = np.mean(np.logaddexp(0, -self.y * z) if logistic else (z - self.y) ** 2 / 2, 1)
        return losses + self.lams[which] * self.norms(x).sum(axis=1)

    def error(self, fits: Fits, optima: np.ndarray) -> float:
        """The largest relative error, or the first one found that is too large."""
        if len(fits[0]) < len(self.lams):  # the solver left the path early
            return np.inf
        errors = []
        for start in reversed(range(0, len(self.lams), CHECKED_TOGETHER)):
            which = slice(start, start + CHECKED_TOGETHER)
            errors.extend((self.objectives(fits, which) - optima[which]) / abs(optima[which]))
            if not np.max(errors) <= ACCURACY:
                break
        if np.min(errors) < -ACCURACY / 10:
            raise RuntimeError(f"the optimum is wrong: a solver is {-np.min(errors):g} below it")
        return float(np.max(errors))

    def norms(self, x: np.ndarray) -> np.ndarray:
        """Of each entry or group, in a row for each of the x."""
        if self.model == "group":
            return np.sqrt(np.add.reduceat(x * x, self.group_starts, axis=1))
        return abs(x).reshape(len(x), -1)

    def _predictors(self, x: np.ndarray) -> np.ndarray:
        if sp.issparse(self.X):
            return (self.X @ x.T).T
        # Not BLAS: its threads would still be spinning during the next timed run.
        used = np.flatnonzero(x.any(axis=0))
        return np.einsum("kj,ij->ki", x[:, used], self.X[:, used])


def make_task(X: Matrix, y: np.ndarray, model: str, length: int = PATH_LENGTH) -> Task:
    if model == "multinomial":
        return Task(X, y, model, np.array([(10 if _is_large(X) else 1) / len(y)]))
    slopes = X.T @ (y - y.mean()) / len(y) / (2 if model == "logistic" else 1)
    largest = Task(X, y, model, np.empty(0)).norms(slopes[None]).max()
    ratio = 1e-2 if _is_large(X) else 1e-3
    return Task(X, y, model, np.geomspace(largest, largest * ratio, length))


def _is_large(X: Matrix) -> bool:
    return X.shape[1] > X.shape[0] or X.size > LARGE
