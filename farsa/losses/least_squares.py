"""The least-squares loss (section 5.1.2.3): half the sum of squared residuals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Vector, as_real, flatten, require_finite
from farsa.kernels import vectors
from farsa.kernels.row_maps import SquaredError
from farsa.losses.base import EPSILON, SaveHessian
from farsa.losses.data import SCALE_LIMIT, SCALE_RULE, DataLoss, DataPoint


class LeastSquares(DataLoss):
    """Half the sum of (z - y)^2 with z = X x.

    `save_hessian` says whether X'X is formed or only multiplied with: "auto" leaves it to the
    method, "thesis" to Algorithm 8 as printed, and True or False force it.
    """

    constant_hessian = True

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian = "auto") -> None:
        super().__init__(X, y, save_hessian)

    def read_response(self, y: Any, height: int) -> tuple[Vector, Vector]:
        response = flatten(as_real(y, "y"), "y", height, f"X has {height} rows")
        return np.ascontiguousarray(response, np.float64), vectors.filled(height, 1.0)

    def check_response(self) -> None:
        if SCALE_LIMIT**-2 < self.origin_terms.value < SCALE_LIMIT**2 or not self.y.any():
            return
        require_finite(self.y, "y")
        index = np.argmax(abs(self.y))
        raise ValueError(f"y reaches {self.y[index]:g} at index {index}: rescale it, {SCALE_RULE}")

    def row_loss(self) -> SquaredError:
        return SquaredError(self.y, self.weights)

    def rounding(self, value: float) -> float:
        # Each residual is a difference of numbers as large as y.
        error = 8 * EPSILON * math.sqrt(self.origin_terms.value)
        return error * (math.sqrt(value) + error) + 8 * EPSILON * value

    def dual_value(self, point: DataPoint, u: Vector, gradient: Vector) -> Callable[[float], float]:
        # Written as f less what s u falls short of f's own slopes, y drops out and nothing cancels.
        def value(scale: float) -> float:
            if u is point.terms.slopes:
                shortfall = (1 - scale) ** 2 * point.value
            else:
                shortfall = np.sum((point.terms.slopes - scale * u) ** 2 / self.weights) / 2
            return point.value - shortfall - scale * float(gradient @ point.x)

        return value
