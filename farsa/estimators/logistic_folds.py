"""The folds of `LogisticRegressionCV`: the loss to fit on, and a way to score fits on the rest."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from farsa.arrays import Array, Vector
from farsa.estimators.cluster import fold_count
from farsa.estimators.logistic import LogisticRegression
from farsa.losses.data import DataLoss
from farsa.losses.share import Share
from farsa.matrices.parts import Parts
from farsa.selection.folds import make_splits

Fold = tuple[DataLoss, Callable[[Vector], Vector]]  # which scores ratios by Cs of tables

BY_BLOCK = (None, "accuracy", "neg_log_loss")  # means over the rows, so they can be summed


def local_folds(
    loss: DataLoss, X: Any, y: Array, weights: Vector | None, cv: Any, scorer: Any
) -> Iterator[Fold]:
    """By default five stratified folds, or fewer if no class has five rows."""
    classes, counts = np.unique(y, return_counts=True)
    splitter = check_cv(max(2, min(5, counts.max())) if cv is None else cv, y, classifier=True)
    for index, (train, test) in enumerate(splitter.split(X, y)):
        if len(absent := np.setdiff1d(classes, y[train])):
            raise ValueError(f"fold {index} of cv trains on no row of the class {absent[0]}")
        uses = np.bincount(np.arange(len(y))[train], minlength=len(y))
        options = {} if weights is None else {"sample_weight": weights[test]}
        score = partial(_scores, partial(_judge, scorer, X[test], y[test], options), classes)
        yield loss.on_rows(loss.shares.split(uses, "cv")), score


def cluster_folds(loss: DataLoss, weights: Any, cv: Any, scoring: Any) -> Iterator[Fold]:
    """Each block deals out its own rows, class by class."""
    if scoring not in BY_BLOCK:
        raise ValueError(
            f"with a Dask X, scoring must be 'accuracy' or 'neg_log_loss', not {scoring!r}"
        )
    weights = loss.shares.split(weights, "sample_weight")
    for train, test in make_splits(loss, fold_count(cv), seed=0):
        yield loss.on_rows(train), partial(_mean_scores, loss, test, weights, scoring)


def _judge(scorer: Any, X: Any, y: Array, options: dict[str, Any], model: Any) -> float:
    return scorer(model, X, y, **options)


def _scores(score: Callable[[Any], float], classes: Any, tables: Vector) -> Vector:
    model, scores = LogisticRegression(), np.empty(tables.shape[:2])
    model.classes_ = classes
    for place in np.ndindex(scores.shape):
        model._take(tables[place])
        scores[place] = score(model)
    return scores


def _mean_scores(
    loss: DataLoss, test: Parts, weights: Parts, scoring: Any, tables: Vector
) -> Vector:
    sums, weight = loss.shares.total(_summed_scores, test, weights, scoring, tables)
    return sums / weight


def _summed_scores(
    share: Share, test: Array, weights: Any, scoring: Any, tables: Vector
) -> tuple[Vector, float]:
    if not test.any():
        return np.zeros(tables.shape[:2]), 0.0
    X, weights = (
        share.data.explicit()[test],
        np.ravel(weights)[test] if weights is not None else None,
    )
    codes = np.maximum(share.y[test], 0).astype(np.intp)  # two classes are held as -1 and 1

    def score(model: LogisticRegression) -> float:
        logs = model.predict_log_proba(X)
        by_row = (
            logs[np.arange(len(codes)), codes]
            if scoring == "neg_log_loss"
            else logs.argmax(1) == codes
        )
        return float(by_row.sum() if weights is None else by_row @ weights)

    return _scores(score, None, tables), float(len(codes) if weights is None else weights.sum())
