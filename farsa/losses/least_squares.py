"""The least-squares loss (section 5.1.2.3): half the sum of squared residuals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Vector, as_vector
from farsa.kernels.row_maps import SquaredError
from farsa.losses.base import EPSILON, SaveHessian
from farsa.losses.data import SCALE_LIMIT, DataLoss, DataPoint


class LeastSquares(DataLoss):
    """Half the sum of (z - y)^2 with z = X x.

    `save_hessian` says whether X'X is formed or only multiplied with: "auto" leaves it to the
    method, "thesis" to Algorithm 8 as printed, and True or False force it.
    """

    constant_hessian = True

    def __init__(self, X: Any, y: Any, save_hessian: SaveHessian = "auto") -> None:
        super().__init__(X, y, save_hessian)

    def read_response(self, y: Any, height: int) -> tuple[Vector, Vector]:
        response = as_vector(y, "y", height, f"X has {height} rows")
        largest = max(response.max(), -response.min())
        if largest and not 1 / SCALE_LIMIT < largest < SCALE_LIMIT:
            raise ValueError(
                f"y reaches {largest:g} at index {np.argmax(abs(response))}: rescale it, "
                f"since its scale must be between 1e-130 and {SCALE_LIMIT:g}"
            )
        return response, np.ones(height)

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
