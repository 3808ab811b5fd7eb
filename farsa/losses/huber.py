"""Huber's loss: least squares, except that a large residual counts only by its size."""

import math
from typing import Any

import numpy as np

from farsa.arrays import Vector, as_number
from farsa.kernels.piecewise import TRACE, HuberError
from farsa.rows.block import Block
from farsa.rows.checks import SCALE_LIMIT, SCALE_RULE
from farsa.rows.intercept import best_intercept
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON


class Huber(DataLoss):
    """The mean of r^2 / 2 for |r| <= delta, and else of delta (|r| - delta / 2), with r = z - y.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    name, link, parameter_names = "huber", "identity", ("delta",)
    has_straight_pieces, straight_part = True, 1.0

    def __init__(self, X: Any, y: Any, delta: float = 1.0, **options: Any) -> None:
        self.delta = as_number(delta, "delta", strict=True)
        if self.delta < 1 / SCALE_LIMIT:
            raise ValueError(f"delta is {delta:g}: rescale it and y, {SCALE_RULE}")
        super().__init__(X, y, **options)

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> HuberError:
        return HuberError(y, weights, offset, self.delta)

    def damped(self, slopes: Vector, curvatures: Vector, weights: Vector, level: float) -> Vector:
        """At a level of 1, the weights delta / |r| of iteratively reweighted least squares."""
        return np.minimum(curvatures * (level / TRACE), weights)

    def dual_response(self, y: Vector, shift: float) -> Vector:
        return y - shift

    def null_intercept(self) -> float:
        return best_intercept(self, self.blocks.total(_heaviest_target)[0])

    def check_origin(self) -> None:
        self.mean_size, squares = self.blocks.total(_response_sizes)
        self.root_mean_square = math.sqrt(squares)
        if self.mean_size and not 1 / SCALE_LIMIT < self.root_mean_square < SCALE_LIMIT:
            raise ValueError(f"y is about {self.mean_size:g}: rescale it, {SCALE_RULE}")

    def rounding(self, value: Any) -> Any:
        """Each residual is a difference of numbers as large as y, and counts by its slope."""
        error = 8 * EPSILON * self.root_mean_square
        in_squares = error * (abs(value) ** 0.5 + error)
        return 8 * EPSILON * value + np.minimum(
            in_squares, 8 * EPSILON * self.delta * self.mean_size
        )

    def misfit(self) -> float:
        return 0.0


def _heaviest_target(block: Block) -> list[float]:
    """A start for the intercept that meets a constant y exactly."""
    row = np.argmax(block.weights)
    target = block.y[row] - (0.0 if block.offset is None else block.offset[row])
    return [float(target)] if block.weights[row] else []


@np.errstate(over="ignore", invalid="ignore")
def _response_sizes(block: Block) -> tuple[float, float]:
    sizes = abs(block.y) if block.offset is None else abs(block.y) + abs(block.offset)
    weighted = block.weights * sizes
    return float(weighted.sum()), float(np.sum(weighted * sizes))
