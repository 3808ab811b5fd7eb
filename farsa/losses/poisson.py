"""The Poisson loss: the mean of exp(z) - y z."""

import numpy as np
from scipy.special import entr, logsumexp

from farsa.arrays import Vector
from farsa.kernels.likelihoods import PoissonError
from farsa.kernels.row_loss import RowLoss
from farsa.rows.block import Block
from farsa.rows.checks import require_nonnegative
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
        entropies = entr(y)
        return y + entropies, y + abs(entropies)

    def falls_towards(self, y: Vector) -> Vector:
        return -1.0 * (y == 0)

    def null_intercept(self) -> float:
        mean, exposures = self.blocks.total(_count_and_exposure)
        if mean == 0:
            raise ValueError("y is 0 in every row that counts, so the intercept has no best value")
        return float(np.log(mean) - (logsumexp(exposures) if exposures else 0.0))


def _count_and_exposure(block: Block) -> tuple[float, list[float]]:
    """The weighted sum of y, and the logarithm of that of exp(offset), if there is one."""
    exposed = block.offset is not None and block.weights.any()
    exposure = [logsumexp(block.offset, b=block.weights)] if exposed else []
    return float(np.sum(block.weights * block.y)), exposure
