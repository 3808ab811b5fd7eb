"""Choosing lambda by the error on rows that a fit has not seen."""

import copy
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from farsa.api import Solver, warn_unless_converged
from farsa.arrays import Vector
from farsa.kernels import threads
from farsa.losses.data import DataLoss
from farsa.result import Result
from farsa.selection.folds import Split, make_splits
from farsa.selection.paths import Path, choose_lams, follow, progress_bar


@dataclass(frozen=True)
class CrossValidation:
    """`errors` is folds by lams: the held-out mean loss, or for least squares the mean squared
    error. `path` holds the fits to all rows.
    """

    lams: Vector
    errors: Vector = field(repr=False)
    path: Path = field(repr=False)

    @property
    def mean(self) -> Vector:
        return self.errors.mean(axis=0)

    @property
    def standard_error(self) -> Vector:
        """Of the mean; 0 for a single fold."""
        folds = len(self.errors)
        return self.errors.std(axis=0, ddof=min(folds - 1, 1)) / np.sqrt(folds)

    @property
    def index_min(self) -> int:
        return int(np.argmin(self.mean))

    @property
    def index_1se(self) -> int:
        """Of the largest lambda whose error is within one standard error of the least."""
        return int(np.argmax(self.mean <= (self.mean + self.standard_error)[self.index_min]))

    @property
    def lam_min(self) -> float:
        return float(self.lams[self.index_min])

    @property
    def lam_1se(self) -> float:
        return float(self.lams[self.index_1se])

    @property
    def result_min(self) -> Result:
        return self.path.results[self.index_min]

    @property
    def result_1se(self) -> Result:
        return self.path.results[self.index_1se]


def cross_validate(
    loss: DataLoss,
    penalty: Any = 1.0,
    *,
    folds: Any = 5,
    seed: int = 0,
    lams: Any = None,
    n_lams: int = 100,
    lam_ratio: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> CrossValidation:
    """Fit a path to all rows and one without each fold, side by side on the threads.

    Each fold is centred and standardised by its own training rows. Under `LeastSquares`, a sum,
    its lambdas shrink with its share of the weight.

    Args:
        folds: a count, for folds drawn from `seed` and stratified by class; or a fold label for
            each row; or pairs of training and test rows.
        lams, n_lams, lam_ratio, progress, settings: as for `path`.
    """
    solver = Solver(loss, **settings)
    if not isinstance(loss, DataLoss):
        raise ValueError(f"cross_validate needs a loss with rows; {type(loss).__name__} has none")
    bound, splits = solver.bind(penalty), make_splits(loss, folds, seed)
    with threads.limit(solver.threads):
        lams, start = choose_lams(loss, bound, lams, n_lams, lam_ratio)
        workers = min(threads.current(), len(splits) + 1)
        each, abandoned = threads.current() // workers, threading.Event()

    def fit(part: Solver, multipliers: Vector, first: Any = None) -> list[Result]:
        results = []
        with threads.limit(each):
            for result in follow(part, bound, multipliers, first):
                if abandoned.is_set():
                    raise InterruptedError
                results.append(result)
                bar.update()
        return results

    def validate(index: int, split: Split) -> tuple[Vector, list[Result]]:
        part, (train, test) = copy.copy(solver), split
        with threads.limit(each):
            try:
                part.loss = loss.on_rows(train)
            except ValueError as error:
                raise ValueError(f"without fold {index}, {error}") from None
            share = 1.0 if loss.is_mean else part.loss.total_weight / loss.total_weight
            results = fit(part, lams * share)
            errors = loss.mean_errors(test, [(result.x, result.intercept) for result in results])
        return errors, [replace(result, x=result.x[:0].copy()) for result in results]

    total = len(lams) * (len(splits) + 1)
    with progress_bar(total, progress) as bar, ThreadPoolExecutor(workers) as pool:
        try:
            whole = pool.submit(fit, solver, lams, start)
            errors, fits = zip(*pool.map(validate, range(len(splits)), splits), strict=True)
            results = whole.result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
    warn_unless_converged(*chain(results, *fits))
    return CrossValidation(lams, np.array(errors), Path(lams, results))
