"""The least-squares loss (section 5.1.2.3): half the sum of squared residuals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Array, Vector, as_real, flatten, require_finite
from farsa.kernels.row_maps import SquaredError
from farsa.losses.base import EPSILON, SaveHessian
from farsa.losses.checks import SCALE_LIMIT, SCALE_RULE
from farsa.losses.data import DataLoss, DataPoint


class LeastSquares(DataLoss):
    """Half the sum of (z - y)^2, with z = X x + intercept + offset.

    `DataLoss` describes the other arguments.
    """

    constant_hessian = True
    is_mean = False

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian = "auto", **options: Any) -> None:
        super().__init__(X, y, save_hessian=save_hessian, **options)

    def read_response(self, y: Any) -> Vector:
        response = flatten(as_real(y, "y"), "y", self.height, f"X has {self.height} rows")
        return np.ascontiguousarray(response, np.float64)

    def row_loss(self, weights: Vector) -> SquaredError:
        return SquaredError(self.y, weights, self.offset)

    def null_intercept(self) -> float:
        require_finite(self.y, "y")
        target = self.y if self.offset is None else self.y - self.offset
        anchor = target[np.argmax(self.weights)]  # so that a constant y is met exactly
        return float(anchor + np.sum(self.weights * (target - anchor)) / self.weights.sum())

    def check_origin(self) -> None:
        value = self.origin_terms.value
        exact = value == 0 and not self.origin_terms.slopes.any()
        if not (exact or SCALE_LIMIT**-2 < value < SCALE_LIMIT**2):
            require_finite(self.y, "y")
            index = np.argmax(abs(self.y))
            raise ValueError(
                f"y reaches {self.y[index]:g} at index {index}: rescale it, {SCALE_RULE}"
            )
        # Each residual is a difference of numbers as large as y.
        if self.has_intercept or self.offset is not None:
            value += float(np.sum(self.weights * self.y * self.y)) / 2
        self.residual_error = 8 * EPSILON * math.sqrt(value)

    def rounding(self, value: float) -> float:
        return self.residual_error * (math.sqrt(value) + self.residual_error) + 8 * EPSILON * value

    def mean_errors(self, rows: Array, fits: list[tuple[Vector, Any]]) -> Vector:
        """Mean squared errors."""
        return 2 * super().mean_errors(rows, fits)

    def dual_value(self, point: DataPoint, u: Vector, gradient: Vector) -> Callable[[float], float]:
        # Written as f less what s u falls short of f's own slopes, y drops out and nothing cancels.
        def value(scale: float) -> float:
            if u is point.terms.slopes:
                shortfall = (1 - scale) ** 2 * point.value
            else:
                missing = point.terms.slopes - scale * u
                shortfall = float(missing @ (missing / np.where(self.weights, self.weights, 1))) / 2
            return point.value - shortfall - scale * float(gradient @ point.x)

        return value
