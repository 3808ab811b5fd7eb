"""The Poisson loss: the mean of exp(z) - y z."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import entr, logsumexp

from farsa.arrays import Vector, as_vector
from farsa.kernels.row_maps import PoissonError
from farsa.losses.base import EPSILON
from farsa.losses.checks import require_nonnegative
from farsa.losses.data import DataLoss, DataPoint


class Poisson(DataLoss):
    """The mean of exp(z) - y z, for counts or rates y >= 0.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    def read_response(self, y: Any) -> Vector:
        counts = as_vector(y, "y", self.height, f"X has {self.height} rows")
        require_nonnegative(counts, "y")
        return counts

    def row_loss(self, weights: Vector) -> PoissonError:
        return PoissonError(self.y, weights, self.offset)

    def null_intercept(self) -> float:
        mean = np.sum(self.weights * self.y)
        if mean == 0:
            raise ValueError("y is 0 in every row that counts, so the intercept has no best value")
        exposure = 0.0 if self.offset is None else logsumexp(self.offset, b=self.weights)
        return float(np.log(mean) - exposure)

    def check_origin(self) -> None:
        super().check_origin()
        self.term_size = float(np.sum(self.weights * (self.y + abs(entr(self.y)))))

    def rounding(self, value: float) -> float:
        return 8 * EPSILON * (abs(value) + self.term_size)

    def dual_value(
        self, point: DataPoint, u: Vector, gradient: Vector
    ) -> Callable[[float], float] | None:
        excess = u / np.where(self.weights > 0, self.weights, 1)  # of the fitted means over y
        if u is not point.terms.slopes and (self.y + excess < 0).any():
            return None
        linear = 0.0 if self.offset is None else float(u @ self.offset)

        def value(scale: float) -> float:
            means = np.maximum(self.y + scale * excess, 0)
            return float(self.weights @ (entr(means) + means)) + scale * linear

        return value
