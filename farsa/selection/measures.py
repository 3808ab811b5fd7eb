"""The measures by which cross-validation scores a fold's fits on its held-out rows."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.cluster.parts import Parts
from farsa.losses.cox.survival import areas_under_curve
from farsa.rows.block import Block, Table
from farsa.rows.predictions import predict
from farsa.selection.folds import RowData

RowErrors = Callable[[Block, Vector, Vector], Vector]  # given z and y: lambdas by rows
Ranking = Callable[[Block, Vector, Indices, Vector], Vector]  # given z, its rows and their weights


class Fold(NamedTuple):
    whole: RowData
    trained: RowData
    test: Parts  # how often each row is held out
    fits: list[Table]


class Measure(NamedTuple):
    score: Callable[[Fold], Vector]  # for each lambda
    needs: str = ""  # of the loss, in words,
    suits: Callable[[Any], bool] = lambda loss: True  # and as a test
    pair: str = ""  # for a measure that ranks, where larger is better: the rows that it compares


def read_measure(name: Any, loss: RowData) -> Measure:
    if not (isinstance(name, str) and name in MEASURES):
        raise ValueError(f"measure must be one of {', '.join(MEASURES)}, not {name!r}")
    measure = MEASURES[name]
    if not measure.suits(loss):
        raise ValueError(f"measure {name!r} needs {measure.needs}, unlike {type(loss).__name__}")
    if measure.pair and loss.is_remote:
        raise ValueError(f"measure {name!r} ranks all of a fold's rows, so it cannot run on Dask")
    return measure


def _mean_loss(fold: Fold) -> Vector:
    return fold.whole.mean_errors(fold.test, fold.trained, fold.fits)


def _deviance(fold: Fold) -> Vector:
    whole = fold.whole
    floor = 0.0 if whole.floor is None else whole.floor_of(fold.test)
    doubling = 2 if whole.is_mean else 1  # the errors of least squares are whole squares already
    return doubling * (_mean_loss(fold) - floor)


def _mean(errors: RowErrors, fold: Fold) -> Vector:
    whole, trained, test, fits = fold
    return whole.blocks.total(_sum, trained.blocks, test, fits, errors) / whole.weight_of(test)


def _sum(
    block: Block, trained: Block, counts: Array, fits: list[Table], errors: RowErrors
) -> Vector:
    weights = block.weights * counts
    if not len(rows := np.flatnonzero(weights)):
        return np.zeros(sum(len(table) for _, table in fits))
    y, weights = _observed(block, rows), weights[rows]
    return np.concatenate([errors(block, z, y) @ weights for z in predict(trained, rows, fits)])


def _observed(block: Block, rows: Indices) -> Vector:
    """Outputs by rows. A class is 1 in its own rows; of two, only the second has an output."""
    if block.labels is None:
        return block.y.reshape(block.outputs, -1)[:, rows]
    if block.outputs == 1:
        return np.asarray(block.y[None, rows] > 0, np.float64)
    return np.asarray(block.y[rows] == np.arange(block.outputs)[:, None], np.float64)


@np.errstate(over="ignore")  # an infinite error is a fair score
def _powers(power: int, block: Block, z: Vector, y: Vector) -> Vector:
    residuals = block.formula.mean(z.transpose(0, 2, 1)) - y.T
    return np.asarray((abs(residuals) ** power).sum(axis=2), np.float64)


def _is_wrong(block: Block, z: Vector, y: Vector) -> Vector:
    if block.outputs == 1:
        return 1.0 * ((z[:, 0] > 0) != y[0])
    return 1.0 * (z.argmax(axis=1) != y.argmax(axis=0))


def _ranked(ranking: Ranking, fold: Fold) -> Vector:
    def score(block: Block, trained: Block, counts: Array) -> Vector:
        weights = block.weights * counts
        rows = np.flatnonzero(weights)
        pieces = predict(trained, rows, fold.fits)
        return np.concatenate([ranking(block, z, rows, weights[rows]) for z in pieces])

    return fold.whole.blocks.total(score, fold.trained.blocks, fold.test)


def _auc(block: Block, z: Vector, rows: Indices, weights: Vector) -> Vector:
    scores = z[:, 0] if block.outputs == 1 else z[:, 1] - z[:, 0]
    return areas_under_curve(scores, block.y[rows] > 0, weights)


def _concordance(block: Any, z: Vector, rows: Indices, weights: Vector) -> Vector:
    return block.survival.on(rows).concordances(z[:, 0], weights)


def _has_mean(loss: Any) -> bool:
    return loss.link is not None and not _has_times(loss)


def _has_times(loss: Any) -> bool:
    return hasattr(loss, "survival")


MEASURES = {
    "loss": Measure(_mean_loss),
    "deviance": Measure(_deviance),
    "mse": Measure(partial(_mean, partial(_powers, 2)), "a loss that predicts y", _has_mean),
    "mae": Measure(partial(_mean, partial(_powers, 1)), "a loss that predicts y", _has_mean),
    "misclassification": Measure(
        partial(_mean, _is_wrong), "a loss with classes", lambda loss: loss.classes is not None
    ),
    "auc": Measure(
        partial(_ranked, _auc),
        "a loss with two classes",
        lambda loss: loss.classes is not None and len(loss.classes) == 2,
        pair="rows of both classes",
    ),
    "concordance": Measure(
        partial(_ranked, _concordance),
        "a loss with survival times",
        _has_times,
        pair="an event and a row that outlives it",
    ),
}
