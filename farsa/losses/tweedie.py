"""The Tweedie losses, from Poisson's at a power of 1 to the gamma loss at 2.

The variance of y is its mean to the power. Between the ends, y is 0 or else continuous.
"""

import numbers
from typing import Any

import numpy as np

from farsa.arrays import Vector, place
from farsa.kernels.likelihoods import GammaError, PoissonError, TweedieError
from farsa.kernels.row_loss import RowLoss
from farsa.losses.poisson import saturated_counts
from farsa.rows.checks import require_nonnegative
from farsa.rows.intercept import log_mean
from farsa.rows.loss import DataLoss


class Tweedie(DataLoss):
    """The mean of exp((2 - power) z) / (2 - power) - y exp((1 - power) z) / (1 - power).

    y >= 0. At a power of 1 it is `Poisson`'s, and at 2 the mean of z + y exp(-z), for y > 0.
    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    name, link, parameter_names = "tweedie", "log", ("power",)
    power: float

    def __init__(self, X: Any, y: Any, power: float = 1.5, **options: Any) -> None:
        if isinstance(power, bool) or not (isinstance(power, numbers.Real) and 1 <= power <= 2):
            raise ValueError(f"power must be a number from 1 to 2, not {power!r}")
        self.power, self.may_recede = float(power), bool(power < 2)
        super().__init__(X, y, **options)

    def check_response(self, y: Vector) -> None:
        require_nonnegative(y, "y")
        if self.power == 2 and not y.all():
            raise ValueError(
                f"y must be positive at a power of 2, but has 0 at {place(y == 0)}; "
                "a smaller power allows zeros"
            )

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> RowLoss:
        if self.power in (1, 2):
            return (PoissonError if self.power == 1 else GammaError)(y, weights, offset)
        return TweedieError(y, weights, offset, self.power)

    def saturated(self, y: Vector) -> tuple[Vector, Vector]:
        if self.power == 1:
            return saturated_counts(y)
        if self.power == 2:
            return 1 + np.log(y), 1 + abs(np.log(y))
        least = y ** (2 - self.power) / ((2 - self.power) * (self.power - 1))
        return least, least

    def falls_towards(self, y: Vector) -> Vector:
        return -1.0 * (y == 0)

    def null_intercept(self) -> float:
        return log_mean(self, self.power)
