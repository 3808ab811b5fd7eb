"""What a lambda of a path costs with H's factor and with only its diagonal, in nanoseconds."""

from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Vector
from farsa.losses.packed import PackedCosts

FACTOR_STEPS = 3.0  # for a lambda, with an old factor; with an exact one, a step fewer
TURNOVER = 0.04  # the share of the support that enters or leaves at each lambda
RENEWALS = 0.15  # of an old factor, for each lambda
LEAST_STEPS = 10.0  # with the diagonal, on a support far below the rank


class StepCosts(NamedTuple):
    """The methods take the size of the support, or an array of sizes."""

    loss: PackedCosts
    column: float  # a product with a typical column of the support
    is_exact: bool  # a factor never grows old

    def evaluation(self, size: Any) -> Any:
        """X x on the support, X'u on a third more, and a few dozen passes over those."""
        return 1500 + self.loss.rows + size * (2.3 * self.column + 25)

    def factor_step(self, size: Any) -> Any:
        return self.evaluation(size) + 0.35 * size * size

    def forming(self, size: Any) -> Any:
        pairs = self.loss.pair * self.column / 2
        return size * (self.loss.column_of_h + size * (pairs + 1 + 0.02 * size))

    def with_factor(self, size: float) -> float:
        steps = FACTOR_STEPS - self.is_exact
        update = 0.6 * size * self.column + 0.3 * size * size
        renewing = 0.0 if self.is_exact else RENEWALS * self.forming(size)
        return steps * self.factor_step(size) + TURNOVER * size * update + renewing

    def with_diagonal(self, size: float, steps: float) -> float:
        return steps * self.evaluation(size)

    def by_size(self, most: int, has_factor: bool) -> Vector:
        """For the kernel: the cost of a step, and the steps that a new guess at H costs."""
        sizes, table = np.arange(most + 1.0), np.empty((2, most + 1))
        table[0] = self.factor_step(sizes) if has_factor else self.evaluation(sizes)
        # A new diagonal costs only a pass, but the steps start afresh.
        table[1] = self.forming(sizes) / table[0] if has_factor else 60
        return table


def usual_diagonal_steps(size: float, rank: int, is_dense: bool) -> float:
    """They rise as the support nears the rank, and dense columns are seldom near orthogonal."""
    room = max(1 - size / rank, 0.2)
    return LEAST_STEPS * (3 if is_dense else 1) / room**2
