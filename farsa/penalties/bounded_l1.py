"""The weighted l1 penalty within a box that holds 0."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.terms.faces import BoxedOrthant
from farsa.terms.layout import Layout
from farsa.terms.packed_penalty import PackedBox
from farsa.terms.penalty import OrthantPenalty, entry_variables, with_norms

# Scaling a bound to a variable's units and back rounds twice.
ROUNDED_DOWN = 1 - 4 * float(np.finfo(float).eps)


class BoundedL1(OrthantPenalty):
    """`l1` has an infinite slope wherever a bound is 0. `bounds` are in the variables' units, and
    `stated` in the user's. The methods keep x within them, so `value` does not check.
    """

    name = "an L1 with bounds"
    bounds: tuple[Vector, Vector]

    def __init__(
        self, l1: WeightedL1, bounds: tuple[Vector, Vector], stated: tuple[Vector, Vector]
    ) -> None:
        self.l1, self.bounds, self.stated = l1, bounds, stated
        self.up, self.down, self.ridge = l1.up, l1.down, l1.ridge
        self.lower, self.upper = bounds

    @classmethod
    def on(cls, layout: Layout, l1: WeightedL1, lower: Vector, upper: Vector) -> "BoundedL1":
        """From a bound for each variable, in the units of x."""
        places, factors = entry_variables(layout), np.ones(layout.n)
        factors[places] = layout.unpack(np.ones(layout.n))[0]
        factors[factors == 0] = 1  # a constant column, whose variable stays at 0
        with np.errstate(over="ignore"):
            return cls(l1, (lower / factors, upper / factors), (lower[places], upper[places]))

    def exact_layout(self, layout: Layout) -> Layout:
        return _ExactAtBounds(layout, *self.stated)

    def value(self, x: Vector) -> float:
        return self.l1.value(x)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        return self.l1.change(x, y, gradient)

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        return self._clipped(self.l1.prox(x, gradient, curvatures))

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        measure = self.l1.measures(x, gradient, scales)[0]
        with np.errstate(over="ignore"):  # a bound may stand for infinity
            measure = measure.clip((x - self.upper) * scales, (x - self.lower) * scales)
        return with_norms(measure, x, scales)

    def orthant(self, x: Vector, gradient: Vector) -> BoxedOrthant:
        return BoxedOrthant(x, gradient, self.up, self.down, *self.bounds)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        return self._clipped(self.l1.extend(x, direction, step))

    def restrict(self, variables: Indices) -> "BoundedL1":
        bounds = self.lower[variables], self.upper[variables]
        return BoundedL1(self.l1.restrict(variables), bounds, self.stated)

    def scaled(self, factor: float, unless: Array | None = None) -> "BoundedL1":
        return BoundedL1(self.l1.scaled(factor, unless), self.bounds, self.stated)

    def nearest_allowed(self, x: Vector) -> Vector:
        return self._clipped(self.l1.nearest_allowed(x))

    def receding_part(self, x: Vector) -> Vector:
        return self._far_out.nearest_allowed(x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, fraction: float
    ) -> tuple[Indices, Vector]:
        return self.l1.candidates(x, gradient, scales, fraction)

    def pressure(self, gradient: Vector) -> Vector:
        return self.l1.pressure(gradient)

    def packed(self, scales: Vector) -> PackedBox | None:
        has_free_side = (np.minimum(self.up, self.down) == 0) & (self.up != self.down)
        if self._without_ridge(has_free_side).any():
            return None  # no dual point serves a whole stretch
        return PackedBox(self.up, self.down, self.ridge, scales, self.bounds)

    def minorant(self, x: Vector) -> "BoundedL1":
        """Without the bounds that x has not reached. A gradient that passes its weight costs the
        excess times the bound, which is ruinous for a distant one; scaling it back is not.
        """
        lower = np.where((x <= self.lower) | (self.lower == 0), self.lower, -np.inf)
        upper = np.where((x >= self.upper) | (self.upper == 0), self.upper, np.inf)
        return BoundedL1(self.l1, (lower, upper), self.stated)

    def feasible_scale(self, gradient: Vector) -> float:
        return self._far_out.feasible_scale(gradient)

    def less_feasible(self, low: Vector, high: Vector) -> Vector:
        return self._far_out.less_feasible(low, high)

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        rises, falls = self._far_out.up == 0, self._far_out.down == 0
        # At x = 0, the losses ask which variables could follow a gradient without end.
        is_at_end = (x == 0) | np.where(gradient < 0, x >= self.upper, x <= self.lower)
        is_held = is_at_end & np.where(gradient < 0, ~rises, ~falls)
        return np.flatnonzero(self._without_ridge((rises | falls) & ~is_held))

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        far_out, falling = self._far_out, gradient > 0
        is_free_way = np.where(falling, far_out.down, far_out.up) == 0
        if gradient[self._without_ridge(is_free_way & (far_out.up != far_out.down))].any():
            return value(0.0)
        weights = np.where(falling, self.down, self.up)
        room = np.where(falling, -self.lower, self.upper)
        ridge = np.zeros(len(room)) if self.ridge is None else self.ridge
        is_priced = (room < np.inf) | (ridge > 0)

        def bound(scale: float) -> float:
            """Less the penalty's conjugate: the most that x could gain within its room."""
            excess = scale * abs(gradient) - weights
            over = np.flatnonzero(is_priced & (excess > 0))
            with np.errstate(divide="ignore"):
                best = np.minimum(room[over], excess[over] / ridge[over])
            return value(scale) - float(best @ (excess[over] - ridge[over] * best / 2))

        return max(map(bound, {self.feasible_scale(g) for g in (gradient, gradient * ~is_priced)}))

    @cached_property
    def _far_out(self) -> WeightedL1:
        """The slopes at infinity, but for the ridge."""
        up = np.where(self.upper < np.inf, np.inf, self.up)
        return WeightedL1(up, np.where(self.lower > -np.inf, np.inf, self.down))

    def _without_ridge(self, mask: Array) -> Array:
        return mask if self.ridge is None else mask & (self.ridge == 0)

    def _clipped(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)


class _ExactAtBounds(Layout):
    """Another layout, but a variable at its bound gives the stated bound to the last digit."""

    def __init__(self, layout: Layout, lower: Vector, upper: Vector) -> None:
        super().__init__(layout.n, layout.intercepts)
        self.layout, self.shape, self.lower, self.upper = layout, layout.shape, lower, upper
        self.feature_names, self.scales = layout.feature_names, layout.scales

    def unpack(self, variables: Vector) -> tuple[Vector, Any]:
        x, intercept = self.layout.unpack(variables)
        np.copyto(x, self.lower, where=x <= ROUNDED_DOWN * self.lower)
        np.copyto(x, self.upper, where=x >= ROUNDED_DOWN * self.upper)
        return x, intercept
