"""Logistic regression. scikit-learn's loss is C times a sum, so lam = 1 / (C N)."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import log_softmax
from sklearn import linear_model

import farsa
from farsa.arrays import Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.shared.callbacks import reporting
from farsa.estimators.shared.classifier import ClassLoss, ClassLosses, LinearClassifier
from farsa.estimators.shared.lazy import blockwise
from farsa.estimators.shared.linear import Data, start_at
from farsa.estimators.shared.parameters import FRACTION, POSITIVE, choice, number
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, collected_failures, one_warning
from farsa.matrices.row_space import row_space
from farsa.result import Result

UNSET = "deprecated"  # scikit-learn's default for `penalty`, which leaves the choice to l1_ratio
PRODUCTS = 50  # with X, that a fit under a ridge usually takes


class LogisticRegression(LinearClassifier, linear_model.LogisticRegression):  # type: ignore[misc]
    """Minimise C times the summed log loss + l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2.

    It is multinomial for three classes or more. As in scikit-learn the default is a ridge:
    l1_ratio=1 or penalty="l1" gives a sparse model. `solver`, `dual`, `intercept_scaling` and
    `random_state` are ignored.
    """

    _counterpart = linear_model.LogisticRegression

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
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        data = self._read(X, y, sample_weight, offset)
        C, ratio = self._strength()
        whole, solving = self._losses(data, ratio, fits=1).whole, Solving.of(self)
        start = self._warm_table(1 if len(self.classes_) == 2 else len(self.classes_))

        def after(iterations: int) -> dict[str, Any]:
            """A solve shows its callback no intercept, so it is repeated up to there."""
            limited = Solving(solving.settings | {"max_iter": iterations}, None, False)
            with collected_failures():
                table, _ = self._solve(limited, whole, C, ratio, start)
            return {"coef_": table[:, :-1], "intercept_": table[:, -1]}

        with one_warning() as failures, reporting(self, *data[:3], after) as callback:
            table, iterations = self._solve(solving, whole, C, ratio, start, callback)
            failures[:] = [result for result in failures if result.status != "callback"]
            self._take(table)
            self.n_iter_ = np.array([iterations], np.int32)
        return self

    @blockwise
    def predict_log_proba(self, X: Any, *, offset: Any = None) -> Vector:
        return log_softmax(self._class_scores(X, offset), axis=1)

    @blockwise
    def predict_proba(self, X: Any, *, offset: Any = None) -> Vector:
        return np.exp(self.predict_log_proba(X, offset=offset))

    def _losses(self, data: Data, ratios: Any, fits: int) -> ClassLosses:
        """For so many fits, with these l1 ratios."""
        is_ridge = not (np.any(ratios) or self.standardize) and self._penalty_options().is_uniform
        space = row_space(data.X, fits * PRODUCTS) if is_ridge and not is_dask(data.X) else None
        encoded = self._encode(data if space is None else data._replace(X=space.coordinates))
        loss_class = farsa.Logistic if len(self.classes_) == 2 else farsa.Multinomial
        return ClassLosses(self, loss_class, encoded, len(self.classes_), space and space.basis)

    def _strength(self) -> tuple[float, float]:
        """C and the l1 ratio."""
        C, ratio = number(self.C, "C", POSITIVE), self._l1_ratio(self.l1_ratio)
        if self.penalty is None and C not in (1, np.inf):
            warnings.warn(f"Setting penalty=None will ignore the C of {C:g}", stacklevel=3)
        elif self.l1_ratio and self.l1_ratio != ratio:
            values = f"penalty={self.penalty} with l1_ratio={self.l1_ratio}"
            warnings.warn(f"Inconsistent values: {values}, which is ignored", stacklevel=3)
        self._check_groups(ratio)
        return np.inf if self.penalty is None else C, number(ratio, "l1_ratio", FRACTION)

    def _l1_ratio(self, given: Any) -> Any:
        """`penalty`, if it is set, overrules the ratio, as in scikit-learn."""
        if self.penalty != UNSET:
            choice(self.penalty, "penalty", "l1", "l2", "elasticnet", None)
        if self.penalty == "elasticnet" and given is None:
            raise ValueError("penalty='elasticnet' needs an l1_ratio")
        if self.penalty in (UNSET, "elasticnet") and given is not None:
            return given
        return float(self.penalty == "l1")

    def _solve(
        self,
        solving: Solving,
        problem: ClassLoss,
        C: float,
        ratio: float,
        start: Vector | None,
        callback: Any = None,
    ) -> tuple[Vector, int]:
        """The table of the fit, and its iterations."""
        lam, loss = 1 / (C * problem.total_weight), problem.loss
        penalty = self._penalty_options().penalty(lam, ratio)
        if loss is None:
            return problem.table(None), 0
        result = solving.solve(loss, penalty, start_at(problem.rows_of(start), loss), callback)
        return problem.table(self._centred(result, lam * ratio)), result.iterations

    def _centred(self, result: Result, l1: float) -> Result:
        """Without an l1 term, shifting all classes alike gains nothing; make them sum to 0."""
        if l1 or result.x.ndim == 1 or self._penalty_options().is_bounded:
            return result
        return replace(result, x=result.x - result.x.mean(axis=1, keepdims=True))

    def _unfitted_counterpart(self) -> Any:
        """With a solver that could refit it: scikit-learn's others each refuse some models."""
        plain = super()._unfitted_counterpart()
        ratios = self._l1_ratio(self._given_ratios())
        if np.any(ratios) or (self.solver == "liblinear" and len(self.classes_) > 2):
            plain.set_params(solver="saga", dual=False)
        return plain

    def _given_ratios(self) -> Any:
        return self.l1_ratio
