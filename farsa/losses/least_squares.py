"""The least-squares loss (section 5.1.2.3): half the sum of squared residuals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.cluster.parts import Parts
from farsa.kernels.likelihoods import SquaredError
from farsa.matrices.moments import Moments
from farsa.rows.block import Block, Table, Terms
from farsa.rows.checks import SCALE_LIMIT, Extreme, extreme, refuse_entry
from farsa.rows.condensed import Condensed, pays
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON, Loss, SaveHessian


class LeastSquares(DataLoss):
    """Half the sum of (z - y)^2, with z = X x + intercept + offset.

    `DataLoss` describes the other arguments.
    """

    name, link = "least-squares", "identity"
    constant_hessian = True
    is_mean = False

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian = "auto", **options: Any) -> None:
        self.is_shifted = options.get("offset") is not None
        super().__init__(X, y, save_hessian=save_hessian, **options)

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> SquaredError:
        return SquaredError(y, weights, offset)

    def dual_response(self, y: Vector, shift: float) -> Vector:
        return y - shift

    def null_intercept(self) -> float:
        return float(self.blocks.total(_mean_target).means)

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
        return Condensed(self, tol) if pays(self, count) else self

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
            else:  # a step of the intercept, which would lower f by this much:
                gain = u * u * self.total_weight / 2
                shortfall = (1 - scale) ** 2 * (point.value - gain) + gain
            return point.value - shortfall - scale * float(gradient @ point.x)

        return value


def _shortfall(block: Block, terms: Terms, u: Vector, scale: float) -> float:
    missing = terms.slopes - scale * u
    return float(missing @ (missing / np.where(block.weights, block.weights, 1))) / 2


def _mean_target(block: Block) -> Moments:
    target = block.y if block.offset is None else block.y - block.offset
    anchor, weight = target[np.argmax(block.weights)], float(block.weights.sum())
    # With an anchor, a constant y is met exactly.
    return Moments(weight, anchor + np.sum(block.weights * (target - anchor)) / (weight or 1))


def _response_squares(block: Block) -> float:
    return float(np.sum(block.weights * block.y * block.y))


def _extreme_response(block: Block) -> list[Extreme]:
    return [extreme(block.y)]


def _misfits(block: Block, terms: Terms) -> int:
    return int(np.count_nonzero(terms.slopes))
