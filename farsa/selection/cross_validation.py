"""Choosing lambda by the error on rows that a fit has not seen."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from farsa.api import Solver, warn_of_failures
from farsa.arrays import Vector
from farsa.kernels import threads
from farsa.result import Result
from farsa.rows.loss import DataLoss
from farsa.selection.fits import Fits
from farsa.selection.folds import Split, make_splits
from farsa.selection.following import follow
from farsa.selection.paths import Path, choose_lams, progress_bar, result_at, stored_path
from farsa.selection.side_by_side import side_by_side


@dataclass(frozen=True)
class CrossValidation:
    """`errors` is folds by lams: the held-out mean loss, or for least squares the mean squared
    error. `path` holds the fits to all rows. `floors` has each fold's error under the saturated
    model, where that is not 0.
    """

    lams: Vector
    errors: Vector = field(repr=False)
    path: Path = field(repr=False)
    floors: Vector | None = field(default=None, repr=False)

    @property
    def mean(self) -> Vector:
        return self.errors.mean(axis=0)

    @property
    def standard_error(self) -> Vector:
        """Of the mean; 0 for a single fold. A fold's floor says nothing about the fit."""
        folds = len(self.errors)
        errors = self.errors if self.floors is None else self.errors - self.floors[:, None]
        return errors.std(axis=0, ddof=min(folds - 1, 1)) / np.sqrt(folds)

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
        return result_at(self.path, self.index_min)

    @property
    def result_1se(self) -> Result:
        return result_at(self.path, self.index_1se)


class Outcome(NamedTuple):
    """Of one path: the fits to all rows, or else a fold's errors."""

    failures: list[Result]
    fits: list[Fits]
    errors: Vector | None = None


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

    def fit(part: Solver, multipliers: Vector, first: Any, poll: Callable[[], None]) -> Outcome:
        stretches = []
        for fits in follow(part, bound, multipliers, first, poll):
            stretches.append(fits)
            advance(len(fits))
        return Outcome([fits.failure for fits in stretches if fits.failure], stretches)

    def validate(index: int, split: Split, poll: Callable[[], None]) -> Outcome:
        part, (train, test) = copy.copy(solver), split
        try:
            part.loss = trained = loss.on_rows(train)
        except ValueError as error:
            raise ValueError(f"without fold {index}, {error}") from None
        share = 1.0 if loss.is_mean else trained.total_weight / loss.total_weight
        failures, stretches, _ = fit(part, lams * share, None, poll)
        tables = [(fits.variables, fits.table) for fits in stretches]
        return Outcome(failures, [], loss.mean_errors(test, trained, tables))

    with threads.limit(solver.threads):
        lams, start = choose_lams(loss, bound, lams, n_lams, lam_ratio)
        tasks = [partial(fit, copy.copy(solver), lams, start)]
        tasks += [partial(validate, index, split) for index, split in enumerate(splits)]
        with progress_bar(len(lams) * len(tasks), progress) as advance:
            whole, *held_out = outcomes = side_by_side(tasks, _work(loss, len(lams)))
        floors = None if loss.floor is None else [loss.floor_of(test) for _, test in splits]
    warn_of_failures([r for each in outcomes for r in each.failures], len(lams) * len(tasks))
    errors, path = np.array([each.errors for each in held_out]), stored_path(lams, whole.fits)
    return CrossValidation(lams, errors, path, None if floors is None else np.array(floors))


def _work(loss: DataLoss, lams: int) -> float:
    """The least for one path: a product with X for each lambda, or half of least squares' X'X."""
    products = lams * loss.costs.product
    return min(products, loss.costs.gram / 2) if loss.constant_hessian else products
