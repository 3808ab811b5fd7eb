"""The least-squares loss (section 5.1.2.3): half the sum of squared residuals."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.cluster.parts import Parts
from farsa.kernels import threads
from farsa.kernels.likelihoods import SquaredError
from farsa.losses.responses import lassos
from farsa.losses.responses.block import ResponsesBlock, count_responses
from farsa.losses.responses.packed import PackedResponses
from farsa.matrices.design import Columns
from farsa.matrices.moments import Moments
from farsa.matrices.repeated import Cells
from farsa.rows import duality
from farsa.rows.block import Block, Summary, Table, Terms
from farsa.rows.checks import SCALE_LIMIT, Extreme, extreme, refuse_entry
from farsa.rows.condensed import Condensed, pays
from farsa.rows.cross_products import TARGET
from farsa.rows.gram import FreeStep, Gram
from farsa.rows.loss import DataLoss
from farsa.rows.summarised import Summarised
from farsa.terms.loss import EPSILON, Loss, LossPoint, SaveHessian
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.penalty import BoundPenalty

# Under an l1 penalty the responses are solved apart if there are this many, since fewer do not
# repay the driver's work at each lambda; if X'WX takes at most 128 MiB; and if it costs no more
# than the products of an ordinary solve.
LEAST_APART, MOST_FEATURES_APART, USUAL_PRODUCTS = 4, 4096, 200


class LeastSquares(Summarised):
    """Half the sum of (z - y)^2, with z = X x + intercept + offset.

    y may be a matrix of rows by responses. Then x is features by responses, each has an intercept
    of its own, and an offset has y's shape. `DataLoss` describes the other arguments.
    """

    name, link = "least-squares", "identity"
    constant_hessian = True
    is_mean = False

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian = "auto", **options: Any) -> None:
        self.is_shifted = options.get("offset") is not None
        self.outputs = None if isinstance(y, Parts) else count_responses(y)
        if self.outputs:
            self.block_class = ResponsesBlock
        with threads.limit(None) if self.outputs else nullcontext():  # for its calls of BLAS
            super().__init__(X, y, save_hessian=save_hessian, **options)

    def count_outputs(self, summaries: list[Summary]) -> int | None:
        return self.outputs

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> SquaredError:
        return SquaredError(y, weights, offset)

    def dual_response(self, y: Vector, shift: float) -> Vector:
        return y - shift

    def null_intercept(self) -> Any:
        if self.products:
            return float(self.products.moments().means[TARGET])
        means = self.blocks.total(_mean_target).means
        return means if self.outputs else float(means[0])

    def check_origin(self) -> None:
        value, total = self.origin_value, self.blocks.total
        exact = value == 0 and not total(_misfits, self.origin_terms)
        if not (exact or SCALE_LIMIT**-2 < value < SCALE_LIMIT**2):
            refuse_entry("y", total(_extreme_response))
        # Each residual is a difference of numbers as large as y.
        if self.has_intercept or self.is_shifted:
            value += total(_response_squares) / 2
        self.residual_error = 8 * EPSILON * math.sqrt(value)

    def rounding(self, value: Any) -> Any:
        return self.residual_error * (abs(value) ** 0.5 + self.residual_error) + 8 * EPSILON * value

    def for_solves(self, count: int, tol: float) -> Loss:
        if gram := self.summarised_gram():
            return Condensed(self, gram, tol)
        if not pays(self, count, self._gram_cost):
            return self
        if self.may_summarise and (loss := self.with_products()).products:
            return loss.for_solves(count, tol)
        matrix = self._gram if self.outputs else self.at(self.origin_x).hessian()
        return Condensed(self, Gram(matrix, self._cells), tol)

    def for_folds(self, solves: int) -> Self:
        # Between them, the folds form X'WX once more.
        is_due = self.may_summarise and pays(self, solves, 2 * self._gram_cost)
        return self.with_products() if is_due and not self.products else self

    def packed(self) -> PackedLoss | None:
        if not self.outputs or self.is_remote or len(self.faint):
            return super().packed()
        block = self.blocks.total(lambda block: block)
        columns = block.matrix.packed()
        return None if columns is None else PackedResponses(self, block, columns, self.origin_x)

    def proposer(self, penalty: BoundPenalty) -> Callable[[LossPoint, BoundPenalty], Vector] | None:
        responses, features, _ = self._cells
        if responses < LEAST_APART or features > MOST_FEATURES_APART or self.save_hessian is False:
            return None
        if not penalty.is_weighted_l1 or self._gram_cost > USUAL_PRODUCTS * self.costs.product:
            return None
        return partial(lassos.propose, self._gram)

    def newton_solver(self, free: Indices) -> Callable[[Vector], Vector] | None:
        if not self.outputs or self._cells.take(free)[0].features > duality.MOST_FREE:
            return None
        return FreeStep(self._cells, free, partial(self.blocks.total, ResponsesBlock.gram)).solve

    def mean_errors(self, rows: Parts, trained: DataLoss, fits: list[Table]) -> Vector:
        """Mean squared errors."""
        return 2 * super().mean_errors(rows, trained, fits)

    def dual_value(
        self, point: Any, u: Parts | float, gradient: Vector
    ) -> Callable[[float], float]:
        # Written as f less what s u falls short of f's own slopes, y drops out and nothing cancels.
        def value(scale: float) -> float:
            if isinstance(u, Parts):
                shortfall = self.blocks.total(_shortfall, point.terms, u, scale)
            else:  # a step of each intercept, which would lower f by this much:
                gain = float(np.vdot(u, u)) * self.total_weight / 2
                shortfall = (1 - scale) ** 2 * (point.value - gain) + gain
            return point.value - shortfall - scale * float(gradient @ point.x)

        return value

    @property
    def _cells(self) -> Cells:
        return Cells(self.outputs or 1, self.n // (self.outputs or 1))

    @property
    def _gram_cost(self) -> float:
        """Of X'WX. With many responses, `costs` has that of the whole H instead."""
        responses, features, _ = self._cells
        if not self.outputs:
            return self.costs.gram
        # A column costs about a third of what a response adds to a product, and on a cluster
        # all come in one round.
        products = 1 if self.is_remote else features / (3 * responses)
        return products * self.costs.product + 10 * features**2

    @cached_property
    def _gram(self) -> Vector:
        return self.blocks.total(ResponsesBlock.gram)

    def _start(self, columns: Columns | None) -> None:
        self.layout.only_differences = False
        super()._start(columns)


def _shortfall(block: Block, terms: Terms, u: Vector, scale: float) -> float:
    missing = (terms.slopes - scale * u).reshape(block.outputs, -1)
    return float(np.vdot(missing, missing / np.where(block.weights, block.weights, 1))) / 2


def _mean_target(block: Block) -> Moments:
    target = (block.y if block.offset is None else block.y - block.offset).reshape(
        block.outputs, -1
    )
    anchor, weight = target[:, np.argmax(block.weights)], float(block.weights.sum())
    # With an anchor, a constant y is met exactly.
    deviations = (block.weights * (target - anchor[:, None])).sum(axis=1)
    return Moments(weight, anchor + deviations / (weight or 1))


def _response_squares(block: Block) -> float:
    y = block.y.reshape(block.outputs, -1)
    return float(np.einsum("j,ij,ij", block.weights, y, y))


def _extreme_response(block: Block) -> list[Extreme]:
    y = block.y.reshape(block.outputs, -1)
    return [extreme(y[abs(y).argmax(axis=0), np.arange(block.height)])]


def _misfits(block: Block, terms: Terms) -> int:
    return int(np.count_nonzero(terms.slopes))
