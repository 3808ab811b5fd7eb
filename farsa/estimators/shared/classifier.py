"""The base class of the linear classifiers, and the losses that they minimise."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from farsa.arrays import Array, Indices, Vector, as_vector, sum_by
from farsa.cluster.parts import Parts, as_parts
from farsa.estimators.shared.lazy import blockwise, measured
from farsa.estimators.shared.linear import Data, LinearEstimator, as_table
from farsa.kernels import threads
from farsa.result import Result
from farsa.rows.labels import read_codes

ABSENT = -100.0  # the intercept of a class with no weight, for which the best is minus infinity
MOST_FACTORED = 500  # variables of several classes on principal axes; with more, CG is faster


class LinearClassifier(LinearEstimator, ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Two classes have one row of coefficients, and more have a row each."""

    @blockwise
    def decision_function(self, X: Any, *, offset: Any = None) -> Vector:
        scores = self._linear_predictor(X, offset)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    @blockwise
    def predict(self, X: Any, *, offset: Any = None) -> Array:
        best = self._class_scores(X, offset).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The accuracy."""
        return measured(accuracy_score, y, self.predict(X, offset=offset), sample_weight)

    def sparsify(self) -> Self:
        """Store `coef_` as a sparse matrix."""
        check_is_fitted(self, "coef_")
        self.coef_ = sp.csr_matrix(self.coef_)
        return self

    def densify(self) -> Self:
        """Store `coef_` as an array."""
        self.coef_ = self.sparsify().coef_.toarray()
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = True  # whatever `solver` is
        return tags

    def _class_scores(self, X: Any, offset: Any) -> Vector:
        scores = self._linear_predictor(X, offset)
        return np.hstack([np.zeros_like(scores), scores]) if scores.shape[1] == 1 else scores

    def _encode(self, data: Data) -> Data:
        """Set `classes_`. In the `Parts` returned, y holds each row's place among them, and the
        weights include those of the classes.
        """
        rows = {"y": data.y, "sample_weight": data.weights, "offset": data.offset}
        X, y, weights, offset = as_parts(data.X, **rows)
        labels, totals = map(np.concatenate, zip(*y.total(_label_totals, weights), strict=True))
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"y has only one class, {self.classes_.tolist()[0]!r}; two are needed")
        codes = y.map(_codes, self.classes_)
        if self.class_weight is not None:
            if isinstance(self.class_weight, str) and self.class_weight == "balanced":
                totals = np.bincount(places, totals)
                factors = totals.mean() / np.where(totals > 0, totals, np.inf)
            else:
                factors = compute_class_weight(self.class_weight, classes=self.classes_, y=labels)
            weights = codes.map(_reweighed, weights, factors)
        return Data(X, codes, weights, offset)

    def _check_groups(self, l1_ratios: Any) -> None:
        if self.groups is not None and not np.any(l1_ratios):
            raise ValueError("groups have no effect on a ridge: give an l1 ratio above 0")

    def _take(self, table: Vector) -> None:
        self.coef_, self.intercept_ = table[:, :-1].copy(), table[:, -1].copy()


class ClassLoss(NamedTuple):
    """The loss of the classes that are `present`, or None if only one is."""

    loss: Any
    present: Array
    total_weight: float
    width: int
    basis: Vector | None  # of X's rows, if the loss has their coordinates in it

    def rows_of(self, table: Vector | None) -> Vector | None:
        """Of a table for all classes, the part that the loss has."""
        if table is None:
            return None
        if self.basis is not None:
            with threads.limit(None):
                table = np.column_stack([table[:, :-1] @ self.basis, table[:, -1]])
        return table if len(table) == 1 else table[self.present]

    def table(self, result: Result | None) -> Vector:
        """For all classes, as from `as_table`."""
        if result is not None and self.basis is not None:
            with threads.limit(None):
                result = replace(result, x=self.basis @ result.x)
        if result is not None and self.present.all():
            return as_table(result)
        table = np.zeros((len(self.present), self.width + 1))
        table[~self.present, -1] = ABSENT
        if result is not None:
            table[self.present] = as_table(result)
        return table[1:] - table[:1] if len(table) == 2 else table


class ClassLosses:
    """The loss on all rows, or on those of a fold. `data` is as from `_encode`.

    With an intercept, a class that has no weight there leaves no minimum. The fits then tend to
    that of the other classes alone, with a probability of 0 for this one. That limit is fitted.
    """

    def __init__(
        self, estimator: Any, loss_class: Any, data: Data, classes: int, basis: Vector | None = None
    ) -> None:
        self.estimator, self.loss_class = estimator, loss_class
        self.data, self.classes, self.basis = data, classes, basis

    @cached_property
    def whole(self) -> ClassLoss:
        return self._built(self.data.weights, *self._weigh(self.data.weights))

    def on_rows(self, counts: Parts) -> ClassLoss:
        weights = counts.map(_repeated, self.data.weights)
        present, total = self._weigh(weights)
        if not present.all():
            return self._built(weights, present, total)
        return self.whole._replace(loss=self.whole.loss.on_rows(counts), total_weight=total)

    def _weigh(self, weights: Parts) -> tuple[Array, float]:
        totals = self.data.y.total(_class_totals, weights, self.classes)
        if not totals.any():
            raise ValueError("no row to fit on has any weight")
        return (totals > 0) | (not self.estimator.fit_intercept), float(totals.sum())

    def _built(self, weights: Parts, present: Array, total: float) -> ClassLoss:
        X, codes, _, offset = self.data
        if not present.all():
            codes, offset = codes.map(_renumbered, present), offset.map(_columns, present)
        data = Data(X, codes, weights, offset)
        is_large = self.basis is not None and present.sum() * self.basis.shape[1] > MOST_FACTORED
        options = {"save_hessian": False} if is_large and self.classes > 2 else {}
        loss = self.estimator._loss(self.loss_class, data, **options) if present.sum() > 1 else None
        return ClassLoss(loss, present, total, self.estimator.n_features_in_, self.basis)


# These run on each block of rows.


def _label_totals(y: Any, weights: Any) -> list[tuple[Array, Vector]]:
    """A block's labels, and the weight of each."""
    labels, codes = read_codes(y, len(y), len(y))
    check_classification_targets(labels[codes])
    weights = None if weights is None else as_vector(weights, "sample_weight", len(y))
    return [(labels, sum_by(codes, weights))]


def _codes(y: Any, classes: Array) -> Indices:
    return np.searchsorted(classes, np.ravel(y))


def _class_totals(codes: Indices, weights: Any, classes: int) -> Vector:
    return sum_by(codes, None if weights is None else np.ravel(weights), classes)


def _reweighed(codes: Indices, weights: Any, factors: Vector) -> Vector:
    return _repeated(factors[codes], weights)


def _repeated(counts: Array, weights: Any) -> Vector:
    return counts * (1.0 if weights is None else np.ravel(weights))


def _renumbered(codes: Indices, present: Array) -> Indices:
    """The rows of an absent class have no weight, so any other may stand for it."""
    return np.maximum(np.cumsum(present) - 1, 0)[codes]


def _columns(offset: Any, present: Array) -> Any:
    is_by_class = offset is not None and np.shape(offset)[1:] == present.shape
    return np.asarray(offset)[:, present] if is_by_class else offset
