"""Logistic regression. scikit-learn's loss is C times a sum, so lam = 1 / (C N)."""

from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

import farsa
from farsa.arrays import Array, Vector, as_vector, sum_by
from farsa.cluster.parts import as_parts
from farsa.estimators.cluster import blockwise, measured
from farsa.estimators.linear import LinearEstimator
from farsa.estimators.parameters import MAX_ITER, POSITIVE, TOL, elastic_net, number
from farsa.rows.labels import read_codes

UNSET = "deprecated"  # scikit-learn's default for `penalty`, which leaves the choice to l1_ratio


class LogisticClassifier(ClassifierMixin, LinearEstimator):  # type: ignore[misc]
    """Binary for two classes, with one row of coefficients; multinomial for more."""

    @blockwise
    def decision_function(self, X: Any) -> Vector:
        scores = self._linear_predictor(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    @blockwise
    def predict(self, X: Any) -> Array:
        best = self._class_scores(X).argmax(axis=1)
        return self.classes_[best]

    @blockwise
    def predict_log_proba(self, X: Any) -> Vector:
        return log_softmax(self._class_scores(X), axis=1)

    @blockwise
    def predict_proba(self, X: Any) -> Vector:
        return np.exp(self.predict_log_proba(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy."""
        return measured(accuracy_score, y, self.predict(X), sample_weight)

    def sparsify(self) -> Self:
        """Store `coef_` as a sparse matrix."""
        check_is_fitted(self, "coef_")
        self.coef_ = sp.csr_matrix(self.coef_)
        return self

    def densify(self) -> Self:
        """Store `coef_` as an array."""
        self.coef_ = self.sparsify().coef_.toarray()
        return self

    def _class_scores(self, X: Any) -> Vector:
        scores = self._linear_predictor(X)
        return np.hstack([np.zeros_like(scores), scores]) if scores.shape[1] == 1 else scores

    def _class_loss(self, X: Any, y: Any, weights: Any) -> Any:
        """From what `_read` returns. The loss's weights include those of the classes."""
        X, y, weights = as_parts(X, y=y, sample_weight=weights)
        labels, totals = map(np.concatenate, zip(*y.total(_class_totals, weights), strict=True))
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"y has only one class, {self.classes_.tolist()[0]!r}; two are needed")
        if self.class_weight is not None:
            if isinstance(self.class_weight, str) and self.class_weight == "balanced":
                totals = np.bincount(codes, totals)
                factors = totals.mean() / np.where(totals > 0, totals, np.inf)
            else:
                factors = compute_class_weight(self.class_weight, classes=self.classes_, y=labels)
            weights = y.map(_reweighed, weights, self.classes_, factors)
        kind = farsa.Logistic if len(self.classes_) == 2 else farsa.Multinomial
        return self._loss(kind, X, y, weights)

    def _l1_ratio(self, given: Any) -> Any:
        """`penalty`, if it is set, overrules the ratio, as in scikit-learn."""
        if self.penalty not in (UNSET, "l1", "l2", "elasticnet", None):
            raise ValueError(
                f"penalty must be 'l1', 'l2', 'elasticnet' or None, not {self.penalty!r}"
            )
        if self.penalty == "elasticnet" and given is None:
            raise ValueError("penalty='elasticnet' needs an l1 ratio")
        if self.penalty in (UNSET, "elasticnet") and given is not None:
            return given
        return float(self.penalty == "l1")

    def _take(self, table: Vector) -> None:
        self.coef_, self.intercept_ = table[:, :-1].copy(), table[:, -1].copy()


def _class_totals(y: Any, weights: Any) -> list[tuple[Array, Vector]]:
    """A block's classes, and the weight of each."""
    labels, codes = read_codes(y, len(y), len(y))
    check_classification_targets(labels[codes])
    weights = None if weights is None else as_vector(weights, "sample_weight", len(y))
    return [(labels, sum_by(codes, weights))]


def _reweighed(y: Any, weights: Any, classes: Array, factors: Vector) -> Vector:
    by_class = factors[np.searchsorted(classes, np.ravel(y))]
    return by_class if weights is None else by_class * np.ravel(weights)


def as_table(result: farsa.Result, has_l1: bool) -> Vector:
    """A row of coefficients for each output, with its intercept last."""
    table = np.column_stack([np.atleast_2d(result.x.T), np.atleast_1d(result.intercept)])
    # Without an l1 term, a shift of all classes alike costs nothing; scikit-learn's sum to 0.
    return table if has_l1 or len(table) == 1 else table - table.mean(axis=0)


class LogisticRegression(LogisticClassifier):
    """Minimise C times the summed log loss + l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2.

    As in scikit-learn the default is a ridge: l1_ratio=1 or penalty="l1" gives a sparse model.
    `solver`, `dual`, `intercept_scaling` and `random_state` are ignored.
    """

    def __init__(
        self,
        penalty: str | None = UNSET,
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = TOL,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int = MAX_ITER,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        loss = self._class_loss(*self._read(X, y, sample_weight))
        ratio, C = self._l1_ratio(self.l1_ratio), number(self.C, "C", POSITIVE)
        penalty = elastic_net(0.0 if self.penalty is None else 1 / (C * loss.total_weight), ratio)
        [result] = self._solve([loss], penalty)
        self._take(as_table(result, has_l1=bool(penalty.lam)))
        self.n_iter_ = np.array([result.iterations], np.int32)
        return self
