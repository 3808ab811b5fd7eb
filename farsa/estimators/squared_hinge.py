"""A sparse linear support vector machine. Its loss is C times a sum, so lam = 1 / (C N)."""

from typing import Any, Self

import numpy as np
from sklearn import svm

import farsa
from farsa.arrays import Indices
from farsa.estimators.shared.classifier import ClassLosses, LinearClassifier
from farsa.estimators.shared.linear import start_at
from farsa.estimators.shared.parameters import POSITIVE, number
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, one_warning


class SquaredHingeClassifier(LinearClassifier):
    """Minimise C times the sum of max(0, 1 - y z)^2 + l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2.

    Of three classes or more, each is fitted against the rest. Unlike scikit-learn's `LinearSVC`, it
    does not penalise the intercept.
    """

    _counterpart = svm.LinearSVC

    def __init__(
        self,
        C: float = 1.0,
        *,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        class_weight: Any = None,
        max_iter: int = MAX_ITER,
        tol: float = TOL,
        warm_start: bool = False,
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        data = self._encode(self._read(X, y, sample_weight, offset))
        C, solving = number(self.C, "C", POSITIVE), Solving.of(self)
        self._check_groups(self.l1_ratio)
        positives = range(len(self.classes_)) if len(self.classes_) > 2 else [1]
        starts, tables, iterations = self._warm_table(len(positives)), [], 0
        with one_warning():
            for row, positive in enumerate(positives):
                against_rest = data._replace(
                    y=data.y.map(_indicator, positive),
                    offset=data.offset.map(_column, row, len(positives)),
                )
                problem = ClassLosses(self, farsa.SquaredHinge, against_rest, 2).whole
                lam, result = 1 / (C * problem.total_weight), None
                penalty = self._penalty_options().penalty(lam, self.l1_ratio)
                if problem.loss is not None:
                    start = None if starts is None else start_at(starts[[row]], problem.loss)
                    result = solving.solve(problem.loss, penalty, start)
                    iterations = max(iterations, result.iterations)
                tables.append(problem.table(result))
        self._take(np.vstack(tables))
        self.n_iter_ = iterations
        return self

    def _unfitted_counterpart(self) -> Any:
        return super()._unfitted_counterpart().set_params(penalty="l1" if self.l1_ratio else "l2")


def _indicator(codes: Indices, positive: int) -> Indices:
    return (codes == positive).astype(np.intp)


def _column(offset: Any, index: int, outputs: int) -> Any:
    if offset is None or outputs == 1:
        return offset
    if np.shape(offset)[1:] != (outputs,):
        raise ValueError(f"offset has shape {np.shape(offset)}, but needs {outputs} columns")
    return np.asarray(offset)[:, index]
