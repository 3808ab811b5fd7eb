"""The Poisson loss: the mean of exp(z) - y z."""

import math
from typing import Any

import numpy as np
from scipy.special import entr, logsumexp

from farsa.arrays import Array, Indices, Vector
from farsa.cluster.parts import Parts
from farsa.kernels import conjugates
from farsa.kernels.row_maps import PoissonError
from farsa.rows.block import Block, Terms
from farsa.rows.checks import require_nonnegative
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON


class PoissonBlock(Block):
    conjugates = staticmethod(conjugates.poisson)

    def read_response(self, y: Any) -> Vector:
        counts = self.read_vector(y, "y")
        require_nonnegative(counts, "y")
        return counts

    def row_loss(self, weights: Vector) -> PoissonError:
        return PoissonError(self.y, weights, self.offset)

    def count_and_exposure(self) -> tuple[float, list[float]]:
        """The weighted sum of y, and the logarithm of that of exp(offset), if there is one."""
        exposed = self.offset is not None and self.weights.any()
        exposure = [logsumexp(self.offset, b=self.weights)] if exposed else []
        return float(np.sum(self.weights * self.y)), exposure

    def saturated(self, counts: Array | float = 1.0) -> tuple[float, float]:
        """The loss where every mean is its y, and the size of the terms that cancel in it."""
        y, entropies, weights = self.y, entr(self.y), self.weights * counts
        value, size = (np.sum(weights * (y + each)) for each in (entropies, abs(entropies)))
        return float(value), float(size)

    def recession_pairs(self) -> tuple[Indices, Indices]:
        """No z may rise, and one may fall only where y is 0."""
        rising = np.column_stack([np.ones(self.height, np.intp), self.y == 0])
        return rising, np.arange(2)

    def conjugate(self, terms: Terms, u: Vector, scale: float) -> float:
        excess = u / np.where(self.weights > 0, self.weights, 1)  # of the fitted means over y
        if u is not terms.slopes:
            rounding = 8 * EPSILON * (self.y + self.weights @ self.y)
            if (self.y + excess < -rounding).any():
                return -math.inf
        means = np.maximum(self.y + scale * excess, 0) if scale else self.y
        return float(self.weights @ (entr(means) + means))


class Poisson(DataLoss):
    """The mean of exp(z) - y z, for counts or rates y >= 0.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    block_class = PoissonBlock
    may_recede = True
    term_size: float

    def null_intercept(self) -> float:
        mean, exposures = self.blocks.total(PoissonBlock.count_and_exposure)
        if mean == 0:
            raise ValueError("y is 0 in every row that counts, so the intercept has no best value")
        return float(np.log(mean) - (logsumexp(exposures) if exposures else 0.0))

    def check_origin(self) -> None:
        super().check_origin()
        self.floor, self.term_size = self.blocks.total(PoissonBlock.saturated)

    def floor_of(self, rows: Parts) -> float:
        return self.blocks.total(PoissonBlock.saturated, rows)[0] / self.weight_of(rows)

    def rounding(self, value: Any) -> Any:
        return 8 * EPSILON * (abs(value) + self.term_size)
