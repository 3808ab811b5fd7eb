"""Choosing lambda by the error on rows that a fit has not seen."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from farsa.api import Solver, warn_of_failures
from farsa.arrays import Indices, Vector, as_flag
from farsa.kernels import threads
from farsa.result import Result
from farsa.rows import predictions
from farsa.selection.fits import Fits
from farsa.selection.folds import RowData, Split, make_splits
from farsa.selection.following import follow
from farsa.selection.measures import MEASURES, Fold, read_measure
from farsa.selection.paths import (
    Path,
    bind_for_path,
    choose_lams,
    progress_bar,
    result_at,
    stored_path,
)
from farsa.selection.side_by_side import Poll, side_by_side
from farsa.selection.summaries import spell_cross_validation
from farsa.terms.loss import Loss


@dataclass(frozen=True, repr=False)
class CrossValidation:
    """`errors` is folds by lams, in the `measure`; a fold that has no score is NaN. `path` holds
    the fits to all rows. `floors` has each fold's loss under the saturated model, where that is not
    0.

    With `keep`, `predictions` is lams by rows, and by x's columns if it has any: each row's z from
    the fit that did not see it. `folds` has that fold's number.
    """

    lams: Vector
    errors: Vector
    path: Path
    floors: Vector | None = None
    measure: str = "loss"
    predictions: Vector | None = None
    folds: Indices | None = None

    @property
    def mean(self) -> Vector:
        return self.errors[self._scored].mean(axis=0)

    @property
    def standard_error(self) -> Vector:
        """Of the mean; 0 for a single fold. A fold's floor says nothing about the fit."""
        errors = self.errors if self.floors is None else self.errors - self.floors[:, None]
        errors = errors[self._scored]
        return errors.std(axis=0, ddof=min(len(errors) - 1, 1)) / np.sqrt(len(errors))

    @property
    def index_min(self) -> int:
        """Of the best mean: the least error, or the greatest AUC or concordance."""
        return int(np.argmin(self._badness))

    @property
    def index_1se(self) -> int:
        """Of the largest lambda whose mean is within one standard error of the best."""
        badness = self._badness
        return int(np.argmax(badness <= (badness + self.standard_error)[self.index_min]))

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

    @property
    def feature_names(self) -> list[str] | None:
        return self.path.feature_names

    def __repr__(self) -> str:
        choices = {
            "min": (self.index_min, self.result_min),
            "1se": (self.index_1se, self.result_1se),
        }
        measure = None if self.measure == "loss" else self.measure
        return spell_cross_validation(
            self.lams, len(self.errors), self.mean, self.standard_error, choices, measure
        )

    @property
    def _scored(self) -> Indices:
        return np.flatnonzero(~np.isnan(self.errors).all(axis=1))

    @property
    def _badness(self) -> Vector:
        return -self.mean if MEASURES[self.measure].pair else self.mean


class Outcome(NamedTuple):
    """Of one path: the fits to all rows, or else what a fold makes of its held-out rows."""

    failures: list[Result]
    fits: list[Fits]
    errors: Vector | None = None
    predicted: Any = None


def cross_validate(
    loss: Loss,
    penalty: Any = 1.0,
    *,
    folds: Any = 5,
    seed: int = 0,
    measure: str = "loss",
    keep: bool = False,
    lams: Any = None,
    n_lams: int = 100,
    lam_ratio: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> CrossValidation:
    """Fit a path to all rows and one without each fold, side by side on the threads.

    Each fold is centred and standardised by its own training rows. Under `LeastSquares`, a sum,
    its lambdas shrink with its fraction of the weight.

    Args:
        folds: a count, for folds drawn from `seed` and stratified by class; or a fold label for
            each row; or pairs of training and test rows.
        measure: "loss" (the mean loss, or for least squares the mean squared error), "deviance",
            "mse", "mae", "misclassification", "auc" or "concordance".
        keep: keep the held-out predictions.
        lams, n_lams, lam_ratio, progress, settings: as for `path`.
    """
    solver, whole = Solver(loss, **settings), _with_rows(loss)
    scoring, keep = read_measure(measure, whole), as_flag(keep, "keep")
    bound, splits = bind_for_path(solver, penalty), make_splits(whole, folds, seed)

    def fit(follower: Callable[[Poll], Any], poll: Poll) -> Outcome:
        stretches = []
        for fits in follower(poll):
            stretches.append(fits)
            advance(len(fits))
        return Outcome([fits.failure for fits in stretches if fits.failure], stretches)

    def validate(index: int, split: Split, poll: Poll) -> Outcome:
        part, (train, test) = copy.copy(solver), split
        try:
            trained: Any = whole.on_rows(train)
        except ValueError as error:
            raise ValueError(f"without fold {index}, {error}") from None
        part.loss = trained
        fraction = 1.0 if whole.is_mean else trained.total_weight / whole.total_weight
        # Bounds are in the units of x, so the penalty depends on the fold's own scales.
        outcome = fit(partial(follow, part, part.bind(penalty), lams * fraction, None), poll)
        tables = [(fits.variables, fits.table) for fits in outcome.fits]
        kept = trained.blocks.total(predictions.held_out, test, tables) if keep else None
        return Outcome(
            outcome.failures, [], scoring.score(Fold(whole, trained, test, tables)), kept
        )

    with threads.limit(solver.threads):
        lams, start = choose_lams(loss, bound, lams, n_lams, lam_ratio)
        if solver.may_propose:
            solver.loss = whole = whole.for_folds(len(lams) * (len(splits) + 1))  # type: ignore[assignment]
        tasks = [partial(fit, partial(follow, copy.copy(solver), bound, lams, start))]
        tasks += [partial(validate, index, split) for index, split in enumerate(splits)]
        with progress_bar(len(lams) * len(tasks), progress) as advance:
            on_all, *held_out = outcomes = side_by_side(tasks, _work(loss, len(lams)))
        has_floors = measure == "loss" and whole.floor is not None
        floors = np.array([whole.floor_of(test) for _, test in splits]) if has_floors else None
    errors, path = np.array([each.errors for each in held_out]), stored_path(lams, on_all.fits)
    if scoring.pair and np.isnan(errors).all():
        raise ValueError(f"measure {measure!r} needs a fold with {scoring.pair}: use fewer folds")
    warn_of_failures([r for each in outcomes for r in each.failures], len(lams) * len(tasks))
    kept = predictions.combine([each.predicted for each in held_out], whole.height) if keep else ()
    return CrossValidation(lams, errors, path, floors, measure, *kept)


def _with_rows(loss: object) -> RowData:
    if not isinstance(loss, RowData):
        raise ValueError(f"cross_validate needs a loss with rows; {type(loss).__name__} has none")
    return loss


def _work(loss: Loss, lams: int) -> float:
    """The least for one path: a product with X for each lambda, or half of least squares' X'X."""
    products = lams * loss.costs.product
    return min(products, loss.costs.gram / 2) if loss.constant_hessian else products
