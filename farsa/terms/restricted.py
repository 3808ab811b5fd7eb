"""Restrictions and diagonals for a loss that can only be evaluated whole, and multiplied with."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from farsa.arrays import Indices, Vector, scatter
from farsa.matrices.base import Costs
from farsa.terms.loss import Loss, LossPoint

EXACT_DIAGONAL = 256  # up to this many variables, the diagonal is worth one product each


def estimate_diagonal(times: Callable[[Vector], Vector], n: int) -> Vector:
    """The diagonal of a small operator; for a large one, its mean from a random probe."""
    if n <= EXACT_DIAGONAL:
        return np.array([times(unit)[index] for index, unit in enumerate(np.eye(n))])
    probe = np.random.default_rng(0).choice([-1.0, 1.0], n)
    return np.full(n, probe @ times(probe) / n)


class Restricted(Loss):
    """Some variables of a loss that can only be evaluated whole."""

    def __init__(self, whole: Loss, variables: Indices) -> None:
        self.whole, self.variables, self.n = whole, variables, len(variables)
        self.take_after(whole)
        self.costs = Costs(whole.costs.product, whole.costs.gram * self.n / whole.n)

    def at(self, x: Vector, diagonal: bool = False) -> "RestrictedPoint":
        return RestrictedPoint(self, x, self.whole.at(scatter(x, self.variables, self.whole.n)))

    def restrict(self, variables: Indices) -> Loss:
        return Restricted(self.whole, self.variables[variables])


class RestrictedPoint(LossPoint):
    loss: Restricted

    def __init__(self, loss: Restricted, x: Vector, whole: LossPoint) -> None:
        self.loss, self.x, self.whole, self.value = loss, x, whole, whole.value

    @cached_property
    def gradient(self) -> Vector:  # type: ignore[override]
        return self.whole.gradient[self.loss.variables]

    @property
    def rounding(self) -> float:
        return self.whole.rounding

    def hessian_times(self, v: Vector) -> Vector:
        variables = self.loss.variables
        return self.whole.hessian_times(scatter(v, variables, self.loss.whole.n))[variables]

    def hessian_diagonal(self) -> Vector:
        return estimate_diagonal(self.hessian_times, self.loss.n)

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> LossPoint:
        return self.whole if loss is self.loss.whole else loss.at(x)
