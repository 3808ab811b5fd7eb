"""The folds of `LogisticRegressionCV`: the rows to fit on, and a way to score fits on the rest."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import log_softmax
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv

from farsa.arrays import Array, Vector
from farsa.cluster.parts import Parts
from farsa.estimators.cluster import fold_count
from farsa.estimators.logistic import LogisticRegression
from farsa.rows.block import Block
from farsa.rows.loss import DataLoss
from farsa.selection.folds import make_splits

Fold = tuple[Parts, Callable[[Vector], Vector]]  # which scores ratios by Cs of tables

ROW_MEANS = (None, "accuracy", "neg_log_loss")  # scores that can be summed over blocks of rows
LEAST_LOG = np.log(np.finfo(np.float64).eps)  # where scikit-learn's log loss clips a probability
SCORED_TOGETHER = 2**18  # rows times fits times classes, which keeps the temporaries in cache


def local_folds(
    loss: DataLoss, X: Any, y: Array, weights: Vector | None, cv: Any, scoring: Any
) -> Iterator[Fold]:
    """By default five stratified folds, or fewer if no class has five rows."""
    classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    scorer = None if scoring in ROW_MEANS else check_scoring(scoring=scoring)
    splitter = check_cv(max(2, min(5, counts.max())) if cv is None else cv, y, classifier=True)

    def score(test: Array, tables: Vector) -> Vector:
        held = None if weights is None else weights[test]
        if scorer is not None:
            options = {} if held is None else {"sample_weight": held}
            return _scores_in_turn(scorer, X[test], y[test], options, classes, tables)
        sums, weight = _summed_scores(X[test], codes[test], held, scoring, tables)
        return sums / weight

    for index, (train, test) in enumerate(splitter.split(X, y)):
        if len(absent := classes[np.bincount(codes[train], minlength=len(classes)) == 0]):
            raise ValueError(f"fold {index} of cv trains on no row of the class {absent[0]}")
        if not (len(y[test]) if weights is None else weights[test].any()):
            raise ValueError(f"fold {index} of cv tests on no row with any weight")
        uses = np.bincount(np.arange(len(y))[train], minlength=len(y))
        uses = uses.astype(np.min_scalar_type(uses.max()))  # all folds' are held at once
        yield loss.blocks.split(uses, "cv"), partial(score, test)


def cluster_folds(loss: DataLoss, weights: Any, cv: Any, scoring: Any) -> Iterator[Fold]:
    """Each block deals out its own rows, class by class."""
    if scoring not in ROW_MEANS:
        raise ValueError(
            f"with a Dask X, scoring must be 'accuracy' or 'neg_log_loss', not {scoring!r}"
        )
    weights = loss.blocks.split(weights, "sample_weight")

    def score(test: Parts, tables: Vector) -> Vector:
        sums, weight = loss.blocks.total(_scores_of_share, test, weights, scoring, tables)
        return sums / weight

    for train, test in make_splits(loss, fold_count(cv), seed=0):
        yield train, partial(score, test)


def _scores_in_turn(
    scorer: Any, X: Any, y: Array, options: dict[str, Any], classes: Array, tables: Vector
) -> Vector:
    model, scores = LogisticRegression(), np.empty(tables.shape[:2])
    model.classes_ = classes
    for place in np.ndindex(scores.shape):
        model._take(tables[place])
        scores[place] = scorer(model, X, y, **options)
    return scores


def _scores_of_share(
    block: Block, test: Array, weights: Any, scoring: Any, tables: Vector
) -> tuple[Vector, float]:
    if not test.any():
        return np.zeros(tables.shape[:2]), 0.0
    codes = np.maximum(block.y[test], 0).astype(np.intp)  # two classes are held as -1 and 1
    weights = None if weights is None else np.ravel(weights)[test]
    return _summed_scores(block.data.explicit()[test], codes, weights, scoring, tables)


def _summed_scores(
    X: Any, codes: Array, weights: Vector | None, scoring: Any, tables: Vector
) -> tuple[Vector, float]:
    """Each table's weighted sum over the rows, and the sum of the weights."""
    weights = np.ones(len(codes)) if weights is None else weights
    outputs, stacked = tables.shape[2], tables.reshape(-1, tables.shape[3])
    coefficients, intercepts = np.ascontiguousarray(stacked[:, :-1].T), stacked[:, -1]
    sums, height = np.zeros(len(stacked) // outputs), max(1, SCORED_TOGETHER // len(stacked))
    for start in range(0, len(codes), height):
        rows = slice(start, start + height)
        z = (X[rows] @ coefficients + intercepts).reshape(-1, len(sums), outputs)
        by_row = (_log_chances if scoring == "neg_log_loss" else _hits)(z, codes[rows, None])
        # Not BLAS, whose order of summation differs between columns and would break ties.
        sums += (weights[rows, None] * by_row).sum(axis=0)
    return sums.reshape(tables.shape[:2]), float(weights.sum())


def _hits(z: Vector, codes: Array) -> Array:
    """z is rows by fits by outputs, of which two classes have one."""
    return (z[..., 0] > 0 if z.shape[2] == 1 else z.argmax(axis=2)) == codes


def _log_chances(z: Vector, codes: Array) -> Vector:
    if z.shape[2] == 1:
        logs = -np.logaddexp(0, (1 - 2 * codes) * z[..., 0])
    else:
        logs = np.take_along_axis(log_softmax(z, axis=2), codes[..., None], axis=2)[..., 0]
    return np.maximum(logs, LEAST_LOG)
