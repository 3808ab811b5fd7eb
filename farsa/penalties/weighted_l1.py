"""The weighted l1 penalty on a loss's variables, perhaps with a ridge and sign constraints."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import orthant
from farsa.terms.packed_penalty import PackedPenalty
from farsa.terms.penalty import OrthantPenalty, multiply


class WeightedL1(OrthantPenalty):
    """Each entry of `down` is that of `up`, or infinite. Only within bounds may `up` be instead."""

    name, is_weighted_l1 = "an L1", True

    def __init__(self, up: Vector, down: Vector, ridge: Vector | None = None) -> None:
        self.up, self.down, self.ridge = up, down, ridge

    def value(self, x: Vector) -> float:
        return orthant.value(x, self.up, self.down)

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        right, left = x - (gradient + self.up) / curvatures, x - (gradient - self.down) / curvatures
        return np.maximum(right, 0) + np.minimum(left, 0)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        return orthant.change(x, y, gradient, self.up, self.down)

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        return orthant.measures(x, gradient, self.up, self.down, scales)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        signs = np.sign(x)
        return orthant.project(x, direction * signs * signs, step, signs * (self.down > 0))[0]

    def restrict(self, variables: Indices) -> "WeightedL1":
        ridge = None if self.ridge is None else self.ridge[variables]
        return WeightedL1(self.up[variables], self.down[variables], ridge)

    def scaled(self, factor: float, unless: Array | None = None) -> "WeightedL1":
        factors = factor if unless is None else np.where(unless, 1.0, factor)
        up = multiply(self.up, factors)
        down = up if self.down is self.up else multiply(self.down, factors)
        if self.ridge is None or factor == np.inf:
            return WeightedL1(up, down, self.ridge)
        return WeightedL1(up, down, self.ridge * factors)

    def nearest_allowed(self, x: Vector) -> Vector:
        return np.where(np.isinf(np.where(x > 0, self.up, self.down)), 0.0, x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, fraction: float
    ) -> tuple[Indices, Vector]:
        return orthant.candidates(x, gradient, self.up, self.down, scales, fraction)

    def pressure(self, gradient: Vector) -> Vector:
        weights = np.where(gradient < 0, self.up, self.down)
        return abs(gradient) / np.where(weights > 0, weights, np.inf)

    def feasible_scale(self, gradient: Vector) -> float:
        return orthant.feasible_scale(gradient, self.up, self.down)

    def less_feasible(self, low: Vector, high: Vector) -> Vector:
        return np.where(-low - self.up >= high - self.down, low, high)

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        free = self._unbounded
        if self.down is self.up:
            return free
        return free[(x[free] != 0) | (gradient[free] < 0) | (self.down[free] == 0)]

    def packed(self, scales: Vector) -> PackedPenalty | None:
        if self.down is not self.up and self.down[self._unbounded].any():
            return None  # free on one side only, so no dual point serves a whole stretch
        return PackedPenalty(self.up, self.down, self.ridge, scales)

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        if self.down is not self.up and (gradient[self._unbounded] < 0).any():
            return value(0.0)
        if self.ridge is None:
            return value(self.feasible_scale(gradient))
        # With a ridge, a gradient beyond the weight is feasible too, at a price.
        ridge, smooth = self.ridge, self.ridge > 0

        def bound(scale: float) -> float:
            excess = np.maximum(-scale * gradient - self.up, scale * gradient - self.down)
            over = np.flatnonzero(smooth & (excess > 0))
            return value(scale) - float(np.sum(excess[over] ** 2 / ridge[over])) / 2

        return max(map(bound, {self.feasible_scale(g) for g in (gradient, gradient * ~smooth)}))

    @cached_property
    def _unbounded(self) -> Indices:
        """The variables that can rise at no cost."""
        free = (self.up == 0).nonzero()[0]
        return free if self.ridge is None else free[self.ridge[free] == 0]
