"""The logistic loss (section 5.1.2.2): the mean of log(1 + exp(-y z))."""

from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Array, Vector
from farsa.kernels.row_maps import Entropy, LogisticError
from farsa.losses.data import DataLoss, DataPoint
from farsa.losses.labels import class_shares, read_two_classes


class Logistic(DataLoss):
    """The mean of log(1 + exp(-y z)), for any two labels, `classes`; the larger is +1.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    classes: Array
    flattens = True

    def read_response(self, y: Any) -> Vector:
        self.classes, signs = read_two_classes(y, self.height)
        return signs

    def row_loss(self, weights: Vector) -> LogisticError:
        return LogisticError(self.y, weights, self.offset)

    def null_intercept(self) -> float:
        negative, positive = class_shares(self.y > 0, self.weights, self.classes)
        shift = 0.0 if self.offset is None else np.sum(self.weights * self.offset)
        return float(np.log(positive / negative) - shift)

    def dual_value(
        self, point: DataPoint, u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        if u is not point.terms.slopes and ((u * self.y > 0) | (abs(u) > self.weights)).any():
            return None
        linear = 0.0 if self.offset is None else float(u @ self.offset)
        return lambda scale: Entropy(u, self.weights, scale).map(u) + scale * linear
