"""The logistic loss (section 5.1.2.2): the mean of log(1 + exp(-y z))."""

from collections.abc import Callable
from typing import Any

from farsa.arrays import Array, Vector
from farsa.kernels import vectors
from farsa.kernels.row_maps import Entropy, LogisticError
from farsa.losses.base import SaveHessian
from farsa.losses.data import DataLoss, DataPoint
from farsa.losses.labels import read_two_classes


class Logistic(DataLoss):
    """The mean of log(1 + exp(-y z)) with z = X x, for any two labels; the larger is +1.

    `classes` holds the two labels in order. `save_hessian` is as for `LeastSquares`.
    """

    classes: Array
    flattens = True

    def __init__(self, X: Any, y: Any, *, save_hessian: SaveHessian = "auto") -> None:
        super().__init__(X, y, save_hessian)

    def read_response(self, y: Any, height: int) -> tuple[Vector, Vector]:
        self.classes, signs = read_two_classes(y, height)
        return signs, vectors.filled(height, 1 / height)

    def row_loss(self) -> LogisticError:
        return LogisticError(self.y, self.weights)

    def dual_value(
        self, point: DataPoint, u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        if u is not point.terms.slopes and ((u * self.y > 0) | (abs(u) > self.weights)).any():
            return None
        return lambda scale: Entropy(u, self.weights, scale).map(u)
