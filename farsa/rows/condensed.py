"""Least squares from H = X'WX alone, so that after one pass no solve reads the rows again.

f is a quadratic, known exactly at the origin. Its terms cancel where the fit is close or the
columns nearly dependent; once that costs digits that `tol` needs, the rows are read after all.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, scatter
from farsa.kernels.objectives import Quadratic
from farsa.kernels.responses import Responses, ResponsesFromGram
from farsa.matrices.base import Costs
from farsa.rows import duality
from farsa.rows.gram import FreeStep, Gram, dual_values
from farsa.rows.loss import DataLoss
from farsa.rows.multi_task import PackedSquares
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.packed_loss import Examined, PackedCosts, PackedLoss
from farsa.terms.penalty import BoundPenalty

MOST_FEATURES = 2048  # 32 MiB of X'WX for each fold
PASSES = 2.0  # over X that a solve would take, at least
ROUNDS = 10.0  # as many are well spent on a cluster, to need one round only; or for many responses
SETTING_UP = 50_000  # nanoseconds, which the passes saved must outweigh
LOOSEST = 1e-10  # the relative error allowed in f, whatever tol is
MOST_ROUNDING = 0.1  # of tol, in a path's proposals, whose gaps allow for it
USUAL_CANCELLING = 100  # the size of f's terms over f
# Nanoseconds for each entry of X'WX: in a product, a fraction of that for each further response,
# and in a solve that starts near its end.
ENTRY_COST, FURTHER_RESPONSE, SOLVE_COST = 0.3, 0.2, 0.5


def pays(loss: DataLoss, solves: int, gram_cost: float) -> bool:
    """With fewer rows than features, the fit soon becomes too close."""
    features, responses = loss.n // (loss.outputs or 1), loss.outputs or 1
    if loss.save_hessian not in ("auto", True) or len(loss.faint):
        return False
    if features > min(MOST_FEATURES, loss.weighted_rows):
        return False
    passes = ROUNDS if loss.is_remote or responses > 1 else PASSES
    products = solves * loss.costs.product
    cost = gram_cost + solves * SOLVE_COST * loss.n * features
    return products >= SETTING_UP and cost <= passes * products


class Condensed(Loss):
    """Of the source, or of some of its `variables`. The tuned method always keeps the intercepts,
    which are the only nonzeros of the origin.
    """

    def __init__(
        self, source: DataLoss, gram: Gram, tol: float, variables: Indices | None = None
    ) -> None:
        self.take_after(source)
        self.is_remote = False
        self.source, self.gram, self.tol, self.variables = source, gram, tol, variables
        own = slice(None) if variables is None else variables
        self.origin_x, self.origin_gradient = source.origin_x[own], source.origin_gradient[own]
        self.n, self.norms = len(self.origin_x), gram.cells.each(np.sqrt(gram.sizes))
        self.accuracy = min(tol / 100, LOOSEST)
        self.precision = EPSILON * (16 + math.sqrt(source.height))  # of a sum over the rows
        products = 1 + FURTHER_RESPONSE * (gram.cells.responses - 1)
        self.costs = Costs(ENTRY_COST * gram.matrix.size * products, self.n**2)

    def origin(self, penalty: BoundPenalty) -> Vector:
        return self.origin_x.copy()

    def at(self, x: Vector, diagonal: bool = False) -> "CondensedPoint":
        source, move = self.source, x - self.origin_x
        gradient = self.gram.times(move) + self.origin_gradient
        value = source.origin_value + float(move @ (gradient + self.origin_gradient)) / 2
        error = float(self.errors(self.gram.cells.table(abs(move) * self.norms)))
        if error <= self.accuracy * value:
            return CondensedPoint(self, x, value, gradient, error)
        if self.variables is None:
            exact = source.at(x)
            return CondensedPoint(self, x, exact.value, exact.gradient, 0.0)
        exact = source.at(scatter(x, self.variables, source.n))
        return CondensedPoint(self, x, exact.value, exact.gradient[self.variables], 0.0)

    def errors(self, sizes: Vector) -> Any:
        """In the value, given a table of the moves times their columns' norms, or several."""
        by_response = sizes.sum(axis=-1)
        size = np.sqrt((by_response * by_response).sum(axis=-1))
        return self.precision * (size + math.sqrt(self.source.origin_value)) ** 2

    def restrict(self, variables: Indices) -> "Condensed":
        in_source = variables if self.variables is None else self.variables[variables]
        return Condensed(self.source, self.gram.on(variables), self.tol, in_source)

    def packed(self) -> PackedLoss | None:
        has_digits = USUAL_CANCELLING * self.precision < MOST_ROUNDING * self.tol
        return PackedCondensed(self) if has_digits else self.source.packed()

    def proposer(self, penalty: BoundPenalty) -> Callable[[LossPoint, BoundPenalty], Vector] | None:
        return self.source.proposer(penalty)


class CondensedPoint(LossPoint):
    loss: Any

    def __init__(self, loss: Loss, x: Vector, value: float, gradient: Any, error: float) -> None:
        self.loss, self.x, self.value, self.gradient, self.error = loss, x, value, gradient, error

    @property
    def rounding(self) -> float:
        return self.error + self.loss.source.rounding(self.value)

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.gram.times(v)

    def hessian_diagonal(self) -> Vector:
        return self.loss.gram.diagonal

    def hessian(self, sample: int | None = None) -> Vector:
        return self.loss.gram.dense()

    def lower_bound(self, penalty: BoundPenalty) -> float:
        source, gram, gradient = self.loss.source, self.loss.gram, self.gradient
        has_free = len(penalty.free_variables(self.x, gradient)) > len(source.layout.intercepts)
        if has_free or duality.is_stationary(self):
            return source.at(self.x).lower_bound(penalty)
        steps: Any = 0.0
        if source.has_intercept:  # Newton's step on each, which makes its gradient 0
            table, couplings = gram.cells.table(gradient), gram.matrix[-1]
            steps = table[:, -1:] / couplings[-1]
            table = table - steps * couplings
            table[:, -1] = 0
            gradient = table.ravel()
        return penalty.lower_bound(source.dual_value(self, steps, gradient), gradient)

    def gap_floor(self, penalty: BoundPenalty) -> float:
        return duality.gap_floor(self, penalty)


class PackedCondensed(PackedSquares):
    dual_length = 0

    def __init__(self, loss: Condensed) -> None:
        self.loss, (responses, width, _) = loss, loss.gram.cells
        self.free_step: FreeStep | None = None  # a cache
        origin = loss.origin_x, loss.source.origin_value, loss.origin_gradient
        self.objective = (Quadratic if responses == 1 else ResponsesFromGram)(
            loss.gram.matrix, *origin
        )
        column = width * (0.12 if responses == 1 else 0.02)
        whole, read = 0.1 * loss.n * width, 0.5 * width * width
        self.responses = responses
        self.costs = PackedCosts(np.full(loss.n, column), 0.0, 0.0, 0.0, whole, read)

    def reserve(self, variables: Indices, work: float) -> None:
        if isinstance(self.objective, Responses):  # for one response, all of H is at hand
            self.objective.reserve(variables, work)

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        loss, gram = self.loss, self.loss.gram
        cells, used = gram.cells.take(variables)
        moves = cells.table(table - loss.origin_x[variables])
        gradients = (moves.reshape(-1, len(used)) @ gram.matrix[used]).reshape(len(table), -1)
        gradients += loss.origin_gradient
        errors = loss.errors(abs(moves) * loss.norms[used])
        if self.free_step is None:
            self.free_step = FreeStep(gram.cells, free, lambda some: gram.matrix[some][:, some])
        couplings = gram.matrix[self.free_step.features]
        gains, is_balanced = self.free_step.balance(gradients, couplings, abs(values) + errors)
        along_x = (gradients[:, variables] * table).sum(axis=1)
        roundings = errors + loss.source.rounding(values)
        duals_at = partial(dual_values, values - gains, along_x)
        return Examined(gradients, roundings, is_balanced, duals_at, errors / MOST_ROUNDING)

    def fallback(self) -> PackedLoss | None:
        return self.loss.source.packed()
