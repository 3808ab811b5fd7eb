"""The loss of a support vector machine, squared to make it smooth."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Vector
from farsa.kernels.piecewise import TRACE, HingeError
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON


class SquaredHinge(DataLoss):
    """The mean of max(0, 1 - y z)^2, for any two labels, `classes`; the larger is +1.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    name, most_classes = "squared-hinge", 2
    classes: Array
    has_straight_pieces = True

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> HingeError:
        return HingeError(y, weights, offset)

    def damped(self, slopes: Vector, curvatures: Vector, weights: Vector, level: float) -> Vector:
        """Rows beyond the margin get curvature, and most those that are nearest to it."""
        return np.minimum(curvatures * (level / TRACE), 2 * weights)

    def null_intercept(self) -> float:
        weights, shift = self.class_weights()
        return float(weights[1] - weights[0] - shift)

    def rounding(self, value: Any) -> Any:
        """1 - y z is a difference of numbers near 1."""
        return 8 * EPSILON * (value + abs(value) ** 0.5 + 8 * EPSILON)

    def misfit(self) -> float:
        return 0.0
