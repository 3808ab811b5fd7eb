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
        """Rows beyond the margin get a barrier's curvature, which falls with the square of their
        distance. Its unit is how far the others lie within: next to nothing, if classes separate.
        """
        is_within = curvatures >= weights
        weight = 2 * weights.sum(where=is_within)
        unit = abs(slopes).sum() / weight if weight else 1.0
        with np.errstate(all="ignore"):
            beyond = abs(np.sqrt(2 * TRACE * weights / curvatures) - 1)  # as the kernel left it
        return np.where(is_within, curvatures, 2 * level * weights * (unit / (unit + beyond)) ** 2)

    def null_intercept(self) -> float:
        weights, shift = self.class_weights()
        return float(weights[1] - weights[0] - shift)

    def rounding(self, value: Any) -> Any:
        """1 - y z is a difference of numbers near 1."""
        return 8 * EPSILON * (value + abs(value) ** 0.5 + 8 * EPSILON)

    def misfit(self) -> float:
        return 0.0
