"""The folds of `LogisticRegressionCV`: the rows to fit on, and a way to score fits on the rest."""

import copy
import inspect
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.model_selection import StratifiedKFold
from sklearn.utils import _safe_indexing

from farsa.arrays import Array, Indices, Vector
from farsa.cluster.parts import Parts
from farsa.estimators.shared.classifier import ClassLosses
from farsa.estimators.shared.linear import Data
from farsa.selection.class_scores import summed_scores
from farsa.selection.folds import make_splits

ROW_MEANS = ("accuracy", "neg_log_loss")  # scores that can be summed over blocks of rows


class Fold(NamedTuple):
    train: Parts  # how often each row is fitted on
    score: Callable[[Vector], Vector]  # of tables, one a fit


def splitter_for(cv: Any, codes: Parts) -> Any:
    """By default five stratified folds, or fewer if no class has five rows."""
    if cv is None:
        cv = max(2, min(5, codes.total(np.bincount).max()))
    return StratifiedKFold(cv) if isinstance(cv, numbers.Integral) else cv


def local_folds(
    pairs: list[tuple[Array, Array]],
    data: Data,
    codes: Parts,
    scoring: Any,
    model: Any,
    metadata: dict[str, Any],
) -> list[Fold]:
    """`scoring` is one of `ROW_MEANS` or a scorer, which gets `model` and the `metadata`."""
    folds, every_row = [], np.arange(len(data.y))
    weights = metadata.get("sample_weight")

    def counts(rows: Array) -> Parts:
        uses = np.bincount(rows, minlength=len(every_row))
        uses = uses.astype(np.min_scalar_type(uses.max()))  # all folds' are held at once
        return codes.split(uses, "cv")

    for index, pair in enumerate(pairs):
        train, test = (
            every_row[rows] if len(rows) else every_row[:0] for rows in map(np.asarray, pair)
        )
        if not (len(test) if weights is None else weights[test].any()):
            raise ValueError(f"fold {index} of cv tests on no row with any weight")
        if scoring in ROW_MEANS:
            rows = Data(codes.split(data.X, "X"), codes, weights, data.offset)
            score = partial(_mean_scores, rows, counts(test), scoring)
        else:
            scorer = _with_labels(scoring, model.classes_)
            score = partial(_scores_in_turn, scorer, model, data, test, metadata)
        folds.append(Fold(counts(train), score))
    return folds


def cluster_folds(losses: ClassLosses, weights: Any, count: int, scoring: Any) -> list[Fold]:
    """Each block deals out its own rows, class by class."""
    if scoring not in ROW_MEANS:
        raise ValueError(
            f"with a Dask X, scoring must be 'accuracy' or 'neg_log_loss', not {scoring!r}"
        )
    if losses.whole.loss is None:
        raise ValueError("with a Dask X, at least two classes must have some weight")
    rows = losses.data._replace(weights=losses.data.X.split(weights, "sample_weight"))
    splits = make_splits(losses.whole.loss, count, seed=0)
    return [Fold(train, partial(_mean_scores, rows, test, scoring)) for train, test in splits]


def _mean_scores(rows: Data, test: Parts, scoring: str, tables: Vector) -> Vector:
    sums, weight = rows.X.total(summed_scores, *rows[1:], test, tables, scoring == "neg_log_loss")
    return sums / weight


def _with_labels(scorer: Any, classes: Array) -> Any:
    """A scorer whose metric is told of every class, since a fold's test rows may lack some."""
    metric = getattr(scorer, "_score_func", None)  # a plain function has none
    names = inspect.signature(metric).parameters if metric else {}
    if "labels" not in names:
        return scorer
    labels = {"labels": classes}
    if len(classes) == 2 and "pos_label" in names:
        labels["pos_label"] = classes[1]
    scorer = copy.copy(scorer)
    scorer._kwargs = labels | scorer._kwargs
    return scorer


def _scores_in_turn(
    scorer: Any, model: Any, data: Data, test: Indices, metadata: dict[str, Any], tables: Vector
) -> Vector:
    """`model` takes each of the fits in its turn."""
    X, y, scores = data.X[test], data.y[test], np.empty(len(tables))
    options = {name: _of_rows(given, test, len(data.y)) for name, given in metadata.items()}
    if data.offset is not None:  # a scorer passes on only X, so it joins X with coefficients of 1
        offset = data.offset[test].reshape(len(y), -1)
        X = (
            sp.hstack([X, sp.csr_array(offset)], "csr")
            if sp.issparse(X)
            else np.hstack([X, offset])
        )
        ones = np.broadcast_to(np.eye(tables.shape[1]), (*tables.shape[:2], tables.shape[1]))
        tables = np.concatenate([tables[..., :-1], ones, tables[..., -1:]], axis=-1)
    for index, table in enumerate(tables):
        model._take(table)
        scores[index] = scorer(model, X, y, **options)
    return scores


def _of_rows(given: Any, rows: Indices, height: int) -> Any:
    is_by_row = not isinstance(given, str | dict) and np.shape(given)[:1] == (height,)
    return _safe_indexing(given, rows) if is_by_row else given
