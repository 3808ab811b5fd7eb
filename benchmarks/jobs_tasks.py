"""The problems of jobs.py: a grid of lambdas, folds, and the error that a path leaves."""

from dataclasses import dataclass

import numpy as np
from models_tasks import PATH_LENGTH, Fits, Task
from problems import ACCURACY, Matrix
from scipy.special import xlogy

FOLDS = 10
FOLD_SEED = 0
WIDE_RATIO, TALL_RATIO = 1e-2, 1e-3  # the last lambda over the first: glmnet's, and farsa's


@dataclass(frozen=True)
class Job(Task):
    """Its model may also be "poisson", whose loss is half the mean deviance."""

    fold_count: int = FOLDS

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

    def objectives(self, fits: Fits, which: slice = slice(None)) -> np.ndarray:
        if self.model != "poisson":
            return super().objectives(fits, which)
        x, intercepts = (part[which] for part in fits)
        y, z = self.y, self._predictors(x) + intercepts[:, None]
        losses = np.mean(np.exp(z) - y * z + xlogy(y, y) - y, axis=1)
        return losses + self.lams[which] * self.norms(x).sum(axis=1)

    def error(self, fits: Fits, optima: np.ndarray) -> float:
        """The largest relative error of all the lambdas."""
        errors = self.objectives(fits) / optima - 1
        if errors.min() < -ACCURACY / 10:
            raise RuntimeError(f"the optimum is wrong: a solver is {-errors.min():g} below it")
        return float(errors.max())


def make_job(X: Matrix, y: np.ndarray, model: str, length: int = PATH_LENGTH) -> Job:
    response = y[:, None] == np.unique(y) if model in ("logistic", "multinomial") else y
    largest = abs(X.T @ (response - response.mean(axis=0))).max() / len(y)
    ratio = WIDE_RATIO if X.shape[1] > X.shape[0] else TALL_RATIO
    return Job(X, y, model, np.geomspace(largest, largest * ratio, length))
