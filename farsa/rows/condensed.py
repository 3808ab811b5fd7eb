"""Least squares from H = X'WX alone, so that after one pass no solve reads the rows again.

f is a quadratic, known exactly at the origin. Its terms cancel where the fit is close or the
columns nearly dependent; once that costs digits that `tol` needs, the rows are read after all.
"""

import copy
import math
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, scatter
from farsa.kernels.objectives import Quadratic
from farsa.matrices.base import Costs
from farsa.rows import duality
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.packed_loss import Examined, PackedCosts, PackedLoss
from farsa.terms.penalty import BoundPenalty

MOST_VARIABLES = 2048
PASSES = 2.0  # over X that a solve would take, at least
ROUNDS = 10.0  # as many are worth spending on a cluster, to need one round only
SETTING_UP = 50_000  # nanoseconds, which the passes saved must outweigh
LOOSEST = 1e-10  # the relative error allowed in f, whatever tol is
MOST_ROUNDING = 0.1  # of tol, in a path's proposals, whose gaps allow for it
USUAL_CANCELLING = 100  # the size of f's terms over f
UNBALANCED = 1e-12  # a free variable's scaled gradient, above which rounding does not explain it


def pays(loss: DataLoss, solves: int) -> bool:
    if loss.save_hessian not in ("auto", True) or loss.n > min(MOST_VARIABLES, loss.rank / 2):
        return False
    if solves * loss.costs.product < SETTING_UP or len(loss.faint):
        return False
    passes = ROUNDS if loss.is_remote else PASSES
    return loss.costs.gram + solves * 2 * loss.n**2 <= solves * passes * loss.costs.product


class Condensed(Loss):
    has_dual = constant_hessian = True
    variables: Indices | None = None  # of the source, if this is a restriction

    def __init__(self, source: DataLoss, tol: float) -> None:
        self.source, self.layout, self.rank = source, source.layout, source.rank
        self.save_hessian, self.tol = source.save_hessian, tol
        self.accuracy = min(tol / 100, LOOSEST)
        self.precision = EPSILON * (16 + math.sqrt(source.height))  # of a sum over the rows
        hessian = source.at(source.origin_x).hessian()
        self._use(hessian, source.origin_x, source.origin_gradient)

    def origin(self, penalty: BoundPenalty) -> Vector:
        return self.origin_x.copy()

    def at(self, x: Vector, diagonal: bool = False) -> "CondensedPoint":
        source, move = self.source, x - self.origin_x
        gradient = self.hessian @ move + self.origin_gradient
        value = source.origin_value + float(move @ (gradient + self.origin_gradient)) / 2
        size = float(self.norms @ abs(move)) + math.sqrt(source.origin_value)
        error = self.precision * size * size
        if error <= self.accuracy * value:
            return CondensedPoint(self, x, value, gradient, error)
        if self.variables is None:
            exact = source.at(x)
            return CondensedPoint(self, x, exact.value, exact.gradient, 0.0)
        exact = source.at(scatter(x, self.variables, source.n))
        return CondensedPoint(self, x, exact.value, exact.gradient[self.variables], 0.0)

    def restrict(self, variables: Indices) -> "Condensed":
        """The tuned method always keeps the intercept, the one nonzero of the origin."""
        part = copy.copy(self)
        part.variables = variables if self.variables is None else self.variables[variables]
        hessian = self.hessian.take(variables, axis=0).take(variables, axis=1)
        part._use(hessian, self.origin_x[variables], self.origin_gradient[variables])
        return part

    def packed(self) -> PackedLoss | None:
        has_digits = USUAL_CANCELLING * self.precision < MOST_ROUNDING * self.tol
        return PackedCondensed(self) if has_digits else self.source.packed()

    def _use(self, hessian: Vector, origin_x: Vector, origin_gradient: Vector) -> None:
        self.hessian, self.origin_x, self.origin_gradient = hessian, origin_x, origin_gradient
        self.n, self.diagonal = len(hessian), np.maximum(hessian.diagonal(), 0)
        self.norms = np.sqrt(self.diagonal)
        self.costs = Costs(0.3 * self.n**2, self.n**2)


class CondensedPoint(LossPoint):
    loss: Condensed

    def __init__(
        self, loss: Condensed, x: Vector, value: float, gradient: Any, error: float
    ) -> None:
        self.loss, self.x, self.value, self.gradient = loss, x, value, gradient
        self._rounding = error + loss.source.rounding(value)

    @property
    def rounding(self) -> float:
        return self._rounding

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.hessian @ v

    def hessian_diagonal(self) -> Vector:
        return self.loss.diagonal

    def hessian(self, sample: int | None = None) -> Vector:
        return self.loss.hessian.copy()

    def lower_bound(self, penalty: BoundPenalty) -> float:
        source, step, gradient = self.loss.source, 0.0, self.gradient
        has_free = len(penalty.free_variables(self.x, gradient)) > source.has_intercept
        if has_free or duality.is_stationary(self):
            return source.at(self.x).lower_bound(penalty)
        if source.has_intercept:
            step, gradient = duality.Coupling(self.loss.hessian[-1]).balance(gradient)
        return penalty.lower_bound(source.dual_value(self, step, gradient), gradient)

    def gap_floor(self, penalty: BoundPenalty) -> float:
        return duality.gap_floor(self, penalty)


class PackedCondensed(PackedLoss):
    dual_length = 0

    def __init__(self, loss: Condensed) -> None:
        self.loss, n = loss, loss.n
        origin = loss.origin_x, loss.source.origin_value, loss.origin_gradient
        self.objective = Quadratic(loss.hessian, *origin)
        self.costs = PackedCosts(np.full(n, 0.12 * n), 0.0, 0.0, 0.0, 0.1 * n * n, 0.5 * n * n)

    def reserve(self, variables: Indices, work: float) -> None:
        """All of H is at hand."""

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        loss, source = self.loss, self.loss.source
        moves = table - loss.origin_x[variables]
        rows = loss.hessian if len(variables) == loss.n else loss.hessian[variables]
        gradients = moves @ rows + loss.origin_gradient
        sizes = abs(moves) @ loss.norms[variables] + math.sqrt(source.origin_value)
        errors = loss.precision * sizes * sizes
        # Newton's step on the free variables makes their gradient 0, and would gain this much.
        slopes, couplings = gradients[:, free], loss.hessian[free]
        if len(free) > source.has_intercept:
            steps = slopes @ duality.pseudo_inverse(couplings[:, free])
        else:
            steps = slopes / loss.diagonal[free]
        gains = (steps * slopes).sum(axis=1) / 2
        gradients -= steps @ couplings
        noise = UNBALANCED * np.sqrt(np.outer(abs(values) + errors, loss.diagonal[free]))
        is_balanced = (abs(gradients[:, free]) <= noise).all(axis=1)
        along_x = (gradients[:, variables] * table).sum(axis=1)

        def dual_values(scales: Vector) -> Vector:
            return (values - gains) * scales * (2 - scales) - scales * along_x

        is_sound = is_balanced & (errors <= loss.tol * MOST_ROUNDING * values)
        return Examined(gradients, errors + source.rounding(values), is_sound, dual_values)

    def fallback(self) -> PackedLoss | None:
        return self.loss.source.packed()
