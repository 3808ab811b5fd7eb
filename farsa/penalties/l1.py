"""The weighted l1 penalty."""

from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, as_real, flatten, place, spell
from farsa.kernels import orthant

NO_VARIABLES: Indices = np.empty(0, np.intp)


class L1:
    """The sum of lam_j |x_j|, for one lam or one a variable.

    A weight of 0 leaves its variable free, and infinity keeps it at 0.
    """

    def __init__(self, lam: Any) -> None:
        weights = np.array(as_real(lam, "lam"), np.float64)
        self.lam = flatten(weights, "lam", None, "") if weights.ndim else weights
        wrong = ~(self.lam >= 0)
        if wrong.any():
            where = f" at {place(wrong)}" if weights.ndim else ""
            raise ValueError(
                f"lambda must not be negative or NaN, but lam is {spell(self.lam[wrong][0])}{where}"
            )

    def bind(self, n: int) -> "WeightedL1":
        """The penalty on n variables."""
        if self.lam.ndim and len(self.lam) != n:
            raise ValueError(
                f"the penalty's lam has {len(self.lam)} entries, but the loss has {n} variables"
            )
        weights = np.full(n, self.lam)
        return WeightedL1(weights, weights)


class WeightedL1:
    """Slope `up` right of zero and `-down` left of it, for each variable."""

    def __init__(self, up: Vector, down: Vector) -> None:
        self.up, self.down = up, down

    def value(self, x: Vector) -> float:
        return orthant.value(x, self.up, self.down)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        """The change from x to y in the penalty plus a linear term."""
        return orthant.change(x, y, gradient, self.up, self.down)

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        return orthant.measures(x, gradient, self.up, self.down, scales)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        """Go on from x along the direction, without leaving the face that x is on."""
        signs = np.sign(x)
        return orthant.project(
            x, direction * signs * signs, step, signs * (self.up + self.down > 0)
        )[0]

    def restrict(self, variables: Indices) -> "WeightedL1":
        return WeightedL1(self.up[variables], self.down[variables])

    def nearest_allowed(self, x: Vector) -> Vector:
        """x with 0 wherever its penalty would be infinite."""
        return np.where(np.isinf(np.where(x > 0, self.up, self.down)), 0.0, x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, share: float
    ) -> tuple[Indices, Vector]:
        return orthant.candidates(x, gradient, self.up, self.down, scales, share)

    def free_variables(self) -> Indices:
        """Those where a feasible dual point must have a gradient of exactly 0."""
        return NO_VARIABLES if self.up.all() else np.flatnonzero(self.up == 0)

    def feasible_scale(self, gradient: Vector) -> float:
        """The largest s <= 1 that brings a dual point's gradient within the dual norm's ball."""
        return orthant.feasible_scale(gradient, self.up, self.down)
