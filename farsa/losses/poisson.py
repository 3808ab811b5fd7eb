"""The Poisson loss: the mean of exp(z) - y z."""

import numpy as np

from farsa.arrays import Vector
from farsa.kernels.likelihoods import PoissonError
from farsa.kernels.row_loss import RowLoss
from farsa.rows.checks import require_nonnegative
from farsa.rows.intercept import log_mean
from farsa.rows.loss import DataLoss


class Poisson(DataLoss):
    """The mean of exp(z) - y z, for counts or rates y >= 0.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    name, link = "poisson", "log"
    may_recede = True

    def check_response(self, y: Vector) -> None:
        require_nonnegative(y, "y")

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> RowLoss:
        return PoissonError(y, weights, offset)

    def saturated(self, y: Vector) -> tuple[Vector, Vector]:
        return saturated_counts(y)

    def falls_towards(self, y: Vector) -> Vector:
        return -1.0 * (y == 0)

    def null_intercept(self) -> float:
        return log_mean(self, power=1)


def saturated_counts(y: Vector) -> tuple[Vector, Vector]:
    products = y * np.log(np.where(y > 0, y, 1))
    return y - products, y + abs(products)
